"""A tiny copy of each dataset in its real format, with a planted pulse.

Each function fills a folder and returns the DATA keys that it needs, and by recording id its rate
in bpm, its subject and some of its conditions.
"""

import json
import zipfile
from typing import NamedTuple

import cv2
import edfio
import h5py
import numpy as np
import scipy
from fakes import beat, clock, ecg, face_frames, write_gtdump, write_ubfc_subject, write_video

SECONDS = 8
UNIX_S = 1_392_643_993


class Planted(NamedTuple):
    bpm: float
    subject: str
    conditions: dict = {}  # noqa: RUF012


def frames(bpm, fps=30):
    return face_frames(clock(SECONDS, fps), bpm)


def wave(bpm, fs_hz, start_s=0, seconds=SECONDS):
    return beat(start_s + clock(seconds, fs_hz), bpm)


def write_text(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_columns(path, *columns, header="", form="%.6g"):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack(columns), form, ",", header=header, comments="")


def write_images(folder, names, images):
    folder.mkdir(parents=True, exist_ok=True)
    for name, image in zip(names, images, strict=True):
        cv2.imwrite(str(folder / name), image[..., ::-1] if image.ndim == 3 else image)


def write_mat(path, **variables):
    path.parent.mkdir(parents=True, exist_ok=True)
    scipy.io.savemat(path, variables)


def ubfc_rppg(root):
    write_ubfc_subject(root / "DATASET_2/subject1", bpm=66, name="vid.MP4")
    write_video(root / "DATASET_1/5-gt/vid-001.avi", face_frames(clock(10, 28.67), 96), 28.67)
    write_gtdump(root / "DATASET_1/5-gt", beat(clock(10, 62), 96), clock(10, 62) + 0.013)
    return {}, {"5-gt": Planted(96, "5-gt"), "subject1": Planted(66, "subject1")}


def pure(root):
    for folder, bpm in (("01-01/01-01", 70), ("10-06", 98)):
        frames_ns = UNIX_S * 10**9 + np.rint(clock(SECONDS) * 1e9).astype(int)
        write_images(root / folder, [f"Image{t}.png" for t in frames_ns], frames(bpm))
        samples = [
            {
                "Timestamp": UNIX_S * 10**9 + round(t * 1e9),
                "Value": {"waveform": round(50 + 40 * beat(t, bpm)), "pulseRate": 1},
            }
            for t in clock(SECONDS, 60)
        ]
        label = {"/FullPackage": samples, "/Image": [{"Timestamp": int(t)} for t in frames_ns]}
        write_text(root / f"{folder}.json", json.dumps(label))
    write_text(root / "01-02.zip", "x")
    return {}, {
        "101": Planted(70, "1", {"motion": "steady"}),
        "1006": Planted(98, "10", {"motion": "medium rotation"}),
    }


def write_scamps(path, video, ppg):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset(
            "Xsub", data=(video / np.float32(255)).T, chunks=(1, 8, 144, len(video))
        )
        file["d_ppg"], file["d_br"] = ppg[None], wave(15, 30)[:, None]


def scamps(root):
    write_scamps(root / "P000001.mat", frames(84), wave(84, 30))
    return {}, {"P000001.mat": Planted(84, "P000001")}


def write_mmpd(path, bpm, **changes):
    fields = {"light": "LED-low", "motion": "Stationary", "exercise": "False", "skin_color": 4}
    fields |= {"gender": "male", "glasser": "True", "hair_cover": "False", "makeup": "False"}
    video = frames(bpm) / np.float32(255)
    write_mat(path, video=video, GT_ppg=wave(bpm, 30)[None], **(fields | changes))


def mmpd(root):
    write_mmpd(root / "subject1/p1_0.mat", 77)
    write_mmpd(root / "subject2/p2_3.mat", 105, motion="Watching Videos", skin_color=6)
    return {}, {
        "subject1_L1_MO1_E2_S4_GE1_GL1_H2_MA2": Planted(77, "subject1", {"light": "LED-low"}),
        "subject2_L1_MO4_E2_S6_GE1_GL1_H2_MA2": Planted(
            105, "subject2", {"motion": "Walking", "skin_type": "6"}
        ),
    }


