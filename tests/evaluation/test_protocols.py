"""Sliding protocols, rate methods and their metrics, on waves whose rates are known."""

from pathlib import Path

import numpy as np
import pytest
from fakes import beat, clock, known_beats, ppg, save_outputs
from scipy import signal

import rppgkit
from rppgkit.core.config.schema import RATE_METHOD_NAMES
from rppgkit.core.signals.heart_rate import RATE_METHODS
from rppgkit.evaluation.protocols import PROTOCOLS


def noise(seconds, seed=0):
    return np.random.default_rng(seed).standard_normal(30 * seconds)


def scored(pulse, label=None, protocol="precise", **options):
    saved = save_outputs({"s": (pulse, pulse if label is None else label)})
    return rppgkit.evaluate(saved, protocol=protocol, **options)


@pytest.mark.parametrize("fs", [15, 30, 60])
def test_precise_is_within_half_a_beat_from_42_to_200_bpm(fs):
    rates_bpm, times_s = np.linspace(42, 200, 38), clock(10, fs)
    grain = np.random.default_rng(0).normal(0, 0.1, len(times_s))
    waves = {f"s{i}": (beat(times_s + i, bpm) + grain,) * 2 for i, bpm in enumerate(rates_bpm)}
    windows = rppgkit.evaluate(save_outputs(waves, fs=fs), protocol="precise").windows
    found = windows.set_index("recording").estimate_bpm[list(waves)]
    assert list(found) == pytest.approx(rates_bpm, abs=0.5)
    assert windows.reliable.all()


@pytest.mark.parametrize("label_type", ["Raw", "DiffNormalized"])
@pytest.mark.parametrize("harmonic", [0.8, 1.3])
def test_precise_reads_the_fundamental_under_a_strong_harmonic(harmonic, label_type):
    wave = beat(clock(20), 48) + harmonic * beat(clock(20) + 0.1, 96)
    wave = np.diff(wave) if label_type == "DiffNormalized" else wave
    run = rppgkit.evaluate(save_outputs({"s": (wave, wave)}, label_type), protocol="precise")
    assert run.windows.estimate_bpm.to_numpy() == pytest.approx(48, abs=0.5)


def test_a_faint_rhythm_at_half_the_rate_is_not_taken_for_it():
    wave = beat(clock(20), 110) + 0.2 * beat(clock(20), 55)
    assert scored(wave).windows.estimate_bpm.to_numpy() == pytest.approx(110, abs=0.5)


def test_a_strong_notch_is_no_beat():
    wave = ppg(clock(20), np.arange(-2.0, 22), notch=0.8)
    assert len(signal.find_peaks(wave)[0]) == 40
    for method in ("beats", "peak detection"):
        rates_bpm = scored(wave, rate_method=method).windows.estimate_bpm
        assert rates_bpm.to_numpy() == pytest.approx(60, abs=0.5)


def test_precise_rides_out_a_burst_and_follows_a_true_change():
    times_s = clock(60)
    burst = 3 * beat(times_s, 140) * (abs(times_s - 30) < 2)
    wave = beat(times_s, 70) + burst + 0.3 * noise(60)
    assert scored(wave, rate_method="STFT").windows.estimate_bpm.max() > 130
    assert scored(wave).windows.estimate_bpm.to_numpy() == pytest.approx(70, abs=2)
    ramp = scored(np.sin(2 * np.pi * (150 * times_s - times_s**2 / 2) / 60)).windows
    assert list(ramp.estimate_bpm) == pytest.approx(list(145 - ramp.start_s), abs=1)


@pytest.mark.parametrize("protocol", list(PROTOCOLS))
def test_rate_and_quality_never_look_at_the_label(protocol):
    wave = beat(clock(30), 60) + beat(clock(30), 120) + 2 * noise(30)
    first, second = (scored(wave, beat(clock(30), bpm), protocol).windows for bpm in (60, 120))
    columns = ["estimate_bpm", "quality", "reliable"]
    assert first[columns].equals(second[columns])
    assert (first.label_bpm < second.label_bpm).all()


