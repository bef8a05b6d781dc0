import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import signal

from rppgkit.core.signals.filter_chain import parse_chain, run_chain
from rppgkit.core.signals.filters import detrend
from rppgkit.core.signals.quality import Rhythm, widely_filtered
from rppgkit.core.signals.resampling import Resampler, spread_repeats


@given(st.integers(3, 120), st.integers(0, 1000))
def test_detrend_equals_the_dense_formula(length, seed):
    samples = np.random.default_rng(seed).normal(100, 5, (2, length))
    second_difference = np.diff(np.eye(length), 2, axis=0)
    system = np.eye(length) + 100**2 * second_difference.T @ second_difference
    assert detrend(samples) == pytest.approx(
        samples - np.linalg.solve(system, samples.T).T, abs=1e-6
    )


@given(st.lists(st.sampled_from([0, 0.03, 0.04]), min_size=1).filter(any))
def test_repeated_times_are_spread_and_the_others_stay(steps_s):
    times_s = np.cumsum([0, *steps_s])
    spread_s = spread_repeats(times_s)
    is_first = np.diff(times_s, prepend=-1) > 0
    assert (np.diff(spread_s) > 0).all()
    assert spread_s[is_first] == pytest.approx(times_s[is_first])


@given(st.floats(10, 300), st.integers(0, 1000))
def test_resampling_keeps_a_straight_line(source_hz, seed):
    source_s = np.cumsum(np.random.default_rng(seed).uniform(0.5, 1.5, 400)) / source_hz
    target_s = np.arange(source_s[0] + 0.1, source_s[-1] - 0.1, 1 / 30)
    assert Resampler.between(source_s, target_s).apply(3 * source_s) == pytest.approx(3 * target_s)


def test_flicker_does_not_fold_into_the_pulse_band():
    source_s, target_s = np.arange(1200) / 120, np.arange(10, 290) / 30
    flicker = np.sin(2 * np.pi * 31.2 * source_s)  # every fourth sample would read 72 bpm
    assert np.abs(Resampler.between(source_s, target_s).apply(flicker)).max() < 0.05


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        ("butterworth", [0, 1, 0]),
        ("butterworth low_hz=5 high_hz=14 order=4", [0, 0, 1]),
        ("fir", [0, 1, 0]),
        ("moving_average", [1, (1 + 2 * np.cos(np.pi / 10)) / 3, 0]),
        ("detrend", [0, 1, 1]),
        ("zero-mean", [1, 1, 1]),
        ("despike", [1, 1, 1]),
    ],
)
def test_what_each_filter_keeps_of_a_slow_a_pulse_and_a_fast_wave(text, gains):
    waves = np.sin(2 * np.pi * np.array([[0.1], [1.5], [10]]) * np.arange(1200) / 30)
    filtered = run_chain(parse_chain([text]), waves, 30)
    middle = np.s_[:, 300:900]
    assert filtered[middle] == pytest.approx(np.array(gains)[:, None] * waves[middle], abs=0.03)


def test_despike_takes_out_a_step():
    wave = np.sin(2 * np.pi * np.arange(600) / 30)
    stepped = wave + 10 * (np.arange(600) >= 300)
    assert run_chain(parse_chain(["despike"]), stepped, 30) == pytest.approx(wave, abs=0.5)


def test_slow_noise_seldom_passes_for_a_slow_pulse():
    noise, sensor = np.random.default_rng(0).standard_normal((2, 60, 900))
    slow = signal.sosfiltfilt(signal.butter(2, 0.8, fs=30, output="sos"), noise)
    pulse = 0.2 * np.sin(2 * np.pi * 110 / 60 * np.arange(900) / 30)
    waves = widely_filtered(slow / slow.std() + sensor + pulse, 30)
    assert np.mean([np.median(Rhythm(wave, 30).rates_bpm) < 50 for wave in waves]) < 1 / 3


@pytest.mark.parametrize("seconds", [4, 8, 30])
@pytest.mark.parametrize("bpm", [41, 44, 50])
def test_a_slow_pulse_is_not_taken_for_its_harmonic(bpm, seconds):
    angle = 2 * np.pi * bpm / 60 * np.arange(30 * seconds) / 30
    rhythm = Rhythm(np.sin(angle) + 0.4 * np.sin(2 * angle), 30)
    assert rhythm.rates_bpm == pytest.approx(bpm, abs=1.5)
