"""Long videos, which are measured in segments, and several videos, measured side by side."""

import sys
from itertools import cycle

import cv2
import numpy as np
import pytest
from fakes import clock, face_frames, write_video

import rppgkit
from rppgkit.dataset.faces.jumps import remove_steps
from rppgkit.unsupervised_methods.registry import METHODS, Method
from rppgkit.unsupervised_methods.traces import ColourTraces


def drifting_regions(minutes, n_regions):
    """The colours of a face whose heart rate climbs evenly from 60 to 100 bpm, and its BVP."""
    times_s = clock(60 * minutes)
    rates_bpm = np.linspace(60, 100, len(times_s))
    bvp = np.sin(2 * np.pi * np.cumsum(rates_bpm) / 60 / 30)
    noise = np.random.default_rng(0).normal(0, 0.1, (n_regions, len(times_s), 3))
    return (180, 130, 110) * (1 - 0.004 * bvp[:, None] * (0.4, 1, 0.65)) + noise, bvp


@pytest.mark.parametrize("method", ["MOSAIC", "POS", "PCA"])
def test_no_seam_shows_in_a_long_waveform(method):
    rgb, bvp = drifting_regions(7, 4)
    result = rppgkit.estimate_traces(rgb, 30, method)
    assert len(result.pulse) == len(bvp)
    pulse_WL, bvp_WL = (wave.reshape(-1, 150)[1:-1] for wave in (result.pulse, bvp))
    assert min(np.corrcoef(pair)[0, 1] for pair in zip(pulse_WL, bvp_WL, strict=True)) > 0.9
    assert np.ptp(pulse_WL.std(axis=1)) < 0.4
    for window in result.windows:
        true_bpm = 60 + 40 * (window.start_s + window.end_s) / 2 / 420
        assert window.hr_bpm == pytest.approx(true_bpm, abs=1)
        assert window.mad_bpm < 2


def test_a_method_may_turn_over_between_segments(monkeypatch):
    """As ICA's may. Under this protocol, the rate is the median of the regions' own."""
    signs = cycle((1, -1))
    turning = Method("turning", lambda traces, _: next(signs) * traces.mean_RCT[:, 1], True, sign=0)
    monkeypatch.setitem(METHODS._entries, "turning", ("turning", turning))
    rgb, _ = drifting_regions(7, 4)
    rates = rppgkit.estimate_traces(rgb, 30, "turning", protocol="pyvhr-whole").rates
    true_bpm = 60 + 40 * (rates.start_s + rates.end_s) / 2 / 420
    assert abs(rates.hr_bpm - true_bpm).max() < 1


def test_an_hour_of_jumps_leaves_no_step_and_no_drift():
    """Each minute the region slides onto brighter skin, and then jumps back."""
    frames = np.arange(108_000)
    sawtooth = np.repeat(100 + (frames % 1800 / 60)[:, None, None], 3, axis=2)
    remove_steps(ColourTraces(sawtooth), frames[1800::1800])
    assert abs(np.diff(sawtooth, axis=0)).max() < 0.1
    assert 100 <= sawtooth.min() < sawtooth.max() < 220


def test_videos_side_by_side_give_what_they_give_in_turn(cli, tmp_path):
    slow = write_video(tmp_path / "slow.avi", face_frames(clock(14), 60))
    fast = write_video(tmp_path / "fast.avi", face_frames(clock(6), 100))
    together, in_turn = (
        cli("estimate", slow, "missing.mp4", fast, "--json", "--workers", n) for n in (2, 1)
    )
    assert (together.status, together.err) == (2, in_turn.err)
    first, missing, last = together.json["videos"]
    assert (first["hr_bpm"], last["hr_bpm"]) == pytest.approx((60, 100), abs=1)
    assert missing == in_turn.json["videos"][1]
    assert first["quality"] == pytest.approx(in_turn.json["videos"][0]["quality"])
    cli("estimate", slow, "--workers", -1).refuses("--workers")


def test_the_callers_settings_are_as_before(tmp_path):
    video = write_video(tmp_path / "a.avi", face_frames(clock(6), 80))
    n_threads, interval_s = cv2.getNumThreads(), sys.getswitchinterval()
    cv2.setNumThreads(3)
    try:
        rppgkit.estimate(video)
        assert (cv2.getNumThreads(), sys.getswitchinterval()) == (3, interval_s)
    finally:
        cv2.setNumThreads(n_threads)
