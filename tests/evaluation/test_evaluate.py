import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from fakes import MakesAFolder, beat, clock, cut_off, save_outputs as save
from scipy import stats

import rppgkit
from rppgkit.evaluation.metrics import METRICS

# The spacing of the bins for 513 to 1024 samples at 30 Hz.
BIN_BPM = 60 * 30 / 1024


def tones(pairs_bpm, seconds=30):
    return {
        f"s{index}": tuple(beat(clock(seconds), bpm) for bpm in pair)
        for index, pair in enumerate(pairs_bpm)
    }


@pytest.mark.parametrize("pickle_protocol", [3, 4, 5])
def test_metrics_worked_by_hand(pickle_protocol):
    estimate, label = BIN_BPM * np.array([[40, 53, 56, 70], [40, 50, 60, 70]])
    saved = save(
        tones(zip(estimate, label, strict=True)), protocol=pickle_protocol, fs=np.int64(30)
    )
    metrics = rppgkit.evaluate(saved).results[0].metrics
    r = stats.pearsonr(estimate, label).statistic
    expected = {  # the errors are 0, 3, 4 and 0 bins
        "MAE": (1.75 * BIN_BPM, np.std([0, 3, 4, 0]) / 2 * BIN_BPM),
        "RMSE": (2.5 * BIN_BPM, np.std([0, 9, 16, 0]) / 2 / (2 * 2.5) * BIN_BPM),
        "MAPE": ((6 + 20 / 3) / 4, np.std([0, 6, 20 / 3, 0]) / 2),
        "Pearson": (r, np.sqrt((1 - r**2) / 2)),
    }
    for name, figures in expected.items():
        assert (metrics[name].value, metrics[name].se) == pytest.approx(figures)


def test_macc_forgives_a_shift_and_snr_falls_with_noise():
    label = beat(clock(30), 72)
    noise = np.random.default_rng(0).normal(0, 2, len(label))
    waves = {"shifted": (-np.roll(label, 7), label), "with noise": (label + noise, label)}
    shifted, noisy = rppgkit.evaluate(save(waves)).windows.itertuples()
    assert shifted.macc > 0.99 > 0.85 > noisy.macc
    assert shifted.snr_db > 10 > 3 > noisy.snr_db


def test_the_band_decides_between_two_peaks():
    label = beat(clock(30), 72)
    saved = save({"s": (label + 4 * beat(clock(30), 170), label)})
    rates = {
        name: rppgkit.evaluate(saved, protocol=name).windows.estimate_bpm[0]
        for name in ("toolbox", "toolbox-2023")
    }
    assert rates == pytest.approx({"toolbox": 170, "toolbox-2023": 72}, abs=1)


def test_derivatives_are_summed_first():
    wave = np.diff(beat(clock(30), 60) + 0.8 * beat(clock(30), 120))
    for label_type, bpm in (("DiffNormalized", 60), ("Standardized", 120)):
        windows = rppgkit.evaluate(save({"s": (wave, wave)}, label_type)).windows
        assert (windows.label_bpm[0], windows.estimate_bpm[0]) == pytest.approx((bpm, bpm), abs=1)


def test_peak_detection_is_not_tied_to_bins(cli):
    summary = cli(
        "evaluate", save(tones([(75, 60)])), "--rate-method", "Peak Detection", "--json"
    ).json
    [result] = summary["results"]
    assert result["metrics"]["MAE"]["value"] == pytest.approx(15, abs=0.15)
    assert (summary["protocol"]["rate_method"], result["bin_width_bpm"]) == ("peak detection", None)


@pytest.mark.parametrize(("seconds", "scored"), [(24, 2), (26, 3)])
def test_a_last_window_under_half_the_length_is_left_out_and_counted(seconds, scored):
    run = rppgkit.evaluate(save(tones([(70, 70)], seconds)), window_s=10)
    assert list(run.windows.start_s) == [0, 10, 20]
    assert (run.results[0].windows, run.results[0].windows_left_out) == (scored, 3 - scored)


@pytest.mark.parametrize("label_type", ["Raw", "DiffNormalized"])
@pytest.mark.parametrize("value", [0.0, 0.3, np.nan, np.inf])
@pytest.mark.parametrize("side", [0, 1], ids=["prediction", "label"])
def test_flat_and_nan_windows_get_no_rate(cli, label_type, value, side):
    waves = tones([(70, 70), (80, 80)])
    waves["s0"][side][300:600] = value
    waves["s1"][side][:] = value
    run = rppgkit.evaluate(save(waves, label_type), window_s=10)
    rates = run.windows[["estimate_bpm", "label_bpm"][side]]
    assert list(rates.isna()) == [False, True, False, True, True, True]
    [result] = run.results
    assert (result.recordings, result.skipped, result.windows_left_out) == (1, 1, 4)


@pytest.mark.parametrize("name", list(METRICS))
def test_every_metric_copes_with_one_window(cli, name):
    score = cli("evaluate", save(tones([(70, 74)])), "--json").json["results"][0]["metrics"][name]
    assert score["se"] is None
    assert (score["value"] is None) == (name in ("Pearson", "CCC"))


def test_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", "'=2", "007", "NA", "a/b,$c_$"]
    path = save(dict(zip(names, tones([(70, 70)] * 6).values(), strict=True)))
    rppgkit.evaluate(path.rename("$x_$^<b>_outputs.pickle"), out="run")
    assert "<script>" not in Path("run/report.html").read_text()
    assert "^<b>" not in Path("run/report.html").read_text()
    assert ",=1+1" not in Path("run/windows.csv").read_text()
    run = rppgkit.load_run("run")
    assert set(run.windows.recording) == {p.recording for p in run.predictions} == set(names)


def test_a_pickle_never_runs_code(cli):
    payload = pickle.dumps(MakesAFolder(), 2)
    Path("plain.pickle").write_bytes(payload)
    # torch's own loader would unpickle these inner bytes without any check.
    call = b"\x80\x04ctorch.storage\n_load_from_bytes\nB" + len(payload).to_bytes(4, "little")
    Path("nested.pickle").write_bytes(call + payload + b"\x85R.")
    for name in ("plain.pickle", "nested.pickle"):
        cli("evaluate", name).refuses(name, "would run code", "mkdir")
    assert not Path("ran").exists()


def test_files_that_hold_no_predictions(cli):
    cut_off(save(tones([(70, 70)])))
    Path("list.pickle").write_bytes(pickle.dumps([1, 2]))
    Path("empty.h5").touch()
    h5py.File("other.h5", "w").close()
    for name in ("net_outputs.pickle", "list.pickle", "empty.h5", "other.h5", "gone.h5"):
        cli("evaluate", name).refuses(name)


def test_a_newer_format_is_refused_and_not_misread(cli):
    rppgkit.evaluate(save(tones([(70, 70)])), out="run")
    with h5py.File("run/predictions.h5", "r+") as file:
        file.attrs["format"] = 2
    cli("evaluate", "run").refuses("format 2", "Upgrade")
