import shutil

import av
import cv2
import numpy as np
import pandas as pd
import pytest
from fakes import CODECS, clock, cut_off, face_frames, wall_frames, write_video

import rppgkit
from rppgkit.unsupervised_methods.registry import METHODS


@pytest.fixture(scope="module")
def frames():
    return face_frames(clock(), 78)


@pytest.fixture(scope="module")
def video(frames, tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("video") / "face.avi", frames)


def reads(path, bpm=78, **options):
    result = rppgkit.estimate(path, **options)
    assert result.hr_bpm == pytest.approx(bpm, abs=1)
    assert result.reliable
    return result


@pytest.mark.parametrize("suffix", CODECS)
def test_containers(frames, tmp_path, suffix):
    result = reads(write_video(tmp_path / f"é [1]: 50%d{suffix}", frames))
    assert (result.fps, result.duration_s) == pytest.approx((30, 10), abs=0.01)
    assert result.warnings == ()


def test_avi_with_reordered_frames(frames, tmp_path):
    reads(write_video(tmp_path / "b-frames.avi", frames, codec=CODECS[".mp4"]))


@pytest.mark.parametrize(("fps", "bpm"), [(15, 140), (25, 61), (30000 / 1001, 95), (60, 48)])
def test_frame_rates(tmp_path, fps, bpm):
    path = write_video(tmp_path / "a.mp4", face_frames(clock(10, fps), bpm), fps)
    assert reads(path, bpm).fps == pytest.approx(fps, abs=0.001)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_dropped_frames(tmp_path, suffix):
    times_s = clock(14)
    kept = np.random.default_rng(0).uniform(size=len(times_s)) > np.linspace(0, 0.6, len(times_s))
    times_s = times_s[kept & ((times_s < 5) | (times_s > 5.7))]
    reads(write_video(tmp_path / f"a{suffix}", face_frames(times_s, 78), times_s=times_s + 3))


def test_nothing_is_invented_across_a_long_gap(tmp_path):
    times_s = np.concatenate([clock(9), 3600 + clock(9)])
    result = reads(write_video(tmp_path / "a.mkv", face_frames(times_s, 78), times_s=times_s))
    assert [round(window.start_s) for window in result.windows] == [0, 3600]


def test_odd_size(frames, tmp_path):
    reads(write_video(tmp_path / "a.webm", frames[:, :141, :125]))
    reads(write_video(tmp_path / "a.avi", frames[:, :141, :125]))


@pytest.mark.parametrize("pixel_format", ["gray", "gray16le", "yuv420p"])
def test_grey_video_is_measured_with_a_warning(frames, tmp_path, pixel_format):
    grey = frames[..., [1, 1, 1]]
    path = write_video(tmp_path / "a.mkv", grey, codec=("ffv1", pixel_format, {}))
    assert "grey" in reads(path).warnings[0]
    with pytest.raises(rppgkit.RecordingError, match="POS needs colour"):
        rppgkit.estimate(path, "POS")


@pytest.mark.parametrize(("pixel_format", "depth"), [("yuv420p10le", 0.01), ("gbrp16le", 0.0005)])
def test_deep_video_keeps_a_pulse_below_one_eight_bit_level(tmp_path, pixel_format, depth):
    deep = face_frames(clock(), 78, depth=depth, noise=0, white=65535)
    reads(write_video(tmp_path / "a.mkv", deep, codec=("ffv1", pixel_format, {})))


def test_image_folder_in_natural_order(cli, frames, tmp_path):
    (tmp_path / "frames").mkdir()
    for index, frame in enumerate(frames):
        cv2.imwrite(f"frames/img{index}.png", frame[..., ::-1])
    for stray in (".DS_Store", "._img1.png", "notes.txt"):
        (tmp_path / "frames" / stray).write_text("x")
    reads("frames", 65, fps=25)
    cli("estimate", "frames").refuses("frames", "--fps")
    cut_off(tmp_path / "frames/img7.png")
    cli("estimate", "frames", "--fps", 25).refuses("img7.png", "cut off")