@pytest.mark.parametrize("method", list(RATE_METHODS))
@pytest.mark.parametrize("protocol", list(PROTOCOLS))
def test_every_rate_method_under_every_protocol(protocol, method):
    windows = scored(beat(clock(20), 84), protocol=protocol, rate_method=method).windows
    assert windows.estimate_bpm.to_numpy() == pytest.approx(84, abs=1.8)
    assert method in RATE_METHOD_NAMES


@pytest.mark.parametrize(
    ("protocol", "length_s", "hop_s"), [("pyvhr", 6, 1), ("benezeth", 15, 0.5), ("precise", 10, 1)]
)
def test_windows_slide(protocol, length_s, hop_s):
    windows = scored(beat(clock(20), 70), protocol=protocol).windows
    assert list(windows.start_s) == list(np.arange(0, 20 - length_s + 0.1, hop_s))
    assert set(windows.duration_s) == {length_s}
    assert list(scored(beat(clock(5), 70), protocol=protocol).windows.duration_s) == [5]


def test_pyvhr_whole_is_scipys_welch_of_a_sixth_order_band_pass():
    wave = noise(40).astype(np.float32)
    sections = signal.butter(6, (0.65, 4), "bandpass", fs=30, output="sos")
    filtered = signal.sosfiltfilt(sections, wave)
    expected = []
    for start in range(5 * 30, 30 * 30, 30):  # the ends depend on the padding
        rates_hz, power = signal.welch(
            filtered[start : start + 180], 30, np.hanning(180), nfft=2048
        )
        expected.append(60 * rates_hz[np.argmax(power * (rates_hz >= 0.65) * (rates_hz <= 4))])
    assert list(scored(wave, protocol="pyvhr-whole").windows.estimate_bpm[5:30]) == pytest.approx(
        expected
    )


def test_pyvhr_averages_recordings_and_precise_pools_windows():
    waves = {
        "short": (beat(clock(10), 80), beat(clock(10), 70)),
        "long": (beat(clock(39), 90), beat(clock(39), 90)),
    }
    maes = {
        name: rppgkit.evaluate(save_outputs(waves), protocol=name).results[0].metrics["MAE"]
        for name in ("pyvhr", "precise")
    }
    assert maes["pyvhr"].value == pytest.approx(5, abs=0.4)
    # Without one recording or the other, the MAE is 0 or 10.
    assert (maes["precise"].value, maes["precise"].se) == pytest.approx((10 / 31, 5), abs=0.02)


def test_nan_spoils_only_the_windows_that_hold_it():
    wave = beat(clock(40), 70)
    wave[600:630] = np.nan
    windows = scored(wave, beat(clock(40), 70)).windows
    assert list(windows.start_s[windows.estimate_bpm.isna()]) == list(range(11, 21))
    assert windows.estimate_bpm.dropna().to_numpy() == pytest.approx(70, abs=0.5)


def test_ccc_worked_by_hand():
    pairs = [(70, 60), (90, 80), (110, 100)]
    waves = {str(pair): tuple(beat(clock(10), bpm) for bpm in pair) for pair in pairs}
    metrics = rppgkit.evaluate(save_outputs(waves), protocol="precise").results[0].metrics
    variance = 800 / 3
    assert metrics["CCC"].value == pytest.approx(2 * variance / (2 * variance + 100), abs=0.002)
    assert metrics["Pearson"].value == pytest.approx(1)


def test_tmc_is_1_for_equal_beats_and_falls_with_noise():
    wave = beat(clock(30), 72)
    clean, noisy = (scored(wave + k * noise(30), wave).results[0].metrics["TMC"] for k in (0, 1))
    assert clean.value > 0.999 > 0.9 > noisy.value > 0.6


