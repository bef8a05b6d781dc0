"""Against what rPPG-Toolbox computed on real recordings."""

import json

import cv2
import numpy as np
import pytest
import yaml

import rppgkit
from rppgkit.core.config.layers import read_file
from rppgkit.core.config.merging import merge_config
from rppgkit.core.predictions import Prediction
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.scoring.windows import score_windows
from rppgkit.experiment.config.loading import load_config
from rppgkit.unsupervised_methods.registry import METHODS
from rppgkit.unsupervised_methods.traces import ColourTraces

TOOLBOX_METHODS = ["GREEN", "ICA", "CHROM", "POS", "LGI", "PBV", "OMIT"]


@pytest.mark.parametrize("method", TOOLBOX_METHODS)
def test_waveform_and_scores(shared, toolbox_scores, method):
    reference = np.load(shared / "reference" / "unsupervised.npz")
    pulse = METHODS[method](ColourTraces(reference["rgb"][:, None]), 30)[0]
    assert abs(np.corrcoef(pulse, reference[method])[0, 1]) >= 0.999

    prediction = Prediction(method, "", "", "", 30, pulse, reference["label"])
    [row] = score_windows(prediction, PROTOCOLS["toolbox"])
    expected = toolbox_scores["unsupervised.npz"][method]
    assert (row.label_bpm, row.estimate_bpm) == pytest.approx(
        (expected["label_bpm"], expected["estimate_bpm"])
    )
    assert (row.snr_db, row.macc) == pytest.approx((expected["SNR"], expected["MACC"]), abs=1e-4)


@pytest.fixture
def run_toolbox_config(shared, real_cache):
    def run(**data):
        data |= {"DATA_PATH": shared / "data/ubfc-compressed", "CACHED_PATH": real_cache}
        return rppgkit.run(
            shared / "data/toolbox/configs/infer_configs/UBFC-rPPG_UNSUPERVISED.yaml",
            {"UNSUPERVISED.METRICS": ["MAE"]} | {f"UNSUPERVISED.DATA.{k}": data[k] for k in data},
        )

    return run


def test_the_toolboxs_own_config_gives_its_normalised_clips(
    run_toolbox_config, toolbox_scores, real_cache
):
    """Of one recording, since each takes 300 MB."""
    types = {"PREPROCESS.DATA_TYPE": ["Raw", "Standardized", "DiffNormalized"]}
    run = run_toolbox_config(END=0.125, EXP_DATA_NAME="normalised", **types)
    [subject] = run.recordings.recording
    [path] = real_cache.glob(f"normalised_clips_*/{subject}_input0.npy")
    raw, standardized, difference = np.split(np.load(path), 3, axis=-1)
    path.unlink()
    figures = toolbox_scores["ubfc-compressed"][subject]
    assert raw.mean(dtype=float) == pytest.approx(figures["raw_mean"], rel=1e-6)
    assert raw.std(dtype=float) == pytest.approx(figures["raw_std"], rel=1e-6)
    assert [np.abs(part).mean(dtype=float) for part in (standardized, difference)] == (
        pytest.approx(
            [figures["standardized_abs_mean"], figures["diff_normalized_abs_mean"]], rel=1e-5
        )
    )


def test_the_toolboxs_own_config_gives_its_boxes_crops_and_rates(
    run_toolbox_config, toolbox_scores
):
    run = run_toolbox_config(CACHE_FORMAT="compact")
    expected = toolbox_scores["ubfc-compressed"]
    crops = crop_folder(load_config(run.folder / "config.yaml").config.unsupervised.data).path
    for subject, figures in expected.items():
        boxes = np.load(crops / f"{subject}_track.npz")["boxes_xywh"]
        assert boxes.tolist() == [figures["box_xywh"]] * figures["frames"]
        mean, deviation = cv2.meanStdDev(np.load(crops / f"{subject}.npy").reshape(-1, 72))
        assert mean.item() == pytest.approx(figures["raw_mean"], rel=1e-6)
        assert deviation.item() == pytest.approx(figures["raw_std"], rel=1e-6)

    assert len(run.windows) == 56
    misses = 0
    for row in run.windows.itertuples():
        scores = expected[row.recording]["scores"][row.method]
        assert row.label_bpm == pytest.approx(scores["label_bpm"], abs=1e-3)
        # PBV solves a system so ill-conditioned that rounding in the mean colours shows.
        tolerance_db = 0.25 if row.method == "PBV" else 0.01
        assert row.snr_db == pytest.approx(scores["SNR"], abs=tolerance_db)
        misses += abs(row.estimate_bpm - scores["estimate_bpm"]) > 1e-3
    assert misses <= 3


@pytest.mark.parametrize(("protocol", "mae"), [("toolbox-2023", 0.9835), ("toolbox", 2.6576)])
def test_saved_deepphys_outputs(cli, shared, toolbox_scores, protocol, mae):
    saved = shared / "data/toolbox/PURE_PURE_UBFC_deepphys_outputs.pickle"
    summary = cli("evaluate", saved, "--protocol", protocol, "--json").json
    [result] = summary["results"]
    assert (summary["protocol"]["name"], result["recordings"]) == (protocol, 42)
    ours = {name: score["value"] for name, score in result["metrics"].items()}
    ours["MAE_se"] = result["metrics"]["MAE"]["se"]
    assert round(ours["MAE"], 4) == mae
    for name, value in toolbox_scores["deepphys_outputs"][protocol].items():
        assert ours[name] == pytest.approx(value, abs=1e-4)


def test_every_toolbox_key_is_known_and_has_its_default(shared, tmp_path):
    from rppgkit.core.config.merging import dump_config
    from rppgkit.core.config.schema import Config

    defaults = json.loads((shared / "reference/config-defaults.json").read_text())
    (tmp_path / "defaults.yaml").write_text(yaml.safe_dump(defaults))
    (tmp_path / "ours.yaml").write_text(dump_config(Config()))
    theirs, ours = (
        merge_config(read_file(tmp_path / n), tmp_path / n).config
        for n in ("defaults.yaml", "ours.yaml")
    )
    assert theirs == ours


def test_every_toolbox_experiment_passes_the_check(cli, shared):
    files = sorted(shared.glob("data/toolbox/configs/*/*.yaml"))
    assert len(files) == 128
    assert [file.name for file in files if cli("--config", file, "--check").status] == []


def test_estimate_on_a_real_face(cli, shared):
    [video] = cli("estimate", shared / "data/clips/face.mp4", "--json").json["videos"]
    assert video["hr_bpm"] == pytest.approx(53, abs=3)
    assert video["reliable"]
