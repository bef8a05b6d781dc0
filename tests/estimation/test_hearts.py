"""Pulses whose peak is not their rate: slow, fast, irregular, or swinging with the breath."""

import runpy

import numpy as np
import pytest
from fakes import BLOOD, beat, clock, face_frames, known_beats, ppg, save_outputs
from scipy import signal

import rppgkit

BIGEMINY = ([1.1, 0.5], [1, 0.6])


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def round_pulse(bpm, seconds=20, harmonic=0.3):
    return beat(clock(seconds), bpm) + harmonic * beat(clock(seconds) + 0.1, 2 * bpm)


def train(intervals_s, heights=1.0, seconds=30):
    """The pattern is repeated until the time is full."""
    beats_s, times_s = np.cumsum(np.resize(intervals_s, 3 * seconds)) - 2, clock(seconds)
    sizes = np.resize(heights, len(beats_s))
    return sum(h * ppg(times_s, np.array([at]), 0.2) for at, h in zip(beats_s, sizes, strict=True))


def read(wave, grain=0.05, **options):
    return rppgkit.read_pulse(wave + grain * wave.std() * noise(len(wave)), 30, **options)


def colours(wave, colour=BLOOD, n_regions=4):
    skin = np.array([170, 130, 110]) * (1 - 0.006 * np.outer(wave / wave.std(), colour))
    return skin + 0.05 * noise((n_regions, *skin.shape))


def scored(pulse, label, protocol):
    return rppgkit.evaluate(save_outputs({"anna": (pulse, label)}), protocol=protocol)


@pytest.fixture
def hard_case(shared, tmp_path):
    """What BLEND makes of the wave that a case would paint on a face."""
    waves = []

    def measure(case):
        cases = runpy.run_path(shared / "hard_cases.py")
        cases[case].__globals__.update(faces=waves.append, write=lambda *_: None)
        cases[case](tmp_path)
        return rppgkit.estimate_traces(colours(-waves[0]), 30, "BLEND")

    return measure


def test_the_slow_pulse_case(hard_case):
    found = hard_case("slow_pulse")
    assert (found.hr_bpm, found.reliable) == (pytest.approx(36, abs=0.5), True)


def test_the_bigeminy_case(hard_case):
    found = hard_case("bigeminy")
    assert (found.hr_bpm, found.reliable) == (pytest.approx(75, abs=1), False)
    assert "irregular" in found.warnings[0]


def test_the_premature_beats_case(hard_case):
    found = hard_case("premature_beats")
    assert (found.rmssd_ms, found.sdnn_ms) == pytest.approx((31, 25), abs=3)
    assert (found.reliable, found.warnings) == (True, ())


def test_the_paced_breathing_case(hard_case):
    found = hard_case("paced_breathing")
    assert found.rates.hr_bpm.to_numpy() == pytest.approx(60, abs=0.5)
    assert (found.rmssd_ms, found.sdnn_ms) == pytest.approx((73, 122), abs=4)


def test_a_flat_mask_over_nose_and_mouth():
    frames = face_frames(clock(10), 72, depth=0.008)
    frames[:, 66:104, 30:98] = (150, 190, 220)
    found = rppgkit.estimate(frames, fps=30)
    assert (found.hr_bpm, found.reliable) == (pytest.approx(72, abs=1), True)


@pytest.mark.parametrize("method", ["BLEND", "POS"])
@pytest.mark.parametrize(("n_flat", "from_s"), [(3, 0), (8, 0), (5, 8)])
def test_regions_that_are_almost_flat_get_no_say(method, n_flat, from_s):
    rgb = colours(round_pulse(72), n_regions=10)
    covered = rgb[:n_flat, 30 * from_s :]
    covered[:] = covered[:, :1] + 1e-3 * noise(covered.shape, 1)
    found = rppgkit.estimate_traces(rgb, 30, method)
    assert found.rates.hr_bpm.to_numpy() == pytest.approx(72, abs=1)
    assert found.quality > 0.8


@pytest.mark.parametrize(("harmonic", "grain"), [(0, 0.05), (0.3, 0.5)])
@pytest.mark.parametrize("bpm", [30, 34, 38, 214, 245])
def test_a_pulse_beyond_the_band_is_measured(bpm, harmonic, grain):
    found = read(round_pulse(bpm, harmonic=harmonic), grain)
    assert found.rates.hr_bpm.to_numpy() == pytest.approx(bpm, abs=1)
    assert found.reliable


