"""SkinCAN against its authors' code and weights."""

import numpy as np
import pytest
import torch
from fakes import reference_clip
from processes import ROOT

import rppgkit
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics, normalise_frames
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.registry import NETWORKS

NAME = "skincan/UBFC-PHYS_SkinCAN_derivative"
FILE = "data/weights/skincan-ubfc-phys.pt"
CONFIG = ROOT / "configs/networks/SkinCAN.yaml"
FIRST_TYPES = {
    f"{split}.DATA.PREPROCESS.DATA_TYPE": ["DiffNormalized", "SkinStandardized"]
    for split in ("TRAIN", "VALID", "TEST")
}


def inputs(crops, n_frames):
    """Motion and appearance, under the mask for which there are reference values."""
    mask = np.zeros_like(crops[..., :1])
    mask[:, 8:64, 12:60] = 255
    masked, types = np.concatenate([crops, mask], -1), NETWORKS["SkinCAN"].recipe.data_types
    return normalise_frames(masked, n_frames, types, PixelStatistics.of([masked], has_mask=True))


def test_it_has_as_many_parameters_as_its_authors_network():
    assert sum(p.numel() for p in rppgkit.create_network("SkinCAN").parameters()) == 795_619


def test_the_inputs_and_outputs_are_its_authors(shared):
    reference = np.load(shared / "reference/other-models.npz")
    clip = inputs(reference_clip(1, 9, 72), 8)
    found = {
        "skincan_motion0": clip[0, ..., :3],
        "skincan_appearance0": clip[0, ..., 3:],
        "skincan_output": rppgkit.load_model(shared / FILE).predict(clip[None])["pulse"][0],
    }
    for key, values in found.items():
        assert abs(values - reference[key]).max() < 1e-4 * abs(reference[key]).max()


def test_a_black_pixel_spoils_no_other_and_the_last_frame_has_no_difference():
    crops = reference_clip(1, 3, 72)
    whole = inputs(crops, 3)
    crops[:, 0, 0] = 0
    spotted = inputs(crops, 3)
    assert spotted[:2, 1:, :, :3].std() > 0.005
    assert spotted[:, 1:] == pytest.approx(whole[:, 1:], abs=1e-4)
    assert not spotted[2, ..., :3].any()
    assert not inputs(np.zeros_like(crops), 3).any()


def test_the_authors_file_is_known_by_its_keys_and_written_back_as_it_was(cli, shared):
    theirs = torch.load(shared / FILE, "cpu")
    torch.save({f"module.{key}": value for key, value in theirs.items()}, "mine.pt")
    assert cli("export", "mine.pt", "--format", "toolbox", "--out", "back.pth").status == 0
    torch.testing.assert_close(torch.load("back.pth"), dict(theirs), rtol=0, atol=0)


@pytest.mark.parametrize("overrides", [{}, FIRST_TYPES])
@pytest.mark.parametrize("key", ["INFERENCE.MODEL_PATH", "MODEL.RESUME"])
def test_a_config_gives_the_authors_weights_their_own_clips(cli, mirror, key, overrides):
    cli("fetch", NAME)
    mode = "train_and_test" if key == "MODEL.RESUME" else "only_test"
    loaded = load_config(
        CONFIG, {**overrides, "TOOLBOX_MODE": mode, key: NAME}, open_checkpoint=True
    )
    for data in loaded.config.data_in_use().values():
        assert data.preprocess == NETWORKS["SkinCAN"].recipe
    assert sum("layers of its authors" in text for text in loaded.warnings) == bool(overrides)


def test_a_training_with_the_first_layers_is_told_so():
    assert load_config(CONFIG).warnings == ()
    assert "layers of rppgkit's first release" in load_config(CONFIG, FIRST_TYPES).warnings[0]


@pytest.mark.long
def test_the_fetched_weights_read_a_real_face(cli, mirror, shared):
    cli("fetch", NAME)
    outcome = cli("estimate", shared / "data/clips/face.mp4", "--checkpoint", NAME, "--json")
    assert outcome.json["videos"][0]["hr_bpm"] == pytest.approx(53, abs=3)