def test_missing_numbers_in_an_image_folder_are_dropped_frames(frames, tmp_path):
    (tmp_path / "frames").mkdir()
    for index in (index for index in range(300) if index % 5 != 3):
        cv2.imwrite(f"frames/{index:04}.bmp", frames[index, ..., ::-1])
    reads("frames", fps=30)


def test_a_bare_stream_is_not_given_ffmpegs_25_fps(cli, frames, tmp_path):
    options = [cv2.IMWRITE_JPEG_QUALITY, 100]
    pictures = (cv2.imencode(".jpg", frame[..., ::-1], options)[1].tobytes() for frame in frames)
    (tmp_path / "a.mjpeg").write_bytes(b"".join(pictures))
    cli("estimate", "a.mjpeg").refuses("--fps")
    reads("a.mjpeg", fps=30)


def test_a_median_between_two_rates_is_not_reliable(tmp_path):
    halves = [*face_frames(clock(9), 60), *face_frames(clock(9), 120)]
    times_s = np.concatenate([clock(9), 20 + clock(9)])
    result = rppgkit.estimate(write_video(tmp_path / "a.mkv", halves, times_s=times_s))
    assert not result.reliable
    assert "from 60 to 120 bpm" in result.warnings[0]


@pytest.mark.parametrize(
    "convert",
    [np.asarray, np.asfortranarray, np.int32, np.float32, lambda a: a / 255, lambda a: a[..., 1]],
    ids=["uint8", "fortran", "int32", "float to 255", "float to 1", "grey"],
)
def test_npy(frames, convert):
    np.save("a.npy", convert(frames))
    reads("a.npy", fps=30)


@pytest.mark.parametrize(
    ("convert", "words"),
    [
        (lambda a: a.transpose(0, 3, 1, 2), "shape"),
        (lambda a: (a - 128.0) / 50, "values from"),
        (lambda a: np.array([{}]), "cannot be read"),
    ],
    ids=["channels first", "standardized", "objects"],
)
def test_npy_that_is_no_video(cli, frames, convert, words):
    np.save("a.npy", convert(frames))
    cli("estimate", "a.npy", "--fps", 30).refuses("a.npy", words)


@pytest.mark.parametrize("method", list(METHODS))
@pytest.mark.parametrize("black", [[0], [0, 1, 2, 150, 299]], ids=["first", "several"])
def test_black_frames_are_measured_normally(frames, tmp_path, method, black):
    frames = frames.copy()
    frames[black] = 0
    assert reads(write_video(tmp_path / "a.avi", frames), method=method).warnings == ()


