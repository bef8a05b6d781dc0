"""Frames, colour traces and pulse waves that are in memory."""

import weakref

import numpy as np
import pytest
import torch
from fakes import BLOOD, beat, clock, ecg, face_frames, known_beats, ppg, write_video
from matplotlib import pyplot

import rppgkit

SKIN = np.array([190.0, 140.0, 120.0])


def skin_colours(times_s, bpm, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.05, (len(times_s), 3))
    return SKIN * (1 - 0.005 * BLOOD * beat(times_s, bpm)[:, None]) + noise


def skin_frames(times_s, bpm):
    noise = np.random.default_rng(0).normal(0, 2, (len(times_s), 24, 32, 3))
    return np.rint(skin_colours(times_s, bpm)[:, None, None] + noise).astype(np.uint8)


@pytest.fixture(scope="module")
def face():
    return face_frames(clock(5), 78)


def test_frames_give_the_files_result_exactly_and_are_never_held(face, tmp_path):
    from_file = rppgkit.estimate(write_video(tmp_path / "a.avi", face))
    alive = []

    def one_at_a_time():
        for frame in face:
            alive.append(weakref.ref(copy := frame.copy()))
            assert sum(ref() is not None for ref in alive) <= 3
            yield copy

    for frames in (one_at_a_time(), torch.from_numpy(face)):
        result = rppgkit.estimate(frames, fps=30)
        assert result.summary() == from_file.summary() | {"path": "<frames>"}
        assert np.array_equal(result.pulse, from_file.pulse)
    assert from_file.hr_bpm == pytest.approx(78, abs=1)


def test_bgr_frames_get_a_warning(face):
    assert any("BGR" in text for text in rppgkit.estimate(face[..., ::-1], fps=30).warnings)


@pytest.mark.parametrize(
    "form",
    [list, lambda a: a / 255, lambda a: iter(np.float32(a)), lambda a: torch.tensor(a).long()],
    ids=["list", "shares", "floats", "long tensor"],
)
def test_a_video_that_is_all_skin_in_any_form(form):
    times_s = np.delete(clock(12), np.s_[100:200:2])  # the camera slows down for a while
    result = rppgkit.estimate(form(skin_frames(times_s, 84)), times_s=times_s + 1e9, roi="frame")
    assert (round(result.hr_bpm), result.reliable, result.warnings) == (84, True, ())


def test_roi_frame_in_the_command_a_stream_and_a_network(cli, tmp_path):
    frames = skin_frames(clock(12), 66)
    path = write_video(tmp_path / "arm.avi", frames)
    [video] = cli("estimate", path, "--roi", "frame", "--json").json["videos"]
    assert (round(video["hr_bpm"]), video["roi"], video["reliable"]) == (66, "frame", True)
    own_times = rppgkit.estimate(rppgkit.open_frames(path).frames(), "SSR", roi="frame")
    assert round(own_times.hr_bpm) == 66
    assert rppgkit.estimate(path, checkpoint="builtin", roi="frame").roi == "frame"
    stream = rppgkit.Stream(roi="frame", update_s=None)
    for frame, time_s in zip(torch.from_numpy(frames), clock(12), strict=True):
        stream.push(frame, time_s)
    assert round(stream.read().hr_bpm) == 66


BLANK = np.zeros((150, 8, 8, 3), np.uint8)


@pytest.mark.parametrize(
    ("video", "settings", "words"),
    [
        (BLANK, {}, "as in fps=30"),
        (BLANK, {"method": 30}, "as in fps=30"),
        (BLANK, {"times_s": np.float32(1.7e9 + 62 + clock(5))}, "float32"),
        (BLANK, {"fps": "30"}, "fps is a str"),
        (BLANK, {"fps": 30, "times_s": clock(5)}, "both given"),
        (BLANK, {"times_s": clock(4)}, "120 times for 150 frames"),
        (iter(BLANK), {"times_s": clock(6)}, "180 times for 150 frames"),
        (iter(BLANK), {"times_s": clock(4)}, "there are more frames"),
        (BLANK, {"times_s": 1000 * clock(5)}, "times in seconds"),
        (BLANK, {"times_s": -clock(5)}, "runs backwards"),
        (BLANK.transpose(0, 3, 1, 2), {"fps": 30}, r"\(time, height, width, 3\).*\(0, 2, 3, 1\)"),
        (BLANK[0], {"fps": 30}, "One picture holds no pulse"),
        ([BLANK[0], BLANK[0, :6]], {"fps": 30}, "frame 1: its shape is .* first one's"),
        (["a.png"], {"fps": 30}, "frame 0: it is a str"),
        (BLANK - 1.0, {"fps": 30}, "values from -1 to -1"),
        ([], {"fps": 30}, "no frame"),
        (3, {"fps": 30}, "cannot have the type int"),
    ],
)
def test_frames_that_cannot_be_measured(video, settings, words):
    with pytest.raises(rppgkit.InputError, match=words):
        rppgkit.estimate(video, roi="frame", **settings)