def write_bp4d(root, subject, bpm, task="T1"):
    (root / "2D+3D").mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(root / f"2D+3D/{subject}.zip", "a") as archive:
        archive.writestr(f"{subject}/{task}/0.wrl", "a mesh")
        for number, image in reversed(list(enumerate(frames(bpm, 25)))):
            jpeg = cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 100])[1]
            archive.writestr(f"{subject}/{task}/{number}.jpg", jpeg.tobytes())
    signals = root / "Physiology" / subject / task
    write_columns(signals / "BP_mmHg.txt", 90 + 20 * wave(bpm, 1000))
    write_columns(signals / "Resp_Volts.txt", wave(15, 1000))
    units = [1, 2, 4, 5, 6, 7, *range(9, 21), 22, 23, 24, *range(27, 40)]
    numbers = np.arange(26, 191)
    cells = [np.where(unit == 12, numbers > 100, 9 * (unit == 4)) for unit in units]
    header = ",".join(map(str, [0, *units]))
    write_columns(root / f"AUCoding/AU_OCC/{subject}_{task}.csv", numbers, *cells, header=header)


def bp4d(root):
    write_bp4d(root, "M058", 88, "T10")
    write_columns(root / "Physiology/F042/T11/BP_mmHg.txt", [1, 2])
    return {"FS": 25}, {"M058T10": Planted(88, "M058", {"task": "T10", "sex": "male"})}


def bp4d_bigsmall(root):
    write_bp4d(root, "F003", 88)
    write_columns(root / "Physiology/F003/T2/BP_mmHg.txt", [1, 2])
    return {"FS": 25}, {"F003T1": Planted(88, "F003", {"task": "T1"})}


def ubfc_phys(root):
    for folder, name, bpm in (("s1", "s1_T1", 70), ("s4/s4", "s4_T3", 98)):
        jpeg = ("mjpeg", "yuvj444p", {"qmin": "1", "qmax": "1"})
        write_video(root / folder / f"vid_{name}.avi", frames(bpm, 35.14), 35.14, codec=jpeg)
        write_columns(root / folder / f"bvp_{name}.csv", 30 * wave(bpm, 64))
        write_columns(root / folder / f"eda_{name}.csv", np.ones(32))
    return {}, {"s1_T1": Planted(70, "s1"), "s4_T3": Planted(98, "s4", {"task": "arithmetic"})}


def cohface(root):
    write_video(root / "12/3/data.avi", frames(63, 20), 20)
    with h5py.File(root / "12/3/data.hdf5", "w") as file:
        file["pulse"], file["respiration"] = wave(63, 256), wave(15, 256)
        file["time"] = clock(SECONDS, 256)
        file.attrs.update({"illumination": "natural", "sample-rate-hz": 256})
    write_text(root / "protocols/all/test.txt", "12/3/data\n")
    return {}, {"1203": Planted(63, "12", {"light": "natural", "set": "test"})}


def ibvp(root, quality=1.0):
    names = [f"{1_650_000_000_000 + round(1000 * t)}.bmp" for t in clock(SECONDS)]
    write_images(root / "p01_a/p01_a_rgb", names, frames(91))
    ones, header = np.ones(len(names)), "BVP,SQPhysMD,SQ1,SQ2,Perfusion_Value"
    columns = (wave(91, 30), 0 * ones, 0 * ones, quality * ones, ones)
    write_columns(root / "p01_a/p01_a_bvp.csv", *columns, header=header)
    return {}, {"p01a": Planted(91, "p01", {"task": "rest"})}


