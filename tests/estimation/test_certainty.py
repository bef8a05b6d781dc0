"""The interval around a rate, and why a figure from the beats is given or withheld."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fakes import beat, clock, face_frames, known_beats, ppg, write_ground_truth, write_video

import rppgkit

FIGURES = ["sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_hf", "breaths_per_minute"]


def noisy(wave, size, seed=0):
    return wave + size * np.random.default_rng(seed).standard_normal(len(wave))


def true_intervals_ms(beats_s, seconds):
    return 1000 * np.diff(beats_s[(beats_s > 0) & (beats_s < seconds)])


def test_intervals_hold_the_true_rate_about_nine_times_in_ten():
    is_held, widths_bpm = [], []
    for bpm in range(52, 140, 3):
        beats_s = known_beats(24, bpm, swing_ms=20, scatter_ms=10, slow_ms=25)
        found = rppgkit.read_pulse(noisy(ppg(clock(24), beats_s), 0.6 + bpm % 5 / 3, bpm), 30)
        for window in found.windows:
            ends = np.interp([window.start_s, window.end_s], beats_s, np.arange(len(beats_s)))
            is_held.append(window.hr_low_bpm <= 6 * np.ptp(ends) <= window.hr_high_bpm)
            widths_bpm.append(window.hr_high_bpm - window.hr_low_bpm)
    assert 0.85 <= np.mean(is_held) <= 0.99
    assert np.median(widths_bpm) <= 8


def test_an_interval_widens_with_the_noise():
    found = [rppgkit.read_pulse(noisy(beat(clock(12), 72), size), 30) for size in (0.1, 1, 50)]
    clean, rough, lost = (f.hr_high_bpm - f.hr_low_bpm for f in found)
    assert clean < 2 < rough < 20 < lost


def test_two_rhythms_that_stand_out_alike_are_both_in_the_interval():
    found = rppgkit.read_pulse(noisy(beat(clock(12), 67) + beat(clock(12), 104), 0.5), 30)
    assert not found.reliable
    assert found.hr_low_bpm < 72 and found.hr_high_bpm > 99


@pytest.mark.parametrize("choice", [[], ["--checkpoint", "builtin"]], ids=["default", "network"])
def test_the_interval_is_in_the_terminal_the_json_and_the_files(cli, choice):
    write_video(Path("a.avi"), face_frames(clock(11), 78))
    outcome = cli("estimate", "a.avi", "--out", "out", *choice)
    windows = pd.read_csv("out/a_rates.csv")
    assert ((windows.hr_low_bpm < 78) & (windows.hr_high_bpm > 78)).all()
    assert re.search(r"78 bpm, 7[67] to (79|80)", outcome.out) and "MAD" not in outcome.out
    assert "No SDNN, RMSSD, pNN50, LF/HF or breathing rate: there are less than 30 s" in outcome.out


def test_a_run_says_how_often_the_interval_held_the_label():
    pulses = {name: noisy(beat(clock(10), 72), 0.5, seed) for seed, name in enumerate("abcd")}
    labels = {name: beat(clock(10), 90 if name == "d" else 72) for name in pulses}
    run = rppgkit.score(pulses, labels, 30, "precise", out="run")
    assert run.results[0].reliable.interval_held == 0.75
    assert "75%" in Path("run/report.html").read_text(encoding="utf-8")
    assert rppgkit.load_run("run").windows.hr_high_bpm.between(72, 75).all()


def test_noise_that_spoils_rmssd_leaves_sdnn():
    beats_s = known_beats(60, swing_ms=0, scatter_ms=4, slow_ms=70)
    found = rppgkit.read_pulse(noisy(ppg(clock(60), beats_s), 0.5), 30)
    assert found.sdnn_ms == pytest.approx(true_intervals_ms(beats_s, 60).std(ddof=1), abs=4)
    assert found.rmssd_ms is None
    assert "Noise moves each beat" in found.withheld["rmssd_ms"]
    assert "120 s" in found.withheld["lf_hf"]
    assert {name for name in FIGURES if getattr(found, name) is None} == set(found.withheld)


def uneven_clock(seconds):
    """A webcam that lags and catches up."""
    return clock(seconds) + 0.03 * beat(clock(seconds), 33)


def test_beats_are_timed_by_the_frames_true_times():
    beats_s, times_s = known_beats(40, swing_ms=15, scatter_ms=3), uneven_clock(40)
    true_ms = np.sqrt(np.mean(np.diff(true_intervals_ms(beats_s, 40)) ** 2))
    found = rppgkit.read_pulse(ppg(times_s, beats_s), times_s=times_s)
    assert found.rmssd_ms == pytest.approx(true_ms, abs=2)


def test_a_run_that_pairs_frames_with_samples_times_beats_by_the_true_times(config, tmp_path):
    beats_s, times_s = known_beats(32, swing_ms=15, scatter_ms=3), uneven_clock(32)
    true_ms = np.sqrt(np.mean(np.diff(true_intervals_ms(beats_s, 32)) ** 2))
    wave = ppg(times_s, beats_s)
    write_video(tmp_path / "data/subject1/vid.avi", face_frames(times_s, 1, wave=wave))
    write_ground_truth(tmp_path / "data/subject1", wave, times_s)
    run = rppgkit.run(config(["MOSAIC"], {"REGION": {"NAME": "cells"}}), out="run")
    assert run.quality.label_rmssd_ms[0] == pytest.approx(true_ms, abs=3)
    assert rppgkit.evaluate("run").quality.equals(run.quality)


def test_the_labels_figures_are_given_where_the_videos_are_not():
    beats_s = known_beats(40)
    run = rppgkit.score(noisy(np.zeros(1200), 1), ppg(clock(40), beats_s), 30, "precise")
    [row] = run.quality.to_dict("records")
    assert np.isnan(row["sdnn_ms"]) and "not reliable" in row["withheld"]
    assert row["label_sdnn_ms"] == pytest.approx(true_intervals_ms(beats_s, 40).std(), abs=2)


def test_sdnn_of_real_waves(shared):
    folder = shared / "data/ubfc-waves"
    waves, truth = np.load(folder / "pos.npz"), pd.read_csv(folder / "truth.csv")
    found_ms = [
        rppgkit.read_pulse(waves[f"{name}_wave"], times_s=waves[f"{name}_times_s"]).sdnn_ms
        for name in truth.subject
    ]
    errors_ms = (pd.Series(found_ms, dtype=float) - truth.sdnn_ms).abs()
    assert errors_ms.count() >= 7
    assert errors_ms.mean() <= 5
