"""Pulse shape, the skin-guided network, and re-identification."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from fakes import beat, clock, known_beats, portrait, ppg, save_outputs
from processes import ROOT

import rppgkit
from rppgkit.dataset.preprocessing.recordings import prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.evaluation.scoring.waveform import shape_matches
from rppgkit.experiment.config.loading import load_config

CONFIGS = ROOT / "configs"


def test_shape_metrics_by_hand():
    first, second = beat(clock(), 60), beat(clock(), 120)
    # Amplitudes (1, 0) against (1, 0.5), and so powers (1, 0) against (1, 0.25).
    found = shape_matches(first, first + 0.5 * second)
    assert list(found.values()) == pytest.approx([1 / 1.25**0.5, 1 / 1.25**0.5, 1 / 1.0625**0.5])
    late = shape_matches(first, beat(clock() - 0.25, 60))
    assert list(late.values()) == pytest.approx([0, 1, 1], abs=1e-9)


def test_any_methods_shape_is_scored_and_drawn():
    wave = beat(clock(30), 60)
    run = rppgkit.evaluate(save_outputs({"a": (-wave, wave)}), out="run")
    scores = [run.results[0].metrics[name].value for name in ("SMM_T", "SMM_F", "SMM_P")]
    assert scores == pytest.approx([-1, 1, 1])
    assert Path("run/plots/overlaid_beats.png").is_file()


def test_reidentification_ranks_noisy_copies_first_and_shuffled_ones_at_chance(cli):
    random, times_s = np.random.default_rng(0), clock(20)
    waves = [ppg(times_s, known_beats(20, bpm)) for bpm in range(55, 95)]
    noisy = {f"p{at}": (wave + random.normal(size=600), wave) for at, wave in enumerate(waves)}
    [found] = cli("reidentify", save_outputs(noisy), "--json", "--out", "out").json["results"]
    assert found["accuracy"][0] == 1
    assert Path("out/rank_accuracy.png").is_file()
    shuffled = {
        f"p{at}": (waves[other], waves[at]) for at, other in enumerate(random.permutation(40))
    }
    [ranking] = rppgkit.reidentify(save_outputs(shuffled))
    assert ranking.accuracies[0] < 0.1
    assert ranking.ranks.mean() == pytest.approx(20.5, abs=5)
    turned = {name: (-np.roll(label, 5), label) for name, (_, label) in noisy.items()}
    assert [
        rppgkit.reidentify(save_outputs(turned), lag_s=s)[0].accuracies[0] > 0.9 for s in (0, 0.3)
    ] == [False, True]
    cli("reidentify", save_outputs({"p0": noisy["p0"]})).refuses("fewer than two")


def skin_config(label_type="DiffNormalized"):
    data = {
        "DATA_PATH": "data",
        "PREPROCESS.RESIZE.W": 24,
        "PREPROCESS.RESIZE.H": 24,
        "PREPROCESS.CHUNK_LENGTH": 30,
        "PREPROCESS.LABEL_TYPE": label_type,
    }
    keys = {
        f"{split}.DATA.{key}": value for split in ("TRAIN", "TEST") for key, value in data.items()
    }
    return {
        **keys,
        "TRAIN.DATA.END": 0.5,
        "TEST.DATA.BEGIN": 0.5,
        "NUM_WORKERS": 1,
        "TEST.METRICS": ["MAE", "SMM_T"],
    }


def appearance(overrides):
    data = load_config(CONFIGS / "networks/SkinCAN.yaml", overrides).config.train.data
    [recording] = prepare_recordings(select_recordings(data, "TRAIN"), data)
    red = recording.clips.frames(0)[-1, ..., 3]
    return red > red.min()  # all that is masked was black


@pytest.mark.long
def test_the_skin_guided_network_learns_from_the_masked_skin(ubfc):
    keys = {**skin_config(), "TRAIN.EPOCHS": 8, "TRAIN.LR": 0.003}
    run = rppgkit.run(CONFIGS / "networks/SkinCAN.yaml", keys)
    assert run.results[0].metrics["MAE"].value < 1
    assert run.results[0].metrics["SMM_T"].value > 0.9
    is_skin = appearance(keys)
    assert is_skin[12:16, 6:18].mean() > 0.8
    assert not is_skin[-2:, :2].any()
    found = rppgkit.estimate("data/subject2/vid.avi", checkpoint=run.checkpoint)
    assert found.hr_bpm == pytest.approx(96, abs=1)

    keys = {**skin_config("Standardized"), "TRAIN.EPOCHS": 1}
    [direct] = rppgkit.run(CONFIGS / "networks/SkinCAN.yaml", keys).predictions
    assert not direct.is_derivative
    assert direct.label == pytest.approx(2**0.5 * beat(clock(), 96), abs=0.05)


@pytest.mark.long
def test_a_segmentation_network_is_trained_and_supplies_the_mask(cli, ubfc):
    picture, skin = portrait()
    upper = skin[..., 0] * (np.arange(144) < 74)[:, None]
    for folder in ("images", "masks"):
        Path(folder).mkdir()
    for number in range(5):
        cv2.imwrite(
            f"images/{number}.jpg", (picture[..., ::-1] * (0.6 + 0.1 * number)).astype(np.uint8)
        )
        cv2.imwrite(f"masks/{number}.png", (255 * upper).astype(np.uint8))
    words = ("--masks", "masks", "--person", "picture", "--steps", 60, "--json")
    trained = cli("skin", "images", *words).json
    assert (trained["held_out"], trained["iou"] > 0.7) == (1, True)
    is_skin = appearance(
        {
            **skin_config(),
            "TRAIN.DATA.PREPROCESS.REGION.NAME": "parsing",
            "TRAIN.DATA.PREPROCESS.REGION.MODEL": "skin.onnx",
        }
    )
    assert is_skin[:12].sum() > 3 * is_skin[12:].sum()
    by_mesh = cli("skin", "images", "--steps", 1, "--out", "mesh.onnx")
    assert "model-labelled" in by_mesh.out
    Path("masks/3.png").unlink()
    cli("skin", "images", "--masks", "masks", "--out", "other.onnx").refuses("3.jpg")
