"""Clips, networks and losses for a training loop that is not ours."""

import runpy
from dataclasses import astuple

import numpy as np
import pytest
import torch
from fakes import beat, clock
from processes import ROOT
from torch.utils.data import DataLoader

import rppgkit

CLIPS = {"CHUNK_LENGTH": 100, "RESIZE": {"W": 8, "H": 8}, "CROP_FACE": {"DO_CROP_FACE": False}}
DATA = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "FS": 30, "PREPROCESS": CLIPS}
CONFIG = {"NUM_WORKERS": 1, "DATA": DATA, "TRAIN.AUGMENT.NOISE": 2}


def test_the_example_learns_and_scores(capsys):
    example = ROOT / "examples/my_training_loop.py"
    assert len(example.read_text().splitlines()) <= 30
    runpy.run_path(str(example))
    _, n_recordings, mae_bpm, macc = map(float, capsys.readouterr().out.splitlines()[-1].split())
    assert n_recordings == 2 and mae_bpm < 3 and macc > 0.8


def test_clips_reach_spawned_workers_and_only_training_is_augmented(ubfc, caplog):
    train, test = (rppgkit.clip_dataset(CONFIG, split) for split in ("train", "test"))
    assert "Both TRAIN and TEST have subject1" in caplog.text
    assert not torch.equal(train[0]["clip"], train[0]["clip"])
    [batch] = DataLoader(test, 6, num_workers=1, multiprocessing_context="spawn")
    assert batch["recording"] == ["subject1"] * 3 + ["subject2"] * 3
    assert torch.equal(batch["clip"][-1], test[-1]["clip"]) and batch["clip"].shape == (
        6,
        100,
        8,
        8,
        3,
    )
    assert np.allclose(batch["pulse"][3:].ravel(), beat(clock(), 96), atol=1e-4)
    assert (test.fps, test.is_derivative, len(list(test))) == (30, False, 6)


@pytest.mark.parametrize(
    ("split", "keys", "words"),
    [
        ("val", {}, "Did you mean valid"),
        ("train", {"K_FOLD.COUNT": 3}, "K_FOLD.INDEX must name one fold"),
        ("valid", {"K_FOLD.COUNT": 3, "K_FOLD.INDEX": 1}, "USE_LAST_EPOCH must be False"),
        ("train", {"TOOLBOX_MODE": "only_test"}, "has no TRAIN split"),
        ("valid", {"VALID.DATA.FS": 0}, "VALID.DATA.FS must be above 0"),
    ],
)
def test_a_split_that_is_not_there(split, keys, words):
    with pytest.raises(rppgkit.ConfigError, match=words):
        rppgkit.clip_dataset(CONFIG, split, keys)


def test_a_network_has_its_published_shape_unless_told_otherwise():
    rtrppg = rppgkit.create_network("rtrppg", seed=1)
    assert sum(p.numel() for p in rtrppg.parameters()) == 213_633  # as in its authors' code
    assert astuple(rtrppg.clip_shape) == (128, 8, 8, 3)
    twin = rppgkit.create_network("RTrPPG", seed=1)
    assert torch.equal(next(rtrppg.parameters()), next(twin.parameters()))
    small = rppgkit.create_network("TS-CAN", height=36, width=36, chunk_length=8, frame_depth=4)
    assert small(torch.rand(2, 8, 36, 36, 6))["pulse"].shape == (2, 8)
    with pytest.raises(rppgkit.InputError, match="batch, time, height, width, 6"):
        small(torch.rand(2, 6, 8, 36, 36))
    for settings, words in (
        ({"frame_dept": 4}, "Did you mean frame_depth"),
        ({"height": 0}, "must"),
    ):
        with pytest.raises(rppgkit.InputError, match=words):
            rppgkit.create_network("TS-CAN", **settings)


def test_every_networks_loss_by_name(cli):
    label, other = (torch.tensor(beat(clock(6), bpm)).float().repeat(2, 1) for bpm in (70, 110))
    for name in [*cli("list", "--json").json["networks"], "mse"]:
        loss = rppgkit.create_loss(name, 30)
        assert loss({"pulse": label}, {"pulse": label, "recording": "ab"}) < loss(other, label), (
            name
        )
    assert rppgkit.create_loss("Pearson")(-label, label) == pytest.approx(2)
    with pytest.raises(rppgkit.InputError, match=r"\(batch, time\)"):
        loss(label[..., None], label)
