"""Training by TRAIN.OBJECTIVE contrast and sinc, on videos that have no label file."""

import socket
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import torch
from fakes import BLOOD, beat, clock
from processes import start, without_workers  # noqa: F401

import rppgkit
from rppgkit.core.config.schema import Augment, Sinc
from rppgkit.dataset.preprocessing.recordings import Needs, prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.sinc import SincLoader
from rppgkit.neural_methods.training.tasks import Context

CONFIGS = Path(__file__).resolve().parents[2] / "configs" / "self_supervised"
TRAIN_BPM, TEST_BPM = (55, 130, 70, 115, 85, 100), (62, 108)


def write_skin(path, bpm, with_label):
    """A patch of skin, under a light that wavers by more than the pulse changes it."""
    random, times_s = np.random.default_rng(bpm), clock(12.1)
    light = np.convolve(random.normal(0, 0.005, len(times_s)), np.ones(5), "same")
    gain_TC = 1 + light[:, None] - 0.01 * BLOOD * beat(times_s, bpm)[:, None]
    frames = gain_TC[:, None, None] * [180, 130, 110] + random.normal(0, 1, (len(light), 12, 12, 3))
    path.parent.mkdir(exist_ok=True)
    np.save(path, np.rint(frames).astype(np.uint8))
    if with_label:
        np.savetxt(path.with_suffix(".txt"), beat(times_s, bpm))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    home = tmp_path_factory.mktemp("objectives")
    for folder, rates_bpm in (("bare", TRAIN_BPM), ("test", TEST_BPM), ("some", TRAIN_BPM)):
        for index, bpm in enumerate(rates_bpm):
            with_label = folder == "test" or (folder == "some" and index < 3)
            write_skin(home / folder / f"{bpm:03}.npy", bpm, with_label)
    keys = {
        "DATA.PREPROCESS.CROP_FACE.DO_CROP_FACE": False,
        "DATA.PREPROCESS.CHUNK_LENGTH": 180,
        "DATA.PREPROCESS.RESIZE.H": 6,
        "DATA.PREPROCESS.RESIZE.W": 6,
        "DATA.CACHED_PATH": str(home / "cache"),
        "DATA.BEGIN": 0,
        "DATA.END": 1,
        "DEVICE": "cpu",
        "NUM_WORKERS": 1,
        "TRAIN.PLOT_LOSSES_AND_LR": False,
        "TRAIN.EPOCHS": 2,
        "TRAIN.BATCH_SIZE": 3,
        "TEST.METRICS": ["MAE"],
    }
    for split, folder in (("TRAIN", "bare"), ("TEST", "test")):
        keys |= {f"{split}.DATA.DATASET": "Custom", f"{split}.DATA.DATA_PATH": str(home / folder)}
    return keys


def train(objective, keys, out=None, **more):
    more = {key.replace("__", "."): value for key, value in more.items()}
    return rppgkit.run(CONFIGS / f"{objective}_cpu.yaml", keys | more, out=out, progress=False)


def with_some_labels(keys):
    return keys | {"TRAIN.DATA.DATA_PATH": Path(keys["TRAIN.DATA.DATA_PATH"]).with_name("some")}


def weights(run):
    return torch.load(run.checkpoint.with_name("last.pth"))["weights"]


def correlations(run):
    return [np.corrcoef(p.pulse, p.label)[0, 1] for p in run.predictions]


@pytest.fixture(scope="module")
def brief(keys, tmp_path_factory):
    return train("contrast", keys, tmp_path_factory.mktemp("run"))


@pytest.mark.parametrize("objective", ["contrast", "sinc"])
def test_it_learns_an_upright_pulse_with_no_label_file(objective, keys):
    run = train(objective, keys, TRAIN__EPOCHS=8, TRAIN__LR=0.03, TRAIN__BATCH_SIZE=4)
    assert list(run.windows.estimate_bpm) == pytest.approx(TEST_BPM, abs=3)
    assert min(correlations(run)) > 0.7
    training = run.summary["training"]
    assert (training["objective"], training["labelled_recordings"]) == (objective, 0)
    assert training["tested_epoch"] == np.argmin(training["validation"])
    assert f"objective {objective} and with no labels" in (run.folder / "report.html").read_text()


def test_an_untrained_network_does_not_find_that_pulse(keys):
    run = train("sinc", keys, TRAIN__EPOCHS=1, TRAIN__LR=1e-12)
    assert max(correlations(run)) < 0.5