def test_slow_beats_and_their_variability():
    beats_s = known_beats(60, 34, breaths_per_minute=8, scatter_ms=0)
    found = read(ppg(clock(60), beats_s))
    assert (found.hr_bpm, found.reliable) == (pytest.approx(34, abs=0.5), True)
    assert found.sdnn_ms == pytest.approx(1000 * np.diff(beats_s).std(), abs=5)


def test_a_pulse_is_followed_out_of_the_band():
    angle = 2 * np.pi * (46 * clock(60) - 0.125 * clock(60) ** 2) / 60
    rates = read(np.sin(angle) + 0.3 * np.sin(2 * angle)).rates
    assert list(rates.hr_bpm) == pytest.approx(list(46 - 0.25 * (rates.start_s + 5)), abs=1)


@pytest.mark.parametrize("bpm", [24, 280])
def test_a_rate_beyond_what_is_measured_is_doubted(bpm):
    found = read(round_pulse(bpm))
    assert not found.rates.reliable.any()
    assert "outside 30 to 250 bpm" in found.warnings[0]


@pytest.mark.parametrize("method", ["POS", "CHROM", "ICA"])
@pytest.mark.parametrize("bpm", [30, 36, 230])
def test_a_method_whose_filters_cut_the_pulse_is_right_or_in_doubt(method, bpm):
    found = rppgkit.estimate_traces(colours(round_pulse(bpm)), 30, method)
    assert found.reliable == (abs(found.hr_bpm - bpm) < 1)


@pytest.mark.parametrize("method", ["BLEND", "GREEN"])
def test_a_slow_lamp_is_no_slow_pulse(method):
    assert not rppgkit.estimate_traces(colours(beat(clock(20), 33), [1, 1, 1]), 30, method).reliable


@pytest.mark.parametrize(("bpm", "breaths"), [(72, 31), (72, 18), (90, 30), (120, 30)])
def test_a_deep_quick_breath_is_no_slow_pulse(bpm, breaths):
    found = read(round_pulse(bpm) + 2 * beat(clock(20), breaths))
    assert (found.hr_bpm, found.reliable) == (pytest.approx(bpm, abs=1), True)


def test_slow_noise_is_no_slow_pulse():
    hump = signal.butter(2, (0.4, 0.7), "bandpass", fs=30, output="sos")
    waves = [*signal.sosfilt(hump, noise((20, 900)))[:, 300:], *noise((20, 600), 1).cumsum(axis=1)]
    assert not [found for wave in waves if (found := read(wave)).reliable and found.hr_bpm < 39]


@pytest.mark.parametrize(
    ("intervals_s", "heights"),
    [
        BIGEMINY,
        ([0.85, 0.45], [1, 0.7]),
        ([1.3, 0.7], [1, 0.4]),
        ([0.8, 1.05, 0.55], [1, 1, 0.6]),
        ([0.7, 0.7, 0.92, 0.48], [1, 1, 1, 0.6]),
        (0.9 * np.exp(0.22 * noise(90)), 1),
        (0.65 * np.exp(0.22 * noise(90, 2)), 1),
    ],
    ids=["bigeminy", "quick", "slow", "trigeminy", "quadrigeminy", "random", "quick and random"],
)
def test_an_irregular_rhythm_is_counted_and_told(intervals_s, heights):
    found = read(train(intervals_s, heights))
    n_beats = np.sum(abs(np.cumsum(np.resize(intervals_s, 90)) - 17) < 15)
    assert found.hr_bpm == pytest.approx(2 * n_beats, rel=0.06)
    assert (found.reliable, found.rmssd_ms) == (False, None)
    assert "irregular" in found.warnings[0]


@pytest.mark.parametrize("grain", [0.4, 0.8])
def test_bigeminy_in_noise_is_not_reliable(grain):
    assert not read(train(*BIGEMINY), grain).rates.reliable.any()