def test_the_report_shows_error_against_coverage():
    label = beat(clock(30), 72)
    waves = {"clear": (label, label), **{f"noise {i}": (noise(30, i), label) for i in range(3)}}
    run = rppgkit.evaluate(save_outputs(waves), protocol="precise", out="run")
    found = rppgkit.load_run("run").results[0].reliable
    assert (found.recordings, found.coverage) == (1, 0.25)
    assert found.mae_bpm < 0.1 < 5 < found.others_mae_bpm
    assert list(run.quality.recording[run.quality.reliable]) == ["clear"]
    assert "Error against coverage" in Path("run/report.html").read_text()


def test_a_configs_protocol_keeps_its_own_windows_unless_told(config, ubfc):
    keys = ["INFERENCE.PROTOCOL=pyvhr", "INFERENCE.EVALUATION_METHOD=FFT"]
    run = rppgkit.run(config(), keys, out="run")
    assert run.protocol == PROTOCOLS["pyvhr"]
    assert rppgkit.evaluate("run", protocol="toolbox").protocol == PROTOCOLS["toolbox"]
    window = "INFERENCE.EVALUATION_WINDOW"
    keys += ["INFERENCE.EVALUATION_METHOD=stft", f"{window}.USE_SMALLER_WINDOW=True"]
    protocol = rppgkit.run(config(), keys).protocol
    assert (protocol.rate_method, protocol.window_s, protocol.hop_s) == ("STFT", 10, 1)


def true_figures(beats_s, seconds):
    intervals_ms = 1000 * np.diff(beats_s[(beats_s > 0) & (beats_s < seconds)])
    changes_ms = np.diff(intervals_ms)
    return (
        intervals_ms.std(ddof=1),
        np.sqrt(np.mean(changes_ms**2)),
        100 * np.mean(abs(changes_ms) > 50),
    )


@pytest.mark.parametrize(("bpm", "breaths", "sign"), [(55, 10, 1), (70, 15, -1), (100, 24, 1)])
def test_variability_of_known_beats(bpm, breaths, sign):
    beats_s = known_beats(60, bpm, breaths)
    wave = ppg(clock(60), beats_s)
    run = scored(sign * wave + 0.03 * noise(60), wave)
    [row] = run.quality.itertuples()
    sdnn_ms, rmssd_ms, pnn50 = true_figures(beats_s, 60)
    assert (row.sdnn_ms, row.rmssd_ms) == pytest.approx((sdnn_ms, rmssd_ms), abs=4)
    assert row.pnn50_percent == pytest.approx(pnn50, abs=8)
    assert row.breaths_per_minute == pytest.approx(breaths, abs=0.5)
    assert np.isnan(row.lf_hf)
    error = run.results[0].variability["rmssd_ms"]
    assert (error.recordings, error.mae) == (
        1,
        pytest.approx(abs(row.rmssd_ms - row.label_rmssd_ms)),
    )


def test_lf_hf_is_the_ratio_of_the_two_swings_power():
    wave = ppg(clock(150), known_beats(150, swing_ms=20, slow_ms=40, scatter_ms=0))
    assert scored(wave).quality.lf_hf[0] == pytest.approx(4, rel=0.2)


def test_a_premature_beat_does_not_inflate_rmssd():
    beats_s = known_beats(60)
    early_s = beats_s - 0.3 * (np.arange(len(beats_s)) == 35)
    found = scored(ppg(clock(60), early_s)).quality.rmssd_ms[0]
    assert found == pytest.approx(true_figures(beats_s, 60)[1], abs=4)


@pytest.mark.parametrize(("seconds", "grain"), [(25, 0), (60, 1.2)], ids=["short", "noisy"])
def test_no_variability_where_length_or_quality_do_not_allow(seconds, grain):
    wave = ppg(clock(seconds), known_beats(seconds))
    [row] = scored(wave + grain * noise(seconds), wave).quality.itertuples()
    assert row.reliable
    assert np.isnan([row.sdnn_ms, row.rmssd_ms, row.pnn50_percent]).all()


def test_no_breathing_rate_without_a_breath_in_the_beats():
    wave = ppg(clock(60), known_beats(60, swing_ms=0))
    [row] = scored(wave + 0.03 * noise(60)).quality.itertuples()
    assert row.rmssd_ms > 0
    assert np.isnan(row.breaths_per_minute)