def test_a_face_that_drifts_is_followed(tmp_path):
    wide = np.pad(face_frames(clock(12), 78), ((0, 0), (0, 0), (0, 96), (0, 0)), mode="edge")
    moving = [np.roll(frame, index // 4, axis=1) for index, frame in enumerate(wide)]
    reads(write_video(tmp_path / "a.avi", moving))


def test_only_the_part_with_a_face_is_measured(frames, tmp_path):
    result = reads(write_video(tmp_path / "a.avi", [*frames, *wall_frames(300)]))
    assert result.times_s.max() <= result.rates.end_s.max() <= 10
    assert result.gaps_s == (pytest.approx((10, 20)),)
    assert "of 20 s are measured" in result.warnings[0]


def test_a_frozen_picture_is_a_gap(frames, tmp_path):
    result = reads(write_video(tmp_path / "a.avi", [*frames, *[frames[-1]] * 150]))
    assert result.gaps_s == (pytest.approx((10, 15)),)


def test_a_face_without_a_pulse_is_not_reliable(cli, tmp_path):
    outcome = cli("estimate", write_video(tmp_path / "a.avi", face_frames(clock(15), 78, depth=0)))
    assert outcome.status == 0
    assert "NOT RELIABLE" in outcome.out
    assert "does not stand out" in outcome.err


def test_a_few_seconds_are_not_reliable(frames, tmp_path):
    result = rppgkit.estimate(write_video(tmp_path / "a.avi", frames[:150]))
    assert not result.reliable
    assert "too short" in result.warnings[-1]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda frames: wall_frames(150), "no face"),
        (lambda frames: np.zeros_like(frames), "no face"),
        (lambda frames: frames[:60], "2.0 s is too short"),
        (lambda frames: frames[:1], "too short"),
        (lambda frames: [*frames[:45], *wall_frames(150)], "never in view for 4 s"),
        (lambda frames: frames[np.zeros(300, int)], "never changes"),
        (lambda frames: frames[np.arange(240) // 60], "the picture freezes"),
    ],
)
def test_no_rate_without_a_face_to_measure(cli, frames, tmp_path, make, words):
    outcome = cli("estimate", write_video(tmp_path / "bad.avi", make(frames)))
    outcome.refuses("bad.avi", words)
    assert outcome.out == ""


def test_too_few_frames_a_second(cli, frames, tmp_path):
    cli("estimate", write_video(tmp_path / "a.avi", frames[:50], fps=5)).refuses("too few")


@pytest.mark.parametrize("suffix", CODECS)
@pytest.mark.parametrize("share", [0, 0.001, 0.3])
def test_empty_and_cut_off_files(cli, frames, tmp_path, suffix, share):
    options = {"movflags": "faststart"} if suffix == ".mp4" else {}
    cut_off(write_video(tmp_path / f"a{suffix}", frames, **options), share)
    cli("estimate", f"a{suffix}").refuses(f"a{suffix}", "cut off" if share else "empty")


def test_an_avi_cut_off_between_two_frames(cli, video, tmp_path):
    with av.open(video) as container:
        packet = list(container.demux())[100]
        (tmp_path / "a.avi").write_bytes(video.read_bytes()[: packet.pos + packet.size])
    cli("estimate", "a.avi").refuses("cut off", "3.4 s of the 10.0 s")


def test_one_bad_video_does_not_stop_the_others(cli, video, tmp_path):
    (tmp_path / "notes.mp4").write_text("no video")
    outcome = cli("estimate", "gone.mp4", "notes.mp4", video, "--json", "--method", "chrom")
    gone, notes, good = outcome.json["videos"]
    assert outcome.status == 2
    assert set(gone) == set(notes) == {"path", "error"}
    assert good.pop("protocol")["name"] == "precise"
    assert len(good.pop("withheld")) == 5
    assert good == {
        "path": str(video),
        "method": "CHROM",
        "fps": 30,
        "duration_s": 10,
        "hr_bpm": pytest.approx(78, abs=1),
        "hr_low_bpm": pytest.approx(77, abs=1),
        "hr_high_bpm": pytest.approx(79, abs=1),
        "quality": pytest.approx(0.9, abs=0.1),
        "reliable": True,
        "warnings": [],
        "mad_bpm": pytest.approx(0, abs=1),
        **dict.fromkeys(["sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_hf", "breaths_per_minute"]),
        "beats": pytest.approx(12, abs=1),
        "gaps_s": [],
        "roi": "patches",
    }


def test_out_keeps_videos_of_one_name_apart(cli, video, tmp_path):
    for folder in ("a", "$b_$"):
        (tmp_path / folder).mkdir()
        shutil.copy(video, f"{folder}/$vid_$.avi")
    assert "78 bpm" in cli("estimate", "a/$vid_$.avi", "$b_$/$vid_$.avi", "--out", "out").out
    assert len(list(tmp_path.glob("out/[!.]*"))) == 12
    waveform = pd.read_csv("out/a_$vid_$_waveform.csv")
    assert abs(np.corrcoef(waveform.pulse, np.sin(2 * np.pi * 1.3 * waveform.time_s))[0, 1]) > 0.9
    assert list(pd.read_csv("out/a_$vid_$_rates.csv").hr_bpm) == pytest.approx([78], abs=1)
    assert cv2.imread("out/a_$vid_$.png").std() > 0


def test_bad_options(cli, video):
    cli("estimate", video, "--method", "PSO").refuses("Did you mean POS")
    cli("estimate", video, "--fps", "0").refuses("frame rate")
    cli("estimate", video, "--out", video).refuses("is a file")
