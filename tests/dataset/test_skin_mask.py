"""The region `skin`, on drawn spectacles, beards and fringes. With `-s` the scores are printed."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from fakes import BLOOD, beat, clock
from occluders import OCCLUDERS, SIZE_WH, TONES, bare_portrait, filmed, occluded

import rppgkit
from rppgkit.core.config.data import SKIN_TYPE, CropFace, Preprocess, Region, Resize
from rppgkit.core.config.model import Model
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.dataset.faces.scan import FaceScanner, sampled_region
from rppgkit.dataset.video import Frame
from rppgkit.estimation.estimators import choose_estimator
from rppgkit.estimation.options import Options
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.weights.description import Description

SKINCAN = Path(__file__).parents[2] / "configs/networks/SkinCAN.yaml"


def masks(pictures, region="skin", detector="MediaPipe"):
    """As a network gets them with its crops, which here are the whole pictures."""
    preprocess = Preprocess(
        data_types=(SKIN_TYPE,),
        crop_face=CropFace(do_crop_face=False),
        region=Region(region),
        resize=Resize(*SIZE_WH),
    )
    scanner = FaceScanner(SimpleNamespace(name="drawn"), preprocess, detector)
    frames = (Frame(n / 30, picture.copy) for n, picture in enumerate(pictures))
    return np.array([crop[..., 3] > 127 for crop in scanner.crops(frames)])


@cache
def bare_face():
    """The mesh's hull on the portrait, before anything is drawn on it."""
    return masks([filmed(bare_portrait())], "hull")[0]


def scores(name, region="skin", detector="MediaPipe"):
    """For each tone: the IoU with the skin that shows, and the share of the occluder left in."""
    rows = []
    for number, tone in enumerate(TONES):
        picture, covered = occluded(name, tone, seed=4 * list(OCCLUDERS).index(name) + number)
        [found], skin = masks([filmed(picture)], region, detector), bare_face() & ~covered
        on_face = covered & bare_face()
        iou = (found & skin).sum() / (found | skin).sum()
        rows.append((iou, (found & on_face).sum() / max(on_face.sum(), 1)))
    print(f"\n{name}, {region}, {detector}:", *np.round(rows, 2).T)
    return np.array(rows).T


@pytest.mark.parametrize("name", OCCLUDERS)
def test_what_covers_the_skin_is_left_out_in_every_tone(name):
    ious, left_in = scores(name)
    assert ious.min() > (0.82 if name == "nothing" else 0.73)
    # These three have the skin's own colour or brightness in one tone or two.
    most = 0.4 if name in ("metal frames", "sunglasses", "brown beard") else 0.15
    assert left_in.max() < most
    assert left_in.mean() < most / 2
    _, left_in_hull = scores(name, "hull")
    assert name == "nothing" or left_in_hull.min() > 0.6


@pytest.mark.parametrize("name", ["dark beard", "black fringe"])
def test_hair_is_left_out_without_the_mesh(name):
    ious, left_in = scores(name, detector="HC")
    assert ious.min() > 0.55
    assert left_in.max() < 0.05


def test_noise_does_not_make_the_mask_flicker():
    picture, _ = occluded("brown beard", "brown")
    found = masks(filmed(picture, seed) for seed in range(40))
    assert (found[1:] ^ found[:-1]).sum(axis=(1, 2)).max() < 0.015 * found[0].sum()


def test_a_grey_picture_and_half_a_face_have_their_skin():
    picture, covered = occluded("dark beard", "medium")
    [grey] = masks([filmed(picture).mean(axis=2, keepdims=True).repeat(3, 2).astype(np.uint8)])
    assert grey[bare_face() & ~covered].mean() > 0.75
    assert grey[covered].mean() < 0.05
    [cut_off] = masks([np.ascontiguousarray(filmed(picture)[:, 65:])])
    assert cut_off.mean() > 0.1


def test_a_beard_that_flickers_does_not_set_the_rate():
    picture, covered = occluded("grey beard", "medium")
    pulse, flicker = (beat(clock(6, 15), bpm)[:, None, None, None] for bpm in (72, 120))
    frames = picture * np.where(covered[..., None], 1 + 0.08 * flicker, 1 + 0.01 * BLOOD * pulse)
    frames = np.array([filmed(frame, seed) for seed, frame in enumerate(frames)])
    rates_bpm = [rppgkit.estimate(frames, "GREEN", fps=15, roi=r).hr_bpm for r in ("hull", "skin")]
    assert rates_bpm == pytest.approx([120, 72], abs=2)


def test_a_new_training_gets_the_new_mask_and_a_cache_of_its_own(ubfc):
    def train_data(**keys):
        paths = {f"{split}.DATA.DATA_PATH": "data" for split in ("TRAIN", "TEST")}
        return load_config(SKINCAN, paths | keys).config.train.data

    data, by_hull = train_data(), train_data(**{"TRAIN.DATA.PREPROCESS.REGION.NAME": "hull"})
    assert [d.preprocess.region.name for d in (data, by_hull)] == ["skin", "hull"]
    unnamed = replace(data, preprocess=replace(data.preprocess, region=Region()))
    assert crop_folder(data) not in (crop_folder(unnamed), crop_folder(by_hull))


@pytest.mark.parametrize(
    ("stored", "used"), [("crop", "hull"), ("skin", "skin"), ("hsv", "hsv"), ("parsing", "hull")]
)
def test_a_checkpoint_keeps_the_mask_that_it_was_trained_on(ubfc, caplog, stored, used):
    """The first release stored "crop", the default, and masked by the hull."""
    architecture = NETWORKS["SkinCAN"]
    preprocess = replace(architecture.recipe, region=Region(stored))
    network = architecture.build(Model(), preprocess, 6)
    described = Description("SkinCAN", Model("SkinCAN"), preprocess, 30, 6, ("pulse",))
    torch.save({**described.to_plain(), "weights": network.state_dict()}, "a.pth")
    keys = {
        "TOOLBOX_MODE": "only_test",
        "INFERENCE.MODEL_PATH": "a.pth",
        "TEST.DATA.DATA_PATH": "data",
    }
    checked = load_config(SKINCAN, keys, open_checkpoint=True)
    tested = checked.config.test.data.preprocess
    estimated = choose_estimator(None, "a.pth", Options()).preprocess
    assert [sampled_region(p).name for p in (tested, estimated)] == [used, used]
    for warnings in (" ".join(checked.warnings), caplog.text):
        assert ("Name that parser again" in warnings) == (stored == "parsing")
