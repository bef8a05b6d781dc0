"""Training from labels that hold a heart rate and no waveform."""

import numpy as np
import pytest
import torch
from fakes import beat, clock, face_frames, write_video
from processes import without_workers  # noqa: F401

import rppgkit
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.training.losses import frequency_loss
from rppgkit.neural_methods.training.rate_labels import with_rate_labels
from rppgkit.neural_methods.training.tasks import Context

RATES_BPM = (55, 130, 70, 115, 85, 100, 62, 108)
ALL_RATES = "hr hr hr hr hr ppg ppg ppg"


def tones(*rates_bpm, delay_s=0.0):
    return torch.tensor(np.array([beat(clock() - delay_s, bpm) for bpm in rates_bpm])).float()


def test_the_frequency_loss_is_the_log_of_the_share_at_the_labels_rate():
    label = tones(72, 72, 72)
    outputs = torch.cat([-3 * tones(72, delay_s=0.2), tones(72) + tones(120), tones(120)])
    right, half, wrong = frequency_loss(outputs, label, 30).neg().exp().tolist()
    # The main lobe of an untapered tone holds 90.3% of its power.
    assert (right, half, wrong) == pytest.approx((0.903, 0.903 / 2, 0), abs=0.01)


@pytest.mark.parametrize("name", list(NETWORKS))
def test_a_wave_keeps_the_networks_own_loss_and_a_rate_teaches_no_phase(name):
    own = NETWORKS[name].task
    context = Context(30, False, facts={"has_wave": torch.tensor([True, False])})

    def loss_and_gradient(task, label):
        output = (tones(80, 80) + tones(100, 100)).requires_grad_()
        losses = task.loss({"pulse": output}, {"pulse": label}, context)
        return losses, torch.autograd.grad(losses.sum(), output)[0]

    plain = loss_and_gradient(own, tones(80, 80))
    mixed = loss_and_gradient(with_rate_labels(own, True), tones(80, 80))
    turned = loss_and_gradient(with_rate_labels(own, True), -tones(80, 80))
    for found, with_wave, with_rate in zip(mixed, plain, turned, strict=True):
        torch.testing.assert_close(found, torch.stack([with_wave[0], with_rate[1]]))
    assert mixed[1][1].any()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Eight videos, each with a monitor's rates and with a sensor's wave."""
    root = tmp_path_factory.mktemp("rates")
    for number, bpm in enumerate(RATES_BPM):
        write_video(root / f"{number}.avi", face_frames(clock(), bpm)[:, 32:112:4, 24:104:4])
        rates = "".join(f"{second},{bpm}\n" for second in range(10))
        (root / f"hr{number}.csv").write_text(f"time,hr\n{rates}")
        wave = np.transpose([clock(), beat(clock(), bpm)])
        np.savetxt(root / f"ppg{number}.csv", wave, delimiter=",", header="time,ppg", comments="")
    return root


def experiment(home, kinds, chunk=90):
    """Five people to train on, one to validate on and two to test on."""
    rows = [f"{number}.avi,{kind}{number}.csv\n" for number, kind in enumerate(kinds.split())]
    manifest = home / "manifest.csv"
    manifest.write_text("".join(["video,label\n", *rows]))
    preprocess = {
        "DATA_TYPE": ["Raw"],
        "LABEL_TYPE": "Standardized",
        "CHUNK_LENGTH": chunk,
        "RESIZE": {"H": 6, "W": 6},
        "CROP_FACE": {"DO_CROP_FACE": False},
    }
    data = {"DATASET": "Custom", "DATA_PATH": str(manifest), "FS": 30, "PREPROCESS": preprocess}
    return {
        "TOOLBOX_MODE": "train_and_test",
        "DEVICE": "cpu",
        "NUM_WORKERS": 1,
        "MODEL.NAME": "PulseCells",
        "DATA": {**data, "CACHED_PATH": str(home / "cache"), "CACHE_FORMAT": "compact"},
        "TRAIN": {"EPOCHS": 3, "LR": 0.02, "PLOT_LOSSES_AND_LR": False, "DATA": {"END": 0.625}},
        "VALID": {"DATA": {"BEGIN": 0.625, "END": 0.75}},
        "TEST": {"USE_LAST_EPOCH": False, "METRICS": ["MAE"], "DATA": {"BEGIN": 0.75}},
    }


def assert_upright(run):
    assert list(run.windows.estimate_bpm) == pytest.approx([62, 108], abs=2)
    assert min(np.corrcoef(p.pulse, p.label)[0, 1] for p in run.predictions) > 0.7


@pytest.fixture(scope="module")
def from_rates(home):
    return rppgkit.run(experiment(home, ALL_RATES), {"SEED": 1}, out=home / "run")


@pytest.fixture
def upside_down(from_rates):
    content = torch.load(from_rates.checkpoint)
    content["weights"]["smooth.weight"] *= -content["training"].pop("sign")
    torch.save(content, "upside_down.pth")
    return {"MODEL.RESUME": "upside_down.pth", "TRAIN.EPOCHS": 1, "TRAIN.LR": 1e-4}


def test_rates_alone_teach_and_the_run_says_so(from_rates):
    assert_upright(from_rates)
    training = from_rates.summary["training"]
    assert (training["rate_labels"], training["learnt_waveform"]) == (5, False)
    assert training["losses"][-1] < training["losses"][0]
    assert "5 recordings with a heart rate and no waveform" in from_rates.summary["warnings"][-1]


def test_the_skin_turns_a_wave_over_wherever_its_checkpoint_is_used(home, upside_down):
    config = experiment(home, ALL_RATES)
    run = rppgkit.run(config, upside_down)
    assert_upright(run)
    assert run.summary["training"]["sign"] == -1
    keys = {"TOOLBOX_MODE": "only_test", "INFERENCE.MODEL_PATH": run.checkpoint}
    for again in (rppgkit.run(config, keys), rppgkit.run(config, upside_down)):
        assert np.array_equal(again.predictions[0].pulse, run.predictions[0].pulse)


def test_waves_beside_rates_set_the_sign_and_both_validate(home, upside_down):
    run = rppgkit.run(experiment(home, "hr ppg hr ppg hr hr ppg ppg"), upside_down)
    assert_upright(run)
    training = run.summary["training"]
    assert (training["rate_labels"], training["learnt_waveform"]) == (3, True)
    assert "VALID has 1 recording with a heart rate" in run.summary["warnings"][-1]


def test_a_clip_too_short_for_a_spectrum_is_refused(home):
    with pytest.raises(rppgkit.InputError, match=r"CHUNK_LENGTH is 30.*at least 60"):
        rppgkit.run(experiment(home, ALL_RATES, chunk=30))
