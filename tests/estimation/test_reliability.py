"""What `estimate` says of videos with a pulse that is hard to see, or with none."""

import numpy as np
import pandas as pd
import pytest
from fakes import (
    BLOOD,
    beat,
    clock,
    face_frames,
    known_beats,
    moving,
    portrait,
    ppg,
    write_ground_truth,
    write_video,
)
from scipy.signal import periodogram

import rppgkit

H264 = ("libx264", "yuv420p", {"crf": "20", "preset": "veryfast", "g": "30"})
DARK = (0.4, 0.3, 0.26)


def lit(frames, bpm, depth_rgb, where=1.0):
    light = beat(clock(len(frames) / 30), bpm)[:, None, None, None] * depth_rgb * where
    return np.rint(0.9 * frames * (1 + light)).clip(0, 255).astype(np.uint8)


@pytest.fixture(scope="module")
def pulseless():
    return face_frames(clock(15), 1, depth=0)


@pytest.mark.parametrize("codec", [None, H264], ids=["raw", "a key frame each second"])
def test_a_photograph_with_sensor_noise_is_not_reliable(pulseless, tmp_path, codec):
    result = rppgkit.estimate(write_video(tmp_path / "a.avi", pulseless, codec=codec))
    assert not result.reliable
    assert not result.rates.reliable.any()
    assert (len(result.beat_times_s), result.rmssd_ms) == (0, None)


def test_white_noise_gives_no_rate(cli, tmp_path):
    frames = np.random.default_rng(0).integers(0, 256, (150, 96, 96, 3), np.uint8)
    cli("estimate", write_video(tmp_path / "a.avi", frames)).refuses("no face")


@pytest.mark.parametrize("method", [None, "GREEN", "POS"])
@pytest.mark.parametrize(
    ("depth_rgb", "on_face_alone"),
    [
        ((0.02,) * 3, False),
        ((0.01,) * 3, True),
        ((0.03, 0.02, 0.01), True),
        ((0.0, 0.01, 0.0), False),
    ],
    ids=["white", "white spot", "warm spot", "green"],
)
def test_a_lamp_on_a_pulseless_face_is_not_reliable(pulseless, depth_rgb, on_face_alone, method):
    np.save("a.npy", lit(pulseless, 84, depth_rgb, portrait()[1] if on_face_alone else 1.0))
    result = rppgkit.estimate("a.npy", method, fps=30)
    assert not result.reliable
    assert not result.rates.reliable.any()
    if method == "GREEN":
        assert result.quality > 0.8
        assert "lamp" in result.warnings[0]


@pytest.mark.parametrize("where", ["everywhere", "face"])
def test_a_strong_lamp_through_h264_is_not_reliable_at_any_harmonic(pulseless, tmp_path, where):
    frames = lit(pulseless, 84, *((0.15, 1.0) if where == "everywhere" else (0.02, portrait()[1])))
    assert not rppgkit.estimate(write_video(tmp_path / "a.mp4", frames, codec=H264)).reliable


def test_shine_on_a_pulseless_face_is_not_reliable(pulseless):
    shine = 3 * beat(clock(15), 84)[:, None, None, None] * portrait()[1]
    np.save("a.npy", np.rint(0.9 * pulseless + shine).clip(0, 255).astype(np.uint8))
    assert not rppgkit.estimate("a.npy", fps=30).reliable
    assert "without the colour of blood" in rppgkit.estimate("a.npy", "GREEN", fps=30).warnings[0]


def test_a_rate_in_time_with_a_nodding_head_is_not_reliable():
    shifts_px = np.rint(3 * beat(clock(), 84)).astype(int)
    frames = [
        np.roll(f, s, axis=0) for f, s in zip(face_frames(clock(), 84), shifts_px, strict=True)
    ]
    np.save("a.npy", np.pad(frames, ((0, 0), (0, 0), (128, 128), (0, 0)), constant_values=120))
    result = rppgkit.estimate("a.npy", fps=30)
    assert (result.reliable, "head moves" in result.warnings[0]) == (False, True)


@pytest.mark.parametrize(("key_step", "is_reliable"), [("30", False), ("26", True)])
def test_a_faint_rhythm_in_time_with_the_key_frames_is_not_reliable(
    tmp_path, key_step, is_reliable
):
    wave = beat(clock(20), 60) + np.random.default_rng(0).standard_normal(600)
    codec = ("libx264", "yuv444p", {"qp": "0", "preset": "ultrafast", "g": key_step})
    path = write_video(tmp_path / "a.mkv", face_frames(clock(20), 1, 0.004, wave=wave), codec=codec)
    result = rppgkit.estimate(path)
    assert (result.hr_bpm, result.reliable) == (pytest.approx(60, abs=1), is_reliable)


def test_surroundings_that_are_skin_too_are_no_lamp(pulseless):
    np.save("a.npy", lit(pulseless, 84, -0.01 * BLOOD))
    result = rppgkit.estimate("a.npy", fps=30)
    assert (result.hr_bpm, result.reliable) == (pytest.approx(84, abs=1), True)


