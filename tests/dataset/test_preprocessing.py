"""Boxes, data types, chunks and timing, checked in the files that a run leaves in its cache."""

from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
from fakes import (
    beat,
    clock,
    face_frames,
    wall_frames,
    write_ground_truth,
    write_gtdump,
    write_ubfc_subject,
    write_video,
)

import rppgkit
from rppgkit.dataset.preprocessing.recordings import prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import load_config

ALL_TYPES = ["DiffNormalized", "Standardized", "Raw"]


def cached(pattern):
    [path] = Path("cache").glob(f"*/{pattern}")
    return np.load(path)


def haar_box(frame):
    cascade = cv2.CascadeClassifier(cv2.data.haarcascades + "haarcascade_frontalface_default.xml")
    return max(cascade.detectMultiScale(frame).tolist(), key=lambda box: box[2])


@pytest.fixture(scope="module")
def stepping():
    """Five seconds in which the face steps 20 pixels to the right at frames 50 and 100."""
    wide = np.pad(face_frames(clock(5), 72), ((0, 0), (0, 0), (0, 48), (0, 0)), mode="edge")
    return np.stack([np.roll(frame, index // 50 * 20, axis=1) for index, frame in enumerate(wide)])


def boxes_of(config, frames, large=None, **detection):
    write_ubfc_subject(Path("data/subject1"), seconds=5, frames=frames)
    crop = {"USE_LARGE_FACE_BOX": bool(large), "LARGE_BOX_COEF": large or 1, "DETECTION": detection}
    run = rppgkit.run(config(preprocess={"CROP_FACE": crop, "RESIZE": {"W": 20, "H": 30}}))
    return cached("subject1_track.npz")["boxes_xywh"].tolist(), run.summary["warnings"]


DYNAMIC = {"DO_DYNAMIC_DETECTION": True, "DYNAMIC_DETECTION_FREQUENCY": 50}


def test_a_large_box_stops_at_zero_and_its_crop_at_the_edge(config, stepping):
    _, _, width, height = haar_box(stepping[0])
    boxes, _ = boxes_of(config, stepping, large=2.5)
    assert boxes == [[0, 0, int(2.5 * width), int(2.5 * height)]] * 150
    cut = stepping[70, : int(2.5 * height), : int(2.5 * width)]
    expected = cv2.resize(cut, (20, 30), interpolation=cv2.INTER_AREA)
    assert np.array_equal(cached("subject1.npy")[70], expected)


def test_dynamic_boxes(config, stepping):
    expected = [haar_box(stepping[start]) for start in (0, 50, 100) for _ in range(50)]
    assert boxes_of(config, stepping, **DYNAMIC)[0] == expected


def test_median_box(config, stepping):
    median = np.median([haar_box(stepping[start]) for start in (0, 50, 100)], axis=0).tolist()
    assert boxes_of(config, stepping, **DYNAMIC, USE_MEDIAN_FACE_BOX=True)[0] == [median] * 150


def test_a_missed_detection_takes_the_nearest_face(config, stepping):
    frames = stepping.copy()
    frames[100] = 120
    boxes, warnings = boxes_of(config, frames, **DYNAMIC)
    assert boxes[100] == haar_box(stepping[50])
    assert "no face was found in frame 100" in warnings[0]


def test_a_face_that_comes_late_gives_its_first_box(config, stepping):
    frames = np.concatenate([np.full_like(stepping[:47], 120), stepping[47:]])
    assert boxes_of(config, frames)[0] == [haar_box(stepping[47])] * 150


def test_no_crop_needs_no_face(config):
    write_ubfc_subject(Path("data/subject1"), frames=wall_frames(300))
    rppgkit.run(config(preprocess={"CROP_FACE": {"DO_CROP_FACE": False}}))
    assert cached("subject1_track.npz")["boxes_xywh"][0].tolist() == [0, 0, 128, 144]


def test_a_black_first_frame_is_measured_normally(config):
    frames = face_frames(clock(), 72, depth=0.005)
    frames[0] = 0
    write_ubfc_subject(Path("data/subject1"), frames=frames)
    run = rppgkit.run(config(["GREEN", "ICA", "CHROM", "POS", "LGI", "OMIT"]))
    assert list(run.windows.estimate_bpm) == pytest.approx([72] * 6, abs=2)
    assert run.windows.macc.min() > 0.8


@pytest.mark.parametrize("label_type", ALL_TYPES)
def test_clips_follow_the_toolboxs_formulas_and_layout(config, ubfc, label_type):
    preprocess = {"DATA_TYPE": ALL_TYPES, "LABEL_TYPE": label_type, "DO_CHUNK": True}
    rppgkit.run(config(preprocess={**preprocess, "CHUNK_LENGTH": 25, "RESIZE": {"W": 80, "H": 60}}))

    raw = cached("subject1.npy").astype(float)
    difference = np.diff(raw, axis=0) / (raw[1:] + raw[:-1] + 1e-7)
    difference = np.concatenate([difference / difference.std(), 0 * raw[:1]])
    frames = np.concatenate([difference, (raw - raw.mean()) / raw.std(), raw], axis=-1)
    ppg = np.loadtxt(ubfc / "subject1/ground_truth.txt")[0]
    label = {
        "Raw": ppg,
        "Standardized": (ppg - ppg.mean()) / ppg.std(),
        "DiffNormalized": np.append(np.diff(ppg) / np.diff(ppg).std(), 0),
    }[label_type]
    for name, whole in (("input", frames), ("label", label)):
        chunks = np.stack([cached(f"subject1_{name}{k}.npy") for k in range(12)])
        assert chunks.dtype == np.float32
        np.testing.assert_allclose(chunks, whole.reshape(12, 25, *whole.shape[1:]), atol=1e-4)

    [file_list] = Path("cache/DataFileLists").glob("*_0.0_1.0.csv")
    listed = list(pd.read_csv(file_list).input_files)
    assert listed == sorted(str(path.absolute()) for path in Path("cache").glob("*/*_input*.npy"))
    assert len(listed) == 24


@pytest.mark.parametrize("timing", ["nominal", "timestamps"])
def test_compact_clips_equal_stored_ones(config, timing):
    write_ubfc_subject(Path("data/subject1"), fps=25)
    preprocess = {"DATA_TYPE": ALL_TYPES, "DO_CHUNK": True, "CHUNK_LENGTH": 110}

    def clips(cache_format):
        path = config(preprocess=preprocess, TIMING=timing, CACHE_FORMAT=cache_format)
        data = load_config(path).config.unsupervised.data
        [recording] = prepare_recordings(select_recordings(data, "UNSUPERVISED"), data)
        return recording.clips

    compact = clips("compact")
    assert not list(Path("cache").glob("*/*_input*"))
    stored = clips("toolbox")
    assert len(compact) == len(stored) == 2
    for index in range(2):
        assert np.array_equal(compact.frames(index), stored.frames(index))
        assert np.array_equal(compact.label(index), stored.label(index))
    assert stored.frames(0)[..., :6].reshape(-1, 2, 3).std(axis=(0, 2)) == pytest.approx(
        1, abs=0.05
    )


def test_a_recording_shorter_than_a_chunk_is_not_lost_silently(cli, config, ubfc):
    path = config(preprocess={"DO_CHUNK": True, "CHUNK_LENGTH": 400})
    cli("--config", path).refuses("subject1", "subject2", "too few for one chunk of 400")


def test_nominal_timing_keeps_the_toolboxs_error_and_warns(config):
    write_ubfc_subject(Path("data/subject1"), bpm=70, fps=23.3, seconds=15)
    nominal, timestamps = (rppgkit.run(config(TIMING=t)) for t in ("nominal", "timestamps"))
    for column in ("label_bpm", "estimate_bpm"):
        assert nominal.windows[column][0] == pytest.approx(70 * 30 / 23.3, abs=2)
        assert timestamps.windows[column][0] == pytest.approx(70, abs=2)
    assert "true frame rate is 23.30" in nominal.summary["warnings"][0]
    assert timestamps.summary["warnings"] == []


def lag_s(prediction, bpm):
    """How far GREEN, which darkens as blood arrives, trails the label."""
    tone = np.exp(-2j * np.pi * bpm / 60 * np.arange(len(prediction.label)) / 30)
    pulse, label = ((w - w.mean()) @ tone for w in (-prediction.pulse, prediction.label))
    return np.angle(label / pulse) / (2 * np.pi * bpm / 60)


@pytest.mark.parametrize("clock_in", ["video", "label"])
def test_timestamps_align_across_dropped_frames(config, clock_in):
    folder = Path("data/subject1")
    times_s = np.delete(clock(12), np.s_[100:120])
    if clock_in == "video":
        write_video(folder / "vid.mkv", face_frames(times_s, 66), times_s=times_s)
        write_gtdump(folder, beat(clock(12, 62), 66), clock(12, 62))
    else:
        write_video(folder / "vid.avi", face_frames(times_s, 66))
        write_ground_truth(folder, beat(times_s, 66), times_s + 24)
    run = rppgkit.run(config(["GREEN"], TIMING="timestamps"))
    [prediction] = run.predictions
    assert len(prediction.pulse) == len(prediction.label) == 360
    assert abs(lag_s(prediction, 66)) < 1 / 60
    assert "gap of 0.70 s" in run.summary["warnings"][0]


def test_a_video_with_true_timestamps_keeps_them_beside_an_even_label(config):
    times_s = np.concatenate([clock(5, 15), 5 + clock(5, 45)])
    write_video(Path("data/subject1/vid.mkv"), face_frames(times_s, 66), times_s=times_s)
    write_ground_truth(Path("data/subject1"), beat(clock(), 66), clock())
    run = rppgkit.run(config(TIMING="timestamps"))
    assert run.windows.estimate_bpm[0] == pytest.approx(66, abs=2)


def test_a_header_that_disagrees_with_the_labels_clock_is_named(config):
    write_video(Path("data/subject1/vid.avi"), face_frames(clock(10, 23.3), 66), fps=30)
    write_ground_truth(Path("data/subject1"), beat(clock(10, 23.3), 66), clock(10, 23.3))
    run = rppgkit.run(config(TIMING="timestamps"))
    assert run.windows.estimate_bpm[0] == pytest.approx(66, abs=2)
    warning = run.summary["warnings"][0]
    assert "states 30.00 frames a second, but the times in its label file give 23.30" in warning


def test_nominal_timing_stretches_a_label_with_its_own_rate(config):
    write_video(Path("data/5-gt/vid.avi"), face_frames(clock(), 66))
    write_gtdump(Path("data/5-gt"), beat(clock(10, 62), 66), clock(10, 62))
    [prediction] = rppgkit.run(config(["GREEN"])).predictions
    assert len(prediction.label) == 300
    assert abs(lag_s(prediction, 66)) < 1 / 30