def physdrive(root):
    write_images(root / "AFH1/A1/Align", [f"{n}.png" for n in range(SECONDS * 30)], frames(70))
    write_video(root / "BMW2/CT/RGB.mp4", frames(98))
    for folder, bpm in (("AFH1/A1", 70), ("BMW2/CT", 98)):
        write_mat(root / folder / "Label/BVP.mat", BVP=wave(bpm, 30))
    (root / "processed/AFH1/A1").mkdir(parents=True)
    return {}, {
        "AFH1_A1": Planted(70, "AFH1", {"sex": "female"}),
        "BMW2_CT": Planted(98, "BMW2", {"light": "night", "motion": "talking"}),
    }


def lgi_ppgi(root):
    def xml(*columns):
        items = (
            "".join(f"<value{n}>{round(value)}</value{n}>" for n, value in enumerate(row, 1))
            for row in zip(*columns, strict=True)
        )
        return "<root>" + "".join(f"<item>{item}</item>" for item in items) + "</root>"

    folder = root / "id1/alex/alex_gym"
    write_video(folder / "cv_camera_sensor_stream_handler.avi", frames(119, 23), 25)
    write_text(folder / "cv_camera_sensor_timer_stream_handler.xml", xml(1000 * clock(SECONDS, 23)))
    ppg = 50 + 40 * np.concatenate([wave(60, 60, seconds=12), wave(119, 60)])
    write_text(folder / "cms50_stream_handler.xml", xml(np.ones(len(ppg)), ppg))
    return {}, {"alex_gym": Planted(119, "alex", {"task": "gym"})}


def mahnob_hci(root):
    name = "P1-Rec1-2009.07.09.17.53.46_C1 trigger _C_Section_2.avi"
    write_video(root / "Sessions/2" / name, frames(77, 61), 61)
    times_s = clock(SECONDS + 14, 256) - 12
    channels = {
        "EXG3": np.where(times_s < 0, ecg(times_s, 130), ecg(times_s, 77)),
        "Resp": beat(times_s, 15),
    }
    signals = [edfio.BdfSignal(values, 256, label=label) for label, values in channels.items()]
    triggers = 16.0 * ((np.abs(times_s - 0.02) < 0.02) | (np.abs(times_s - SECONDS + 0.02) < 0.02))
    span = (-(2**23), 2**23 - 1)
    signals.append(edfio.BdfSignal(triggers + 2**20, 256, label="Status", physical_range=span))
    edfio.Bdf(signals).write(root / "Sessions/2/Part_1_S_Trial1_emotion.bdf")
    write_text(root / "Sessions/1/Part_1_N_Trial1_emotion.bdf", "a neutral trial")
    return {}, {"2": Planted(77, "1", {"trial": "1"})}