def test_contrast_phys_plus_uses_the_labels_of_its_share(keys, brief):
    plus = train("contrast", with_some_labels(keys), TRAIN__CONTRAST__LABEL_SHARE=0.34)
    assert plus.summary["training"]["labelled_recordings"] == 2
    assert (weights(plus)["filters.weight"] - weights(brief)["filters.weight"]).abs().max() > 1e-3
    with pytest.raises(rppgkit.InputError, match="no recording of TRAIN has a label"):
        train("contrast", keys, TRAIN__CONTRAST__LABEL_SHARE=0.5)


def test_it_resumes_within_an_epoch_to_the_same_weights(keys, brief, monkeypatch):
    real_step, steps = Stepper.step, []

    def step_until_interrupted(*arguments):
        steps.append(None)
        if len(steps) == 7:
            raise KeyboardInterrupt
        return real_step(*arguments)

    monkeypatch.setattr("rppgkit.neural_methods.training.trainer.SAVE_EVERY_S", 0)
    monkeypatch.setattr(Stepper, "step", step_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        train("contrast", keys)
    resumed = train("contrast", keys)
    assert len(steps) == 9
    torch.testing.assert_close(weights(resumed), weights(brief), rtol=0, atol=0)


def test_neither_unasked_labels_nor_a_batch_in_parts_change_the_weights(keys, brief, monkeypatch):
    monkeypatch.setattr("rppgkit.neural_methods.training.optimiser_step._CPU_VALUES_AT_ONCE", 0)
    run = train("contrast", with_some_labels(keys))
    torch.testing.assert_close(weights(run), weights(brief), rtol=0, atol=1e-3)


@pytest.mark.long
def test_two_processes_compare_each_others_clips(keys, brief, monkeypatch):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        group = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(probe.getsockname()[1])}
    group |= {"WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "2", "GLOO_SOCKET_IFNAME": "lo"}
    for name, value in (group | {"RANK": "1", "LOCAL_RANK": "1"}).items():
        monkeypatch.setenv(name, value)
    # So that a process which fails does not leave this one waiting.
    monkeypatch.setattr("rppgkit.neural_methods.distributed._PATIENCE", timedelta(minutes=3))
    settings = [f"{key}={value}" for key, value in keys.items()]
    second = start("--config", CONFIGS / "contrast_cpu.yaml", *settings, "--out", "two")
    try:
        monkeypatch.setenv("RANK", "0")
        monkeypatch.setenv("LOCAL_RANK", "0")
        two, one = train("contrast", keys, "two"), brief
    finally:
        second.kill()
        second.communicate()
    assert two.summary["training"]["processes"] == 2
    for key in ("losses", "validation", "sign_correlation"):
        assert two.summary["training"][key] == pytest.approx(one.summary["training"][key], rel=1e-3)
    torch.testing.assert_close(weights(two), weights(one), rtol=0, atol=1e-3)


def test_sincs_speed_is_the_speed_of_the_clip(keys):
    data = load_config(CONFIGS / "sinc_cpu.yaml", keys).config.train.data
    prepared = prepare_recordings(
        select_recordings(data, "TRAIN"), data, 1, Needs(label="optional")
    )
    clips = ClipSet([r for r in prepared if r.id == "100"], Context(30, False))
    load, speeds = SincLoader(Sinc(), ("Raw",)), []
    for seed in range(8):
        batch = load(clips, [1], Augment(speed_range=(0.6, 4.0)), [seed])
        red, green, _ = batch.clips_BTHWC[0].mean(dim=(1, 2)).numpy().T
        spectrum = np.abs(np.fft.rfft(green / red - np.mean(green / red), 1800))
        speeds.append(float(batch.facts["speed"]))
        assert spectrum.argmax() == pytest.approx(100 * speeds[-1], abs=2)
    assert min(speeds) < 1 < max(speeds) < 2  # at which a clip takes the whole recording


def test_sinc_brings_its_augmentation_but_for_the_keys_that_are_given():
    keys = {"TRAIN.OBJECTIVE": "SiNC", "TRAIN.AUGMENT.FLIP": False}
    augment = load_config(CONFIGS / "../networks/TS-CAN.yaml", keys).config.train.augment
    assert (augment.flip, augment.speed_range) == (False, (0.6, 1.4))


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("TRAIN__BATCH_SIZE", "BATCH_SIZE must be 2 or more"),
        ("TRAIN__DATA__PREPROCESS__CHUNK_LENGTH", "CHUNK_LENGTH must be at least 120"),
        ("TRAIN__DATA__END", "TRAIN has one recording"),
    ],
)
def test_what_cannot_be_compared_is_refused(keys, key, words):
    with pytest.raises(rppgkit.InputError, match=words):
        train("contrast", keys, **{key: 0.2 if key.endswith("END") else 1})
