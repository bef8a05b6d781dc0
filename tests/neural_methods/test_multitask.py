"""Respiration and action units, from the data to the scores."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fakes import beat, clock
from processes import ROOT
from sklearn import metrics

import rppgkit
from rppgkit.core.predictions import Prediction, SignalPair
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.results import evaluate_predictions
from rppgkit.evaluation.scoring.action_units import score_action_units

CONFIGS = ROOT / "configs"


def test_action_unit_scores_equal_scikit_learns():
    random = np.random.default_rng(0)
    present = random.uniform(size=(200, 12)) < 0.3
    logits = present + random.normal(-0.5, 0.6, present.shape)
    logits[:, 0] = -1  # occurs, and is never predicted
    logits[:, 11], present[:, 11] = -1, False
    scores = score_action_units(
        [SignalPair(logits[:50], present[:50]), SignalPair(logits[50:], present[50:])]
    )
    f1 = 100 * metrics.f1_score(present[:, :11], logits[:, :11] >= 0, average=None)
    precision = 100 * metrics.precision_score(
        present[:, :11], logits[:, :11] >= 0, average=None, zero_division=0
    )
    *units, never, mean = scores.values()
    assert [unit["F1"] for unit in units] == pytest.approx(f1)
    assert [unit["precision"] for unit in units] == pytest.approx(precision)
    assert never == {"F1": None, "precision": None, "accuracy": 100}
    accuracy = 100 * np.mean(present == (logits >= 0))
    assert mean == pytest.approx(
        {"F1": f1.mean(), "precision": precision.mean(), "accuracy": accuracy}
    )


@pytest.mark.parametrize(("seconds", "mae"), [(60, pytest.approx(9, abs=0.9)), (12, None)])
def test_respiration_is_scored_in_its_own_band(seconds, mae):
    times_s = clock(seconds)
    pulse = beat(times_s, 70)
    predicted, label = (np.diff(beat(times_s, rate) + 2 * pulse) for rate in (9, 18))
    others = {"respiration": SignalPair(predicted, label)}
    prediction = Prediction("net", "set", "a", "a", 30, pulse, pulse, True, others=others)
    [result] = evaluate_predictions([prediction], [], PROTOCOLS["toolbox"], ["MAE"]).results
    assert result.respiration.metrics["MAE"].value == mae


def both(settings):
    return {
        f"{split}.DATA.{key}": value
        for split in ("TRAIN", "TEST")
        for key, value in settings.items()
    }


@pytest.mark.long
def test_bigsmall_learns_action_units_and_scores_breathing(cli):
    data = {
        "DATASET": "Synthetic",
        "FS": 10,
        "SYNTHETIC.SUBJECTS": 10,
        "SYNTHETIC.SIZE": 48,
        "SYNTHETIC.FACE_WIDTH": 1,  # so that nothing but the face is there to learn from
        "SYNTHETIC.PULSE_DEPTH": 0.03,
        "SYNTHETIC.NOISE": 1,
        "SYNTHETIC.ACTION_UNITS": True,
        "PREPROCESS.CROP_FACE.DO_CROP_FACE": False,
        "PREPROCESS.RESIZE.H": 48,
        "PREPROCESS.RESIZE.W": 48,
    }
    training = {
        "TRAIN.EPOCHS": 20,
        "TRAIN.BATCH_SIZE": 8,
        "TRAIN.DATA.END": 0.8,
        "TEST.METRICS": ["MAE"],
    }
    run = rppgkit.run(CONFIGS / "networks/BigSmall.yaml", {**both(data), **training}, out="run")
    [result] = run.results
    assert result.action_units["mean"]["accuracy"] > 67  # never saying yes gives 60
    assert result.action_units["mean"]["F1"] > 62  # always saying yes gives 57
    assert 10 <= pd.read_csv("run/respiration.csv").label_bpm[0] <= 24
    assert rppgkit.evaluate("run").results[0].action_units == result.action_units
    for text in (cli("evaluate", "run").out, Path("run/report.html").read_text()):
        assert "Respiration" in text
        assert "AU24" in text


def test_mtts_can_learns_to_follow_breathing():
    size = {"PREPROCESS.RESIZE.H": 16, "PREPROCESS.RESIZE.W": 16, "PREPROCESS.CHUNK_LENGTH": 10}
    # At a low frame rate, the same seconds cost less, and a breath moves further in each step.
    data = {"DATASET": "Synthetic", "SYNTHETIC.SUBJECTS": 8, "FS": 10, **size}
    data |= {"SYNTHETIC.SIZE": 64, "SYNTHETIC.FACE_WIDTH": 0.7, "SYNTHETIC.NOISE": 1}
    data |= {"PREPROCESS.CROP_FACE.DO_CROP_FACE": False}
    training = {"TRAIN.EPOCHS": 3, "TRAIN.LR": 2e-3, "TRAIN.DATA.END": 0.8, "TEST.METRICS": ["MAE"]}
    run = rppgkit.run(CONFIGS / "networks/MTTS-CAN.yaml", {**both(data), **training})
    assert np.mean([np.corrcoef(*p.others["respiration"])[0, 1] for p in run.predictions]) > 0.3


def test_a_head_without_labels_is_named_and_never_scored(ubfc):
    data = {"DATA_PATH": "data", "PREPROCESS.RESIZE.H": 16, "PREPROCESS.RESIZE.W": 16}
    run = rppgkit.run(CONFIGS / "networks/MTTS-CAN.yaml", {**both(data), "TRAIN.EPOCHS": 1})
    assert "TRAIN has no labels for respiration" in run.summary["warnings"][0]
    assert run.results[0].respiration is None
    assert rppgkit.load_model(run.checkpoint).description.signals == ("pulse",)


def test_the_toolboxs_bigsmall_cache(shared):
    """Trained on its pseudo column, and tested on the blood pressure, as the toolbox does."""
    name = "BigSmall_BP4DPlus_Big144_Small9_ChunkLen3_AUSubset_rPPGToolbox"
    folder, times_s = Path("cache", name), clock(18, 25)
    folder.mkdir(parents=True)
    Path("cache/DataFileLists").mkdir()
    labels = np.zeros((len(times_s), 49))
    labels[:, [0, 5, 48]] = np.column_stack([beat(times_s, bpm) for bpm in (66, 15, 120)])
    labels[:, 8] = 1
    random = np.random.default_rng(0)
    for recording, fold in (("F001T1", "Fold1_Train"), ("F003T1", "Fold1_Test")):
        for k, label in enumerate(np.split(labels, 150)):
            streams = {0: np.zeros((3, 32, 32, 3)), 1: random.normal(size=(3, 2, 2, 3))}
            (folder / f"{recording}_input{k}.pickle").write_bytes(pickle.dumps(streams))
            np.save(folder / f"{recording}_label{k}.npy", label)
        listed = pd.DataFrame({"input_files": list(folder.glob(f"{recording}_input*"))})
        listed.to_csv(f"cache/DataFileLists/{name}_0.0_1.0_{fold}.csv")
    sizes = {"BIG_H": 32, "BIG_W": 32, "SMALL_H": 2, "SMALL_W": 2}
    data = {
        "CACHED_PATH": "cache",
        **{f"PREPROCESS.BIGSMALL.RESIZE.{k}": v for k, v in sizes.items()},
    }
    run = rppgkit.run(
        shared / "data/toolbox/configs/train_configs/BP4D_BP4D_BIGSMALL_FOLD1.yaml",
        {**both(data), "TRAIN.EPOCHS": 1, "TEST.DATA.EXP_DATA_NAME": name, "TEST.METRICS": ["MAE"]},
    )
    assert (list(run.windows.recording), run.results[0].label_source) == (["F003T1"], "contact")
    assert run.windows.label_bpm[0] == pytest.approx(66, abs=2)
    assert pd.read_csv(run.folder / "respiration.csv").label_bpm[0] == pytest.approx(15, abs=1.5)
    assert run.predictions[0].others["action_units"].label.mean(axis=0).tolist() == [1] + [0] * 11