def ecg_fitness(root):
    folder, times_s = root / "11/01", clock(SECONDS + 4, 125) - 3
    write_video(folder / "c920-1.avi", frames(133), 25)
    write_columns(
        folder / "c920.csv", 5e6 + 1000 * clock(SECONDS), 125 * (clock(SECONDS) + 3), form="%d"
    )
    signal, packets_ms = ecg(times_s, 133), 40 * (np.arange(len(times_s)) // 5)
    signal[500] = np.nan
    header = "milliseconds, ECG, ECG HR, PPG, PPG HR, SpO2, PI"
    write_columns(
        folder / "viatom-raw.csv", packets_ms, signal, *[0 * times_s - 123] * 5, header=header
    )
    write_text(root / "bbox/11/01/c920-1.face", "0 1 2 3 4")
    return {}, {"11_01_1": Planted(133, "11", {"task": "rowing"})}


def vipl_hr(root):
    for source, bpm in ((1, 70), (2, 98)):
        folder = root / f"data/p7/v1-2/source{source}"
        write_video(folder / "video.avi", frames(bpm), 25)
        write_columns(folder / "wave.csv", 50 + 40 * wave(bpm, 60), header="Wave", form="%d")
        write_columns(folder / "gt_HR.csv", [255] * SECONDS, header="HR")
    write_columns(root / "data/p7/v1-2/source1/time.txt", 1000 * clock(SECONDS), form="%d")
    return {}, {
        "p7_v1-2_source1": Planted(70, "p7", {"task": "still"}),
        "p7_v1-2_source2": Planted(98, "p7", {"camera": "phone"}),
    }


def v4v(root):
    first, second = root / "Phase 1_ Training_Validation sets", root / "Phase 2_ Testing set"
    write_video(first / "Videos/train/F001_T7.mkv", frames(70, 25), 25)
    write_columns(first / "Ground truth/BP_raw_1KHz/F001-T7-BP.txt", 90 + 20 * wave(70, 1000))
    write_text(first / "Ground truth/Physiology/F001_T7.txt", "F001_T7.mkv, HR" + ", 50.0" * 200)
    write_video(second / "Videos/Test/test/10123.mkv", frames(98, 25), 25)
    lines = [
        "9.mkv, HR" + ", 60" * 200,
        "10123.mkv, HR" + ", 98.0" * 200,
        "10123.mkv, RR" + ", 15" * 200,
    ]
    write_text(second / "test_set_gt_release.txt", "\n".join(lines))
    return {}, {
        "F001_T7": Planted(70, "F001", {"set": "train"}),
        "10123": Planted(98, "10123", {"set": "test"}),
    }


def vicar_ppg(root):
    write_video(root / "Videos/03-mov.mp4", frames(84, 60), 60)
    label = root / "GroundTruth/PPG/Cleaned/03-mov PPG.csv"
    write_columns(label, 1000 * clock(SECONDS, 60), wave(84, 60), header="Time,Signal")
    return {}, {"03-mov": Planted(84, "03", {"task": "mov"})}


def mr_nirp(root):
    folder, video = root / "Subject1_still_940", frames(77).astype(np.uint16) << 8
    mosaic = video[..., 1].copy()
    mosaic[:, ::2, ::2], mosaic[:, 1::2, 1::2] = video[:, ::2, ::2, 0], video[:, 1::2, 1::2, 2]
    names = [f"Frame{number:05}.pgm" for number in range(len(video))]
    write_images(folder / "RGB", names, mosaic)
    write_images(folder / "NIR", names, video[..., 1])
    write_columns(folder / "CameraTimeLog0.txt", UNIX_S + clock(SECONDS), form="%.4f")
    times_s = clock(SECONDS + 2, 60) - 1
    ppg = np.rint(50 + 40 * beat(times_s, 77)) * (np.arange(len(times_s)) % 50 > 0)
    cells = np.empty((1, len(ppg) // 2), object)
    cells[0] = list(ppg.reshape(-1, 2))
    write_mat(
        folder / "PulseOx/pulseOx.mat", pulseOxRecord=cells, pulseOxTime=UNIX_S + times_s[::2]
    )
    return {}, {
        f"Subject1_still_940_{spectrum}": Planted(77, "Subject1", {"spectrum": spectrum})
        for spectrum in ("NIR", "RGB")
    }


def tokyotech(root):
    write_video(root / "01/30fps/rgb_1801to2400.avi", frames(112))
    ppg = np.concatenate([wave(60, 2048, seconds=60), wave(112, 2048), wave(60, 2048, seconds=20)])
    write_mat(root / "01/contactPPG.mat", dataA=ppg[:, None], locsA=[1], pksA=[1])
    return {}, {"01_1801to2400": Planted(112, "01", {"task": "exercise"})}


def custom(root):
    for name, bpm in (("ann/rest", 70), ("bob/rest", 98)):
        write_video(root / f"{name}.mkv", frames(bpm))
    write_columns(root / "ann/rest.csv", clock(SECONDS, 100), wave(70, 100), header="time_s,ppg")
    times_s = clock(SECONDS, 250)
    write_columns(root / "bob/rest.csv", 1000 * times_s, ecg(times_s, 98), header="Time (ms),ECG")
    return {}, {"ann_rest": Planted(70, "ann"), "bob_rest": Planted(98, "bob")}