@pytest.mark.parametrize("on_face_alone", [False, True])
def test_the_pulse_is_found_under_a_stronger_lamp(on_face_alone):
    frames = face_frames(clock(15), 66, depth=0.006)
    np.save("a.npy", lit(frames, 100, (0.02,) * 3, portrait()[1] if on_face_alone else 1.0))
    result = rppgkit.estimate("a.npy", fps=30)
    assert (result.hr_bpm, result.reliable) == (pytest.approx(66, abs=1), True)


@pytest.mark.parametrize(
    ("tone", "moves"), [(1.0, False), (DARK, False), (1.0, True)], ids=["still", "dark", "moving"]
)
def test_beats_and_breath_from_a_video(cli, tmp_path, tone, moves):
    beats_s, times_s = known_beats(40, breaths_per_minute=13), clock(40)
    frames = face_frames(times_s, 1, depth=0.01, wave=ppg(times_s, beats_s), tone=tone)
    write_video(tmp_path / "a.avi", list(moving(frames)) if moves else frames)
    [found] = cli("estimate", "a.avi", "--json", "--out", "out").json["videos"]
    intervals_ms = 1000 * np.diff(beats_s[(beats_s > 0) & (beats_s < 40)])
    assert found["reliable"]
    assert found["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(intervals_ms) ** 2)), abs=10)
    assert found["breaths_per_minute"] == pytest.approx(13, abs=1.5)
    beats = pd.read_csv("out/a_beats.csv")
    assert len(beats) >= len(intervals_ms) - 2
    assert np.abs(beats.time_s.to_numpy()[:, None] - beats_s).min(axis=1).max() < 0.08
    assert list(beats.interval_ms[1:]) == pytest.approx(1000 * np.diff(beats.time_s), abs=0.2)


def test_a_dark_face_that_moves_through_h264(tmp_path):
    frames = list(moving(face_frames(clock(20), 96, tone=DARK)))
    result = rppgkit.estimate(write_video(tmp_path / "a.mp4", frames, codec=H264))
    assert (result.hr_bpm, result.reliable) == (pytest.approx(96, abs=1), True)


def test_a_dataset_run_scores_the_beats_and_keeps_them(config, tmp_path):
    beats_s, times_s = known_beats(32), clock(32)
    wave = ppg(times_s, beats_s)
    write_video(tmp_path / "data/subject1/vid.avi", face_frames(times_s, 1, wave=wave))
    write_ground_truth(tmp_path / "data/subject1", wave, times_s)
    path = config(["BLEND"], {"REGION": {"NAME": "patches"}})
    run = rppgkit.run(path, ["INFERENCE.PROTOCOL=precise"], out="run")
    scores = run.results[0].variability
    assert scores["rmssd_ms"].mae < 3
    assert scores["breaths_per_minute"].mae < 0.5
    assert scores["lf_hf"].recordings == 0
    assert rppgkit.evaluate("run").windows.equals(run.windows)
    assert rppgkit.load_run("run").quality.equals(run.quality)


def test_breathing_is_scored_against_a_respiration_sensor_where_there_is_one(config):
    clear = {"SUBJECTS": 1, "DURATION_S": 32, "PULSE_DEPTH": [0.03]}
    run = rppgkit.run(config(DATASET="Synthetic", SYNTHETIC=clear))
    rates_hz, power = periodogram(run.predictions[0].breathing, 30, nfft=1 << 16)
    assert run.quality.label_breaths_per_minute[0] == pytest.approx(
        60 * rates_hz[power.argmax()], abs=0.1
    )


def contact_bpm(folder):
    """The median rate of 10 s windows, by none of the product's code."""
    wave, _, times_s = np.loadtxt(folder / "ground_truth.txt")
    even = np.interp(np.arange(times_s[0], times_s[-1], 1 / 30), times_s, wave)
    windows = np.lib.stride_tricks.sliding_window_view(even, 300)[::30]
    rates_hz, power = periodogram(windows, 30, "hann", 18000, "linear")
    return np.median(60 * rates_hz[np.argmax(power * (rates_hz > 0.7) * (rates_hz < 3.5), axis=1)])


@pytest.mark.long
def test_compressed_real_videos(shared):
    folders = sorted(shared.glob("data/ubfc-compressed/subject*"))
    results = [rppgkit.estimate(folder / "vid.mp4") for folder in folders]
    errors_bpm = np.abs([r.hr_bpm - contact_bpm(f) for r, f in zip(results, folders, strict=True)])
    is_reliable = np.array([result.reliable for result in results])
    assert errors_bpm.mean() <= 3
    assert is_reliable.sum() >= 5
    assert errors_bpm[is_reliable].mean() <= 3


def test_a_strong_pulse_is_not_cancelled_by_the_neck_in_a_smooth_video(tmp_path):
    frames, codec = face_frames(clock(15), 72, depth=0.01), ("libx264", "yuv420p", {"crf": "16"})
    result = rppgkit.estimate(write_video(tmp_path / "a.mp4", frames, codec=codec))
    assert (result.hr_bpm, result.reliable) == (pytest.approx(72, abs=1), True)
    assert result.quality > 0.85


def test_on_clean_real_video_the_default_is_as_clear_as_pos(shared):
    default, pos = (rppgkit.estimate(shared / "data/clean-face/face.mkv", m) for m in (None, "POS"))
    assert default.hr_low_bpm < 71.2 < default.hr_high_bpm < default.hr_low_bpm + 8
    assert default.quality >= pos.quality
