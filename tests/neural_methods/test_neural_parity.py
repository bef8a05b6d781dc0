"""Networks, losses and pseudo labels, against what rPPG-Toolbox computed."""

import json
import runpy

import numpy as np
import pytest
import torch

import rppgkit
from rppgkit.core.config.model import Model
from rppgkit.core.predictions import Prediction
from rppgkit.dataset.preprocessing.recordings import prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.scoring.windows import score_windows
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.training import losses
from rppgkit.neural_methods.training.tasks import Context
from rppgkit.neural_methods.weights.checkpoint import read_checkpoint
from rppgkit.unsupervised_methods.pseudo_label import pseudo_label
from rppgkit.unsupervised_methods.traces import ColourTraces

SEEDED = [
    *("DeepPhys", "TSCAN", "MTTSCAN", "EfficientPhys", "PhysNet", "PhysFormer", "BigSmall"),
    *("FactorizePhys", "FactorizePhysBig", "iBVPNet", "RhythmFormer", "PhysMamba"),
]
RELEASED = {
    "PhysNet": "PURE_PhysNet_DiffNormalized.pth",
    "FactorizePhys": "PURE_FactorizePhys_FSAM_Res.pth",
    "PhysMamba": "PURE_PhysMamba_DiffNormalized.pth",
}
INFER_CONFIGS = {
    "PhysNet": "PURE_UBFC-rPPG_PHYSNET_BASIC.yaml",
    "FactorizePhys": "PURE_UBFC-rPPG_FactorizePhys_FSAM_Res.yaml",
}


@pytest.fixture(scope="module")
def fixtures(shared):
    return runpy.run_path(str(shared / "reference/models/fixtures.py"))


def clip(fixtures, name):
    inputs = fixtures["make_inputs"](name)
    if name == "BigSmall":
        return np.concatenate([inputs["big"], inputs["small"].repeat(16, 1).repeat(16, 2)], -1)[
            None
        ]
    return inputs["frames"][None]


