"""Against what pyVHR and autorank computed, on a real trace and on pyVHR's own files."""

import json

import numpy as np
import pytest
from fakes import clock, write_ground_truth

import rppgkit
from rppgkit.core.config.shipped import SHIPPED
from rppgkit.evaluation.pyvhr.spectra import welch
from rppgkit.unsupervised_methods.pipeline import Pipeline
from rppgkit.unsupervised_methods.pyvhr import run_window
from rppgkit.unsupervised_methods.traces import ColourTraces

METHODS = ["GREEN", "POS", "CHROM", "LGI"]


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference" / "pyvhr.json").read_text())


@pytest.fixture(scope="module")
def run_on_trace(shared, tmp_path_factory):
    """Frames that are all of the trace's colour. `late` has the label of 4 s earlier."""
    root, trace = tmp_path_factory.mktemp("trace"), np.load(shared / "reference/unsupervised.npz")
    label = trace["label"]
    for name, wave in (("true", label), ("late", np.pad(label, (120, 0), "reflect")[:-120])):
        (folder := root / "data" / name).mkdir(parents=True)
        np.save(folder / "vid.npy", np.tile(trace["rgb"][:, None, None], (1, 8, 8, 1)))
        write_ground_truth(folder, wave, np.arange(len(wave)) / 30)

    def run(config, *overrides):
        data = [f"DATA_PATH={root}/data", f"CACHED_PATH={root}/cache", "TIMING=nominal"]
        data += [f"PREPROCESS.{key}" for key in ("REGION.NAME=frame", "RESIZE.W=8", "RESIZE.H=8")]
        keys = [*(f"DATA.{key}" for key in data), "NUM_WORKERS=1", "UNSUPERVISED.METRICS=MAE"]
        return rppgkit.run(config, [*keys, *overrides], out=tmp_path_factory.mktemp("run"))

    return run


@pytest.fixture(scope="module")
def holistic(shared, run_on_trace):
    methods = f"BVP.methods={[*METHODS, 'ICA', 'PCA']}"
    return run_on_trace(shared / "data/pyvhr/UBFC2_holistic.cfg", methods)


def windows_of(run, method, recording="true"):
    return run.windows[(run.windows.method == method) & (run.windows.recording == recording)]


@pytest.mark.parametrize("method", METHODS)
def test_every_window_is_within_1_bpm_of_pyvhr(holistic, reference, method):
    trace, windows = reference["trace"], windows_of(holistic, method)
    expected = trace["methods"][method]
    assert list(windows.start_s + windows.duration_s / 2) == trace["window_times_s"]
    assert list(windows.estimate_bpm) == pytest.approx(expected["rates_bpm"], abs=1)
    assert list(windows.label_bpm) == trace["label_rates_bpm"][4:64]


@pytest.mark.parametrize("method", METHODS)
def test_the_unrounded_trace_gives_its_very_waves_and_bins(shared, reference, method):
    expected = reference["trace"]["methods"][method]
    traces = ColourTraces(np.load(shared / "reference/unsupervised.npz")["rgb"][:, None])
    colours = Pipeline(method)(traces, 30).colours
    waves_WL = np.vstack([run_window(colours, (30 * at, 30 * at + 240), 30) for at in range(60)])
    assert waves_WL[0] == pytest.approx(expected["first_window_wave"], abs=1e-5)
    assert welch(waves_WL, 30, (0.65, 4)).peaks_bpm == pytest.approx(
        expected["rates_bpm"], abs=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_snr_is_pyvhrs_once_the_label_is_as_late_as_there(holistic, reference, method):
    expected_db = reference["trace"]["methods"][method]["SNR"]
    assert windows_of(holistic, method, "late").snr_db.mean() == pytest.approx(expected_db, abs=0.1)


def test_the_snr_takes_the_label_of_the_same_time(holistic):
    assert windows_of(holistic, "POS").snr_db.mean() == pytest.approx(10.18, abs=0.02)


@pytest.mark.parametrize("window_s", [8, 10])
def test_snr_and_rates_of_a_stated_wave(reference, window_s):
    times_s, expected = clock(20), reference["snr"][f"{window_s}_s"]
    wave = np.sin(2 * np.pi * 1.2 * times_s) + 0.3 * np.sin(2 * np.pi * 2.4 * times_s)
    wave += 0.5 * np.random.RandomState(8).standard_normal(600)
    # No label has the reference's 72.25 bpm, which lies between two bins.
    parts = (wave[None, 30 * at : 30 * (at + window_s)] for at in range(expected["windows"]))
    snr_db = [welch(part, 30, (0.65, 4), is_fine=True).snr_db(72.25, 0.2) for part in parts]
    assert snr_db == pytest.approx(expected["snr_db_by_window"], abs=0.001)
    label = np.sin(2 * np.pi * 1.2 * times_s)
    windows = rppgkit.score(wave, label, 30, "pyvhr", window_s=window_s).windows
    assert windows.snr_db.mean() == pytest.approx(expected["snr_db"], abs=0.1)
    assert list(windows.estimate_bpm) == pytest.approx(expected["rates_bpm"], abs=0.9)


def test_ica_and_pca_find_the_pulse_between_the_filters(holistic, run_on_trace):
    only_true = ["DATA.FILTERING.SELECT_TASKS=True", "DATA.FILTERING.TASK_LIST=true"]
    config = SHIPPED / "unsupervised/UBFC-rPPG_pyvhr.yaml"
    shipped = run_on_trace(config, "UNSUPERVISED.METHOD=ICA,PCA", *only_true)
    for run in (holistic, shipped):
        for method in ("ICA", "PCA"):
            windows = windows_of(run, method)
            assert len(windows) == 60
            assert abs(windows.estimate_bpm - windows.label_bpm).mean() < 4


@pytest.mark.parametrize("metric", ["MAE", "CCC"])
@pytest.mark.parametrize("table", ["UBFC2_median.h5", "UBFC2_clustering.h5"])
def test_the_verdicts_are_autoranks(shared, reference, table, metric):
    expected = reference["tables"][table][metric]
    verdict = expected["autorank"]
    [section] = rppgkit.compare(shared / "data/pyvhr" / table, metric=metric).sections
    assert len(section.units) == expected["videos_used"]
    assert ("UBFC-rPPG", "subject23") in section.units
    assert (section.outcome.test, section.outcome.is_normal) == ("Friedman test", False)
    assert section.outcome.p == pytest.approx(verdict["p"], rel=1e-3, abs=0)
    assert section.outcome.critical_difference == pytest.approx(
        verdict["critical_difference"], 1e-3
    )
    standings = section.standings
    assert {s.method: s.mean for s in standings} == pytest.approx(expected["mean_by_method"], 1e-5)
    assert {s.method: s.rank for s in standings} == pytest.approx(verdict["mean_rank"], 1e-5)
    alike = {frozenset((pair.first, pair.second)) for pair in section.pairs if not pair.differs}
    assert alike == set(map(frozenset, verdict["pairs_not_different"]))


@pytest.mark.parametrize(
    ("name", "keys"),
    [("holistic", []), ("median", ["squares_dim"]), ("clustering", ["movement_thrs"])],
)
def test_its_own_files_pass_the_check(cli, shared, name, keys):
    checked = cli("--config", shared / f"data/pyvhr/UBFC2_{name}.cfg", "--check", "--json").json
    text = " ".join(checked["warnings"])
    assert checked["valid"]
    assert all(key in text for key in (*keys, "SIG.cuda", "sig_color_low", "ICA.params"))
    assert "spelling" not in text