@pytest.mark.parametrize("method", ["POS", "chrom", "BLEND"])
def test_traces_of_one_region_or_several(method):
    regions = np.stack([skin_colours(clock(15, 25), 93, seed) for seed in range(4)])
    regions[0, 50:300] = regions[1, 10:15] = regions[:, 100:103] = np.nan
    for rgb in (regions[3].tolist(), torch.tensor(regions / 255, requires_grad=True)):
        result = rppgkit.estimate_traces(rgb, 25, method)
        assert (round(result.hr_bpm), result.reliable, result.warnings) == (93, True, ())
    assert "BGR" in rppgkit.estimate_traces(regions[..., ::-1], 25, method).warnings[-1]


def test_traces_of_a_real_face(shared):
    stored = np.load(shared / "reference/unsupervised.npz")
    camera, finger = (
        rppgkit.estimate_traces(stored["rgb"], 30),
        rppgkit.read_pulse(stored["label"], 30),
    )
    assert camera.reliable and finger.reliable
    assert camera.hr_bpm == pytest.approx(finger.hr_bpm, abs=1)


@pytest.mark.parametrize(
    ("rgb", "method", "words"),
    [
        (np.ones((3, 300)), "POS", r"\(3, 300\). Give .* \(time, 3\)"),
        (np.ones((300, 3)), "SSR", "pixels"),
        (
            np.linspace(1, 2, 200)[:, None] * skin_colours(clock(), 70)[:, None],
            "POS",
            "looks like time",
        ),
        (skin_colours(clock(), 70) - SKIN, "POS", "before any normalisation"),
        (skin_colours(clock(2), 70), "POS", "2.0 s is too short"),
        (skin_colours(clock(), 70), "PhysNet", "no method named"),
    ],
)
def test_traces_that_cannot_be_measured(rgb, method, words):
    with pytest.raises(rppgkit.InputError, match=words):
        rppgkit.estimate_traces(rgb, 30, method)


@pytest.mark.parametrize("fs_hz", [20, 64, 1000])
def test_a_sensors_wave_gives_its_beats(fs_hz):
    beats_s = known_beats(60)
    result = rppgkit.read_pulse(ppg(clock(60, fs_hz), beats_s), fs_hz)
    intervals_ms = 1000 * np.diff(beats_s[(beats_s > 0) & (beats_s < 60)])
    assert result.hr_bpm == pytest.approx(60_000 / intervals_ms.mean(), abs=1)
    assert result.beats == pytest.approx(len(intervals_ms), abs=3)
    assert result.sdnn_ms == pytest.approx(intervals_ms.std(), abs=3)


def test_a_wave_with_a_gap_and_noise_without_a_pulse():
    times_s = np.sort(np.random.default_rng(0).uniform(0, 40, 2000))
    wave = np.where((times_s > 15) & (times_s < 20), np.nan, beat(times_s, 101))
    result = rppgkit.read_pulse(wave[:, None], times_s=times_s)
    assert (round(result.hr_bpm), np.round(result.gaps_s).tolist()) == (101, [[15, 20]])
    assert not rppgkit.read_pulse(np.random.default_rng(0).normal(size=900), 30).reliable
    for wave, words in ((np.ones((2, 300)), r"shape \(time,\)"), (np.ones(300), "flat")):
        with pytest.raises(rppgkit.InputError, match=words):
            rppgkit.read_pulse(wave, 30)


def test_an_estimate_has_its_jsons_keys_a_plot_and_a_table():
    result = rppgkit.read_pulse(beat(clock(20), 72), 30)
    assert [key for key in result.summary() if not hasattr(result, key)] == []
    figure = result.plot()
    assert "72 bpm, 71 to 73" in figure.get_suptitle()
    pyplot.close(figure)
    assert "<th>path</th><td>&lt;wave&gt;</td>" in result._repr_html_()


def test_one_wild_sample_decides_no_rate():
    wave = np.append(1.5e9, 40 * ppg(clock(20, 64), known_beats(20, 86)))  # a start time on top
    result = rppgkit.read_pulse(wave, 64, protocol="toolbox")
    assert result.hr_bpm == pytest.approx(86, abs=2)
    assert "1 of 1281 samples" in result.warnings[-1]


def test_an_ecg_is_no_pulse_wave():
    with pytest.raises(rppgkit.InputError, match="looks like an ECG"):
        rppgkit.read_pulse(ecg(clock(20, 250), 70), 250)