def assert_matches(found, shared, name, key):
    expected = np.load(shared / f"reference/models/{name}.npz")[key]
    assert np.abs(np.asarray(found[0]) - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.parametrize("name", SEEDED)
def test_seeded_checkpoint_in_and_out_again(cli, shared, fixtures, name):
    original = fixtures["make_checkpoint"](name)
    torch.save(original, f"{name}.pth")
    for signal, found in rppgkit.load_model(f"{name}.pth").predict(clip(fixtures, name)).items():
        assert_matches(found, shared, name, signal)

    assert cli("export", f"{name}.pth", "--format", "toolbox", "--out", "back.pth").status == 0
    exported = torch.load("back.pth")
    assert {k: v.shape for k, v in exported.items()} == {k: v.shape for k, v in original.items()}
    assert all(torch.equal(v, exported[k]) for k, v in original.items() if "qkv_linear" not in k)


@pytest.mark.parametrize("name", RELEASED)
def test_released_checkpoint(shared, fixtures, name):
    model = rppgkit.load_model(shared / "data/toolbox/checkpoints" / RELEASED[name])
    assert_matches(model.predict(clip(fixtures, name))["pulse"], shared, name, "pulse_released")


@torch.no_grad()
def test_factorizephys_without_its_attention(shared, fixtures):
    architecture = NETWORKS["FactorizePhys"]
    network = architecture.build(Model(), architecture.recipe, 3).eval()
    read_checkpoint(shared / "data/toolbox/checkpoints" / RELEASED["FactorizePhys"]).load_into(
        network
    )
    found = network(torch.tensor(clip(fixtures, "FactorizePhys")))["pulse"]
    assert_matches(found, shared, "FactorizePhys", "pulse_released_no_fsam")


def test_losses(shared):
    reference = json.loads((shared / "reference/models/losses.json").read_text())
    angle = 2 * np.pi * np.arange(reference["length"]) / reference["fs"]
    waves = {
        name: signal["offset"]
        + sum(
            s["amplitude"] * np.sin(s["frequency_hz"] * angle + s["phase_rad"])
            for s in signal["sines"]
        )
        for name, signal in reference["signals"].items()
    }

    def loss(network, case, **context):
        outputs, labels = (
            {
                "pulse": torch.tensor(
                    np.array([waves[name] for name in np.atleast_1d(case[side])])
                ).float()
            }
            for side in ("prediction", "label")
        )
        is_derivative = case.get("label_type") == "DiffNormalized"
        return (
            NETWORKS[network]
            .task.loss(outputs, labels, Context(30, is_derivative, **context))
            .mean()
        )

    for case in reference["negative_pearson"]["cases"]:
        assert loss("PhysNet", case) == pytest.approx(case["value"], abs=1e-4)
    for case in reference["rhythmformer"]["cases"]:
        assert loss("RhythmFormer", case) == pytest.approx(case["total"], abs=1e-4)
    for case in reference["physformer"]["cases"]:
        assert loss("PhysFormer", case, epoch=10) == pytest.approx(
            case["total_epochs_0_to_10"], abs=1e-4
        )
        assert loss("PhysFormer", case, epoch=11) == pytest.approx(
            case["total_from_epoch_11"], abs=1e-4
        )
        rates_bpm = losses.welch_rates_bpm(torch.tensor(waves[case["label"]][None]), 30)
        assert rates_bpm == pytest.approx([case["label_bpm"]], abs=1e-4)


def test_pseudo_label(shared):
    reference = np.load(shared / "reference/unsupervised.npz")
    found = pseudo_label(ColourTraces(reference["rgb"][:, None]), 30)
    assert found == pytest.approx(reference["pseudo_label"], abs=1e-9)


@pytest.fixture
def on_real_video(shared, real_cache):
    """The toolbox's config for a released network, and the keys that point it at the real clips."""

    def experiment(name):
        return shared / "data/toolbox/configs/infer_configs" / INFER_CONFIGS[name], {
            "TEST.DATA.DATA_PATH": shared / "data/ubfc-compressed",
            "TEST.DATA.CACHED_PATH": real_cache,
            "TEST.DATA.CACHE_FORMAT": "compact",
            "TEST.DATA.PREPROCESS.CROP_FACE.BACKEND": "HC",
            "TEST.DATA.PREPROCESS.CROP_FACE.DETECTION.DO_DYNAMIC_DETECTION": False,
            # It has no effect, but would give one config crops of its own.
            "TEST.DATA.PREPROCESS.CROP_FACE.DETECTION.DYNAMIC_DETECTION_FREQUENCY": 30,
            "TEST.METRICS": ["MAE"],
            "INFERENCE.MODEL_PATH": shared / "data/toolbox/checkpoints" / RELEASED[name],
            **({"MODEL.FactorizePhys.MD_FSAM": True} if name == "FactorizePhys" else {}),
        }

    return experiment


@pytest.mark.parametrize("name", INFER_CONFIGS)
@pytest.mark.long
def test_the_chunked_labels_of_every_real_clip(on_real_video, toolbox_scores, name):
    data = load_config(*on_real_video(name)).config.test.data
    found = {}
    for recording in prepare_recordings(select_recordings(data, "TEST"), data):
        label, is_derivative = recording.labels["pulse"], name == "PhysNet"
        prediction = Prediction(name, "", "", "", 30, label, label, is_derivative)
        [row] = score_windows(prediction, PROTOCOLS["toolbox"])
        found[recording.id] = row.label_bpm
    expected = toolbox_scores["ubfc-compressed"]
    assert found == pytest.approx(
        {subject: own["scores"][name]["label_bpm"] for subject, own in expected.items()}, abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "subject"), [("PhysNet", "subject4"), ("FactorizePhys", "subject3")]
)
@pytest.mark.long
def test_released_networks_on_real_video(on_real_video, toolbox_scores, name, subject):
    """One whole clip each, since a clip costs seconds. Its SNR depends on every chunk."""
    config, keys = on_real_video(name)
    others = [other for other in toolbox_scores["ubfc-compressed"] if other != subject]
    keys |= {
        "TEST.DATA.FILTERING.USE_EXCLUSION_LIST": True,
        "TEST.DATA.FILTERING.EXCLUSION_LIST": others,
    }
    [row] = rppgkit.run(config, keys).windows.itertuples()
    expected = toolbox_scores["ubfc-compressed"][subject]["scores"][name]
    assert (row.label_bpm, row.estimate_bpm) == pytest.approx(
        (expected["label_bpm"], expected["estimate_bpm"]), abs=1e-3
    )
    assert row.snr_db == pytest.approx(expected["SNR"], abs=0.01)


@pytest.mark.parametrize("name", ["PhysNet", "FactorizePhys"])
def test_estimate_with_a_bare_toolbox_file(cli, shared, name):
    checkpoint = shared / "data/toolbox/checkpoints" / RELEASED[name]
    outcome = cli("estimate", shared / "data/clips/face.mp4", "--checkpoint", checkpoint, "--json")
    [video] = outcome.json["videos"]
    assert (video["method"], video["hr_bpm"]) == (name, pytest.approx(53, abs=3))