def test_a_spell_of_bigeminy_spoils_only_its_own_windows():
    found = read(train([0.8] * 90 + BIGEMINY[0] * 11 + [0.8] * 90, seconds=150))
    rates = found.rates.set_index("start_s")
    assert rates.hr_bpm.to_numpy() == pytest.approx(75, abs=3)
    assert (found.reliable, rates.reliable[20], rates.reliable[74]) == (True, True, False)
    assert "irregular" in found.warnings[0]


@pytest.mark.parametrize(
    ("bpm", "breaths", "swing_ms"), [(60, 6, 240), (90, 5, 120), (50, 10, 150), (75, 15, 110)]
)
def test_deep_breathing_gives_the_rate_of_the_beats(bpm, breaths, swing_ms):
    beats_s = known_beats(40, bpm, breaths, swing_ms, scatter_ms=5)
    found = read(ppg(clock(40), beats_s))
    edges = np.interp(found.rates[["start_s", "end_s"]], beats_s, np.arange(len(beats_s)))
    assert list(found.rates.hr_bpm) == pytest.approx(6 * np.diff(edges)[:, 0], abs=1.2)
    changes_ms = 1000 * np.diff(beats_s[(beats_s > 1) & (beats_s < 39)], 2)
    assert found.rmssd_ms == pytest.approx(np.sqrt(np.mean(changes_ms**2)), rel=0.08)
    assert (found.reliable, found.warnings) == (True, ())


@pytest.mark.parametrize(
    "factors", [[0.85, 1.15], [0.65, 1.35], [0.75], [2]], ids=["mild", "early", "reset", "dropped"]
)
def test_odd_beats_are_left_out_of_the_variability(factors):
    intervals_s = 0.8 + 0.03 * np.sin(1.3 * np.arange(90))
    rmssd_ms = 1000 * np.diff(intervals_s).std()
    for first in (15, 38, 60):
        intervals_s[first : first + len(factors)] *= factors
    assert read(train(intervals_s, seconds=60), 0.02).rmssd_ms == pytest.approx(rmssd_ms, abs=4)


def test_a_label_is_read_like_a_prediction():
    breathing = ppg(clock(30), np.cumsum(1 + 0.2 * np.sin(0.2 * np.pi * np.arange(35))) - 2)
    for label, bpm in ((round_pulse(36, 30), 36), (breathing, 60)):
        run = scored(round_pulse(72, 30), label, "precise")
        assert run.windows.label_bpm.to_numpy() == pytest.approx(bpm, abs=0.6)
        assert run.summary["warnings"] == []


@pytest.mark.parametrize(
    ("protocol", "bpm"),
    [("toolbox", 33), ("toolbox", 36), ("toolbox", 220), ("toolbox-2023", 160), ("pyvhr", 34)],
)
def test_another_tools_protocol_warns_of_a_rate_outside_its_band(protocol, bpm, caplog):
    outside, usual = round_pulse(bpm, harmonic=0.5), round_pulse(80)
    for side, waves in (("label", (usual, outside)), ("prediction", (outside, usual))):
        run = scored(*waves, protocol)
        [warning] = run.summary["warnings"]
        assert f"The {side}'s rate lies outside" in warning
        assert f"anna ({bpm} bpm)" in warning
        assert warning in caplog.text
    assert abs(run.windows.estimate_bpm - bpm).min() > 3
    assert not run.windows.reliable.any()


@pytest.mark.parametrize("protocol", ["toolbox", "precise"])
def test_an_irregular_label_is_not_scored_without_a_word(protocol):
    [warning] = scored(round_pulse(75, 30), train(*BIGEMINY), protocol).summary["warnings"]
    assert "The label's rhythm is irregular in anna" in warning


def test_a_label_with_no_clear_rate_is_not_scored_without_a_word():
    [warning] = scored(round_pulse(75), noise(600), "toolbox").summary["warnings"]
    assert "The label's pulse has no clear rate" in warning


def test_real_waves_are_regular_and_within_the_band(shared):
    arrays = np.load(shared / "data/ubfc-waves/pos.npz")
    for name in (name for name in arrays if not name.endswith("times_s")):
        times_s = arrays[f"{name.split('_')[0]}_times_s"]
        found = rppgkit.read_pulse(arrays[name], times_s=times_s)
        assert found.reliable == (name != "subject15_wave")
        assert all("noise" in text or "Artefacts" in text for text in found.warnings)
