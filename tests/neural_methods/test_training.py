import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from fakes import MakesAFolder, beat, clock, cut_off, face_frames, write_ubfc_subject, write_video
from processes import MAIN, posix_only, start, tensorboard, wait_until
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import rppgkit
from rppgkit.core.config.schema import Augment
from rppgkit.dataset.preprocessing.recordings import prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.tasks import Context

TWO_STREAMS = ["DiffNormalized", "Standardized"]
# Batch norm's statistics take this long to settle.
EPOCHS = 6
# A strong pulse, so that a few clips teach it before their noise is learnt by heart.
DEPTH = 0.06
RATES_BPM = (55, 130, 70, 115, 85, 100, 62, 108)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Eight subjects, the first six of 4 s each, and a cache that the tests share."""
    root = tmp_path_factory.mktemp("training")
    for number, bpm in enumerate(RATES_BPM, start=1):
        folder, seconds = root / f"data/subject{number}", 4 if number <= 6 else 10
        write_ubfc_subject(folder, bpm, seconds, frames=face_frames(clock(seconds), bpm, DEPTH))
    return root


def write_config(path, home, network="PhysNet", types=("DiffNormalized",), chunk=60, **train):
    """Six subjects to train on, and those at 62 and 108 bpm to test on."""
    preprocess = {
        "DATA_TYPE": list(types),
        "LABEL_TYPE": "DiffNormalized",
        "CHUNK_LENGTH": chunk,
        "RESIZE": {"H": 16, "W": 16},
    }
    data = {
        "DATASET": "UBFC-rPPG",
        "DATA_PATH": str(home / "data"),
        "CACHED_PATH": str(home / "cache"),
        "FS": 30,
        "PREPROCESS": preprocess,
    }
    training = {"EPOCHS": 3, "BATCH_SIZE": 2, "LR": 0.003, "PLOT_LOSSES_AND_LR": False}
    tree = {
        "TOOLBOX_MODE": "train_and_test",
        "DEVICE": "cpu",
        "NUM_WORKERS": 1,
        "MODEL": {"NAME": network},
        "TRAIN": {**training, "DATA": {**data, "END": 0.75}, **train},
        "VALID": {"DATA": {**data, "BEGIN": 0.625, "END": 0.75}},
        "TEST": {"METRICS": ["MAE"], "DATA": {**data, "BEGIN": 0.75}},
    }
    path.write_text(yaml.safe_dump(tree))
    return path


@pytest.fixture
def experiment(home, tmp_path):
    return lambda *arguments, **options: write_config(
        tmp_path / "net.yaml", home, *arguments, **options
    )


@pytest.fixture(scope="module")
def trained(home):
    path = write_config(home / "trained.yaml", home, EPOCHS=EPOCHS, PLOT_LOSSES_AND_LR=True)
    return rppgkit.run(path, out=home / "run")


@pytest.fixture(scope="module")
def bare(home):
    """The training subjects without their labels."""
    left_out = shutil.ignore_patterns("*.txt", "subject[78]")
    return shutil.copytree(home / "data", home / "bare", ignore=left_out)


def weights(path):
    return torch.load(path, weights_only=True)["weights"]


def assert_learnt(run):
    assert list(run.windows.estimate_bpm) == pytest.approx([62, 108], abs=2)
    # With the right sign, which a network that only passes the pulse through has by chance.
    assert min(np.corrcoef(p.pulse, p.label)[0, 1] for p in run.predictions) > 0.7
    first, *_, last = run.summary["training"]["losses"]
    assert last < 0.6 * first


def test_physnet_learns_and_leaves_a_whole_run_folder(trained):
    assert_learnt(trained)
    names = {path.name for path in trained.folder.glob("[cp]*/*")}
    epochs = {f"PhysNet_Epoch{epoch}.pth" for epoch in range(EPOCHS)}
    curves = {f"training_{n}.{kind}" for n in ("loss", "learning_rate") for kind in ("png", "pdf")}
    assert names == {*epochs, "last.pth", *curves}
    assert rppgkit.load_run(trained.folder).checkpoint.name == "PhysNet_Epoch5.pth"

    events = EventAccumulator(str(trained.folder / "tensorboard")).Reload()
    rates = [event.value for event in events.Scalars("train/learning_rate")]
    assert len(rates) == len(events.Scalars("train/loss")) == EPOCHS * 6
    assert (rates[0], rates[-1]) == pytest.approx((0.003 / 25, 0.003 / 250_000))
    assert max(rates) == pytest.approx(0.003, rel=0.01)


def test_tensorboard_starts_and_serves_the_losses(trained):
    with tensorboard(trained.folder / "tensorboard") as scalars:
        losses = wait_until(lambda: len(found := scalars("train/loss")) == EPOCHS * 6 and found)
    assert np.mean(losses[-6:]) < np.mean(losses[:6])


def test_a_checkpoint_describes_itself(trained, home):
    content = torch.load(trained.checkpoint, weights_only=True)
    assert (content["format"], content["network"], content["fs_hz"]) == (1, "PhysNet", 30)
    assert content["label_type"] == "DiffNormalized"
    assert content["preprocessing"]["RESIZE"] == {"W": 16, "H": 16, "BILINEAR": False}
    assert content["training"]["subjects"] == [f"subject{number}" for number in range(1, 7)]
    assert str(home) not in repr({**content, "weights": None})


@pytest.mark.parametrize(
    ("network", "types"),
    [("DeepPhys", TWO_STREAMS), ("tscan", TWO_STREAMS), ("EfficientPhys", ["Standardized"])],
)
def test_quick_networks_learn(experiment, network, types):
    assert_learnt(rppgkit.run(experiment(network, types, EPOCHS=2, LR=0.002)))


@pytest.mark.parametrize(
    ("network", "types", "epochs"),
    [("PhysNet", ["DiffNormalized"], EPOCHS), ("TS-CAN", TWO_STREAMS, 2)],
)
def test_pseudo_labels_teach_without_any_label_file(experiment, bare, network, types, epochs):
    keys = {"DATA_PATH": bare, "END": 1, "PREPROCESS.USE_PSEUDO_PPG_LABEL": True}
    run = rppgkit.run(
        experiment(network, types, EPOCHS=epochs), {f"TRAIN.DATA.{k}": v for k, v in keys.items()}
    )
    assert list(run.windows.estimate_bpm) == pytest.approx([62, 108], abs=2)
    # POS rises as the skin brightens, and the sensor as it darkens.
    assert max(np.corrcoef(p.pulse, p.label)[0, 1] for p in run.predictions) < -0.7
    assert min(np.corrcoef(*p.upright)[0, 1] for p in run.predictions) > 0.7
    assert (run.summary["training"]["pseudo_labels"], run.results[0].label_source) == (
        True,
        "contact",
    )


def only_test(checkpoint):
    return ["TOOLBOX_MODE=only_test", f"INFERENCE.MODEL_PATH={checkpoint}"]


def test_scores_against_pseudo_labels_say_so_everywhere(cli, experiment, trained):
    pseudo = "TEST.DATA.PREPROCESS.USE_PSUEDO_PPG_LABEL=True"
    outcome = cli("--config", experiment(), *only_test(trained.checkpoint), pseudo, "--out", "run")
    for text in (outcome.out, cli("evaluate", "run").out, Path("run/report.html").read_text()):
        assert "PhysNet vs pseudo labels" in text
    run = rppgkit.load_run("run")
    assert {run.results[0].label_source, *run.windows.label_source} == {"pseudo"}


def test_only_test_takes_what_the_config_leaves_open_from_the_checkpoint(home, trained):
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": str(home / "data"), "FS": 30, "BEGIN": 0.625}
    data["CACHED_PATH"] = str(home / "cache")
    Path("test.yaml").write_text(yaml.safe_dump({"TEST": {"DATA": data}, "DEVICE": "mps"}))
    run = rppgkit.run(
        "test.yaml", [*only_test(trained.checkpoint), "INFERENCE.BATCH_SIZE=3", "TEST.METRICS=MAE"]
    )
    assert run.predictions[1].pulse == pytest.approx(trained.predictions[0].pulse, abs=1e-4)
    assert "have subject6" in run.summary["warnings"][-1]
    assert "was trained on UBFC-rPPG" in run.summary["warnings"][0]
    assert torch.backends.mps.is_available() or "The CPU is used" in run.summary["warnings"][1]


def test_only_test_inherits_key_by_key_and_names_each_difference(home, trained):
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": str(home / "data"), "FS": 20, "BEGIN": 0.875}
    data["CACHED_PATH"] = str(home / "cache")
    data |= {"TIMING": "timestamps", "PREPROCESS": {"CHUNK_LENGTH": 100}}
    Path("test.yaml").write_text(yaml.safe_dump({"TEST": {"DATA": data}, "DEVICE": "cpu"}))
    run = rppgkit.run("test.yaml", [*only_test(trained.checkpoint), "TEST.METRICS=MAE"], out="run")
    assert "which had CHUNK_LENGTH 60, FS 30." in run.summary["warnings"][1]
    resolved = yaml.safe_load(Path("run/config.yaml").read_text())
    assert resolved["TEST"]["DATA"]["PREPROCESS"]["RESIZE"] == {"W": 16, "H": 16, "BILINEAR": False}
    assert (resolved["MODEL"]["NAME"], run.checkpoint) == ("PhysNet", trained.checkpoint)


def test_nothing_overwrites_a_training_run(cli, experiment, trained):
    shutil.copytree(trained.folder, "run")
    last, path = "run/checkpoints/last.pth", experiment()
    cli("--config", path, *only_test(last), "--out", "run").refuses("holds a training run")
    cli("--config", path, f"MODEL.RESUME={last}", "--out", "run").refuses("would replace it")
    cli("export", trained.checkpoint, "--format", "toolbox", "--out", last).refuses("it exists")


def test_fine_tuning_remembers_who_was_trained_on_before(experiment, trained):
    splits = ["TRAIN.DATA.BEGIN=0.75", "TRAIN.DATA.END=0.875", "TEST.DATA.BEGIN=0.875"]
    tuned = rppgkit.run(experiment(EPOCHS=1), [f"MODEL.RESUME={trained.checkpoint}", *splits])
    first = ["TEST.DATA.BEGIN=0", "TEST.DATA.END=0.125"]
    tested = rppgkit.run(experiment(), [*only_test(tuned.checkpoint), *first])
    assert "have subject1" in tested.summary["warnings"][1]


def test_the_best_epoch_is_the_one_tested(experiment, monkeypatch):
    scripted = iter([0.5, 0.2, 0.2])
    monkeypatch.setattr(
        "rppgkit.neural_methods.training.trainer.validation_criterion", lambda *_: next(scripted)
    )
    path = experiment("DeepPhys", TWO_STREAMS, MODEL_FILE_NAME="mine")
    run = rppgkit.run(path, ["TEST.USE_LAST_EPOCH=False", "TRAIN.DATA.END=0.25"])
    assert run.checkpoint.name == "mine_Epoch1.pth"
    again = rppgkit.run(path, only_test(run.checkpoint))
    assert np.array_equal(again.predictions[0].pulse, run.predictions[0].pulse)
    shutil.copy(run.checkpoint.with_name("mine_Epoch0.pth"), run.checkpoint)
    with pytest.raises(rppgkit.InputError, match=r"mine_Epoch1\.pth: it is missing, damaged or"):
        rppgkit.run(path, ["TEST.USE_LAST_EPOCH=False", "TRAIN.DATA.END=0.25", "DEVICE=auto"])


def test_validation_is_the_loss_on_its_split(experiment):
    split = ["TEST.DATA.BEGIN=0.625", "TEST.DATA.END=0.75", "TRAIN.DATA.END=0.25"]
    run = rppgkit.run(experiment("DeepPhys", TWO_STREAMS), ["TEST.USE_LAST_EPOCH=False", *split])
    [prediction] = run.predictions
    error = np.mean((prediction.pulse - prediction.label) ** 2)
    assert min(run.summary["training"]["validation"]) == pytest.approx(error, rel=1e-4)


def test_fine_tuning_starts_from_ours_or_the_toolboxs_file(cli, experiment, trained):
    cli("export", trained.checkpoint, "--format", "toolbox", "--out", "bare.pth")
    keys = {"TRAIN.DATA.END": 0.375, "TEST.DATA.BEGIN": 0.875}
    tuned = [
        rppgkit.run(experiment(EPOCHS=1, LR=1e-5), keys | {"MODEL.RESUME": path}).summary[
            "training"
        ]
        for path in (trained.checkpoint, "bare.pth")
    ]
    assert tuned[0]["losses"] == tuned[1]["losses"]
    assert tuned[0]["losses"][0] < 0.3 * trained.summary["training"]["losses"][0]


@posix_only
@pytest.mark.long
def test_a_killed_run_resumes_to_the_weights_of_an_unbroken_one(cli, experiment):
    augment = {"FLIP": True, "SPEED_RANGE": [0.8, 1.2], "NOISE": 0.5}
    path = experiment("EfficientPhys", ["Standardized"], EPOCHS=4, AUGMENT=augment)
    process = start("--config", path, "--out", "killed")
    wait_until(Path("killed/checkpoints/last.pth").exists)
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert not Path("killed/checkpoints/EfficientPhys_Epoch3.pth").exists()

    assert "Resuming" in cli("--config", path, "--out", "killed").err
    resumed, unbroken = rppgkit.load_run("killed"), rppgkit.run(path, out="unbroken")
    torch.testing.assert_close(
        weights(resumed.checkpoint), weights(unbroken.checkpoint), rtol=0, atol=0
    )
    assert resumed.summary["training"]["losses"] == unbroken.summary["training"]["losses"]


def test_resuming_within_an_epoch(experiment, monkeypatch):
    path, keys = experiment(EPOCHS=2), ["TRAIN.DATA.END=0.375", "TEST.DATA.BEGIN=0.875"]
    unbroken = rppgkit.run(path, keys, out="unbroken")
    real_step, steps = Stepper.step, []

    def step_until_interrupted(*arguments):
        steps.append(None)
        if len(steps) == 5:
            raise KeyboardInterrupt
        return real_step(*arguments)

    monkeypatch.setattr("rppgkit.neural_methods.training.trainer.SAVE_EVERY_S", 0)
    monkeypatch.setattr(Stepper, "step", step_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        rppgkit.run(path, keys)
    monkeypatch.setattr("rppgkit.neural_methods.training.trainer.SAVE_EVERY_S", 300)
    resumed = rppgkit.run(path, keys)
    assert len(steps) == 2 * 3 + 1
    torch.testing.assert_close(
        weights(resumed.checkpoint), weights(unbroken.checkpoint), rtol=0, atol=0
    )


def test_other_settings_neither_resume_nor_overwrite_checkpoints(experiment, trained):
    shutil.copytree(trained.folder, "run")
    run = rppgkit.run(experiment(EPOCHS=1), ["SEED=1", "TRAIN.DATA.END=0.125"], out="run")
    assert "earlier-1" in run.summary["warnings"][0]
    assert rppgkit.load_run("run/earlier-1").checkpoint.name == trained.checkpoint.name
    assert len(run.summary["training"]["losses"]) == 1


WITHOUT_DROPOUT = """
import multiprocessing
if not multiprocessing.parent_process():  # the workers need no torch
    import torch
    torch.nn.Dropout.forward = lambda self, values: values
"""


@pytest.mark.long
def test_num_of_gpu_train_starts_processes_that_agree_with_one(experiment, monkeypatch):
    # 13 clips in batches of 4 leave one process without a clip, and 5 test clips split unevenly.
    path = experiment("DeepPhys", TWO_STREAMS, EPOCHS=2, BATCH_SIZE=4, LR=1e-3)
    keys = ["NUM_OF_GPU_TRAIN=2", "TEST.USE_LAST_EPOCH=False", "TEST.DATA.BEGIN=0.875"]
    keys += ["TRAIN.DATA.BEGIN=0.25", "TRAIN.DATA.END=0.875"]
    keys += ["VALID.DATA.BEGIN=0", "VALID.DATA.END=0.25"]
    monkeypatch.setattr(torch.nn.Dropout, "forward", lambda self, values: values)
    one = rppgkit.run(path, keys)
    assert "NUM_OF_GPU_TRAIN is 2" in one.summary["warnings"][0]

    (plugin := Path("no_dropout.py")).write_text(WITHOUT_DROPOUT)
    monkeypatch.setattr("rppgkit.experiment.torchrun.loaded_files", lambda: [plugin])
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    monkeypatch.setattr("rppgkit.neural_methods.runtime.count_gpus", lambda name: 2)
    two = rppgkit.run(path, keys, out="two")
    assert two.summary["training"]["processes"] == 2
    for key in ("losses", "validation"):
        assert two.summary["training"][key] == pytest.approx(one.summary["training"][key], rel=1e-3)
    torch.testing.assert_close(weights(two.checkpoint), weights(one.checkpoint), rtol=0, atol=2e-4)
    [prediction] = two.predictions
    assert np.array_equal(prediction.label, one.predictions[0].label)
    assert prediction.pulse == pytest.approx(one.predictions[0].pulse, abs=1e-2)


def test_a_nan_loss_stops_the_run(cli, experiment):
    outcome = cli("--config", experiment("DeepPhys", TWO_STREAMS, LR=1e30), "--out", "run")
    outcome.refuses("epoch 1", "NaN", "TRAIN.LR")
    assert not list(Path("run").glob("**/*.pth"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["TEST.DATA.BEGIN=0.5"], ["have subject5, subject6", "ALLOW_SHARED_SUBJECTS"]),
        (["MODEL.NAME=PhysNett"], ["Did you mean PhysNet"]),
        (["MODEL.NAME=RhythmFormer"], ["TRAIN.DATA.PREPROCESS", "16x16", "multiple of 64"]),
        (["MODEL.NAME=DeepPhys"], ["6 channels", "DATA_TYPE"]),
        (["TEST.DATA.PREPROCESS.DATA_TYPE=Raw"], ["must be TRAIN's"]),
        (["TRAIN.DATA.PREPROCESS.DO_CHUNK=False"], ["DO_CHUNK must be True"]),
        (["TRAIN.AUGMENT.SPEED_RANGE=2,1"], ["two rising numbers"]),
        (["TOOLBOX_MODE=only_test"], ["MODEL_PATH is not set"]),
        (["TEST.DATA.DATA_PATH=gone"], ["gone"]),
    ],
)
def test_bad_settings_stop_before_training(cli, experiment, keys, words):
    cli("--config", experiment(), *keys).refuses(*words)
    assert not Path("runs").exists()


def test_shared_subjects_when_asked_for(experiment):
    keys = ["TEST.DATA.BEGIN=0.625", "TRAIN.DATA.BEGIN=0.625", "ALLOW_SHARED_SUBJECTS=True"]
    assert "have subject6" in rppgkit.run(experiment(EPOCHS=1), keys).summary["warnings"][0]


def test_a_bad_training_recording_is_counted_apart_from_the_tests(cli, experiment, home):
    shutil.copytree(home / "data", "copy", ignore=shutil.ignore_patterns("subject[3-8]"))
    cut_off(Path("copy/subject1/vid.avi"))
    arguments = ["--config", experiment(EPOCHS=1), "TRAIN.DATA.DATA_PATH=copy", "TRAIN.DATA.END=1"]
    cli(*arguments).refuses("subject1 (TRAIN)", "cut off")
    summary = cli(*arguments, "ON_ERROR=skip", "--json").json
    assert (summary["training"]["skipped"], summary["results"][0]["skipped"]) == (1, 0)


def test_settings_without_effect_are_named(experiment):
    keys = ["MODEL.DROP_RATE=0.2", "TRAIN.OPTIMIZER.EPS=1", "MODEL.PHYSNET.FRAME_NUM=128"]
    assert sum("has no effect" in text for text in load_config(experiment(), keys).warnings) == 3


def test_bad_checkpoints(cli, experiment, trained):
    good = weights(trained.checkpoint)
    content = torch.load(trained.checkpoint)
    cut_off(Path(shutil.copy(trained.checkpoint, "cut.pth")))
    Path("empty.pth").touch()
    Path("text.pth").write_text("version https://git-lfs")
    torch.save({"weights": MakesAFolder()}, "code.pth")
    Path("pickle.pth").write_bytes(pickle.dumps(MakesAFolder(), 2))
    torch.save({"fc.weight": torch.zeros(2)}, "other.pth")
    torch.save([1, 2], "list.pth")
    torch.save({**content, "fs_hz": 0}, "rate.pth")
    torch.save({**content, "format": 2}, "newer.pth")
    torch.save({**content, "weights": {**good, "output.bias": torch.tensor([np.nan])}}, "nan.pth")
    torch.save({**content, "weights": dict(list(good.items())[1:])}, "part.pth")
    for name, words in {
        "gone": "no such checkpoint",
        "cut": "cut off",
        "empty": "cut off",
        "text": "not a checkpoint",
        "code": "would run code",
        "pickle": "would run code",
        "other": "any known network",
        "list": "no network weights",
        "rate": "description is damaged",
        "newer": "Upgrade",
        "nan": "NaN",
        "part": "it lacks encoder.0.conv.weight",
    }.items():
        cli("--config", experiment(), *only_test(f"{name}.pth")).refuses(f"{name}.pth", words)
        cli("estimate", "a.avi", "--checkpoint", f"{name}.pth").refuses(f"{name}.pth", words)
    assert not Path("ran").exists()
    wrong = experiment("DeepPhys", TWO_STREAMS)
    cli("--config", wrong, *only_test(trained.checkpoint)).refuses("holds PhysNet, not DeepPhys")
    raw = experiment(types=["Raw"])
    cli("--config", raw, *only_test(trained.checkpoint)).refuses("must be [DiffNormalized]")


def test_deepphys_or_tscan_by_the_option_then_the_name_else_ask(cli, experiment):
    run = rppgkit.run(experiment("DeepPhys", TWO_STREAMS, EPOCHS=1), ["TRAIN.DATA.END=0.125"])
    for name in ("weights.pth", "PURE_TSCAN.pth"):
        cli("export", run.checkpoint, "--format", "toolbox", "--out", name)
    assert rppgkit.load_model("PURE_TSCAN.pth").description.network == "TS-CAN"
    assert rppgkit.load_model("PURE_TSCAN.pth", "deepphys").description.network == "DeepPhys"
    cli("estimate", "a.avi", "--checkpoint", "weights.pth").refuses(
        "DeepPhys or TS-CAN", "--method"
    )
    cli("estimate", "a.avi", "--method", "PhysNet").refuses("--checkpoint")


@pytest.mark.parametrize(("fps", "seconds"), [(15, 11.1), (60, 9.3)])
def test_estimate_resamples_and_covers_the_tail(trained, tmp_path, fps, seconds):
    times_s = clock(seconds, fps)
    video = write_video(tmp_path / "a.avi", face_frames(times_s, 90, DEPTH), fps)
    result = rppgkit.estimate(video, checkpoint=trained.checkpoint)
    assert (result.method, result.hr_bpm) == ("PhysNet", pytest.approx(90, abs=1))
    assert result.times_s[-1] == pytest.approx(times_s[-1], abs=1 / 30)
    assert np.corrcoef(result.pulse[-30:], beat(result.times_s[-30:], 90))[0, 1] > 0.7


def test_estimate_on_a_video_shorter_than_the_networks_clip(trained, tmp_path):
    content = torch.load(trained.checkpoint)
    content["preprocessing"]["CHUNK_LENGTH"] = 400
    torch.save(content, "long.pth")
    video = write_video(tmp_path / "a.avi", face_frames(clock(6), 90, DEPTH))
    result = rppgkit.estimate(video, checkpoint=rppgkit.load_model("long.pth"))
    assert (len(result.pulse), result.hr_bpm) == (180, pytest.approx(90, abs=2))


@pytest.fixture
def recording(experiment):
    """At 62 bpm, with Raw frames."""
    keys = ["TRAIN.DATA.BEGIN=0.75", "TRAIN.DATA.END=0.875"]
    data = load_config(experiment(types=["Raw"]), keys).config.train.data
    [prepared] = prepare_recordings(select_recordings(data, "TRAIN"), data)
    return prepared


def augmented(recording, index=1, **settings):
    batch = ClipSet([recording], Context(30, True)).batch([index], Augment(**settings), [1])
    return batch.clips_BTHWC[0].numpy(), {"pulse": batch.labels["pulse"][0].numpy()}


@pytest.mark.parametrize("speed", [0.6, 1.7])
@pytest.mark.parametrize("index", [0, 4])
def test_a_change_of_speed_takes_the_label_along(recording, speed, index):
    frames, labels = augmented(recording, index, speed_range=(speed, speed))
    darkening = -np.diff(frames[..., 1].mean(axis=(1, 2)))
    assert np.corrcoef(darkening, labels["pulse"][:-1])[0, 1] > 0.9
    spectrum = np.abs(np.fft.rfft(labels["pulse"] * np.hanning(60), 1800))
    assert spectrum.argmax() == pytest.approx(62 * speed, abs=3)


def test_flip_light_and_noise_leave_the_label(recording):
    frames, labels = augmented(recording)
    assert np.array_equal(augmented(recording, flip=True)[0], frames[:, :, ::-1])
    noisy, noisy_labels = augmented(recording, noise=4)
    assert 0.1 < (noisy - frames).std() < 4
    assert noisy_labels["pulse"] == pytest.approx(labels["pulse"])
    gain = augmented(recording, light=0.2)[0].mean(axis=(1, 2, 3)) / frames.mean(axis=(1, 2, 3))
    assert 0.001 < np.abs(gain - 1).max() <= 0.2


def test_a_run_without_a_network_does_not_load_torch(config, ubfc):
    process = subprocess.run(
        [sys.executable, "-X", "importtime", MAIN, "--config", config()],
        capture_output=True,
        text=True,
    )
    assert (process.returncode, " torch\n" in process.stderr) == (0, False)


def test_own_grey_video_trains_and_unlabelled_video_needs_pseudo_labels(cli, experiment, tmp_path):
    for number, bpm in enumerate(RATES_BPM, start=1):
        times_s = clock(4 if number <= 6 else 10)
        frames = face_frames(times_s, bpm, DEPTH)
        write_video(tmp_path / f"colour/{number}.avi", frames)
        write_video(tmp_path / f"grey/{number}.avi", frames[..., [1, 1, 1]])
        np.savetxt(tmp_path / f"grey/{number}.txt", beat(times_s, bpm))

    def run(folder, *overrides):
        keys = {"DATASET": "Custom", "DATA_PATH": folder}
        data = [f"{s}.DATA.{key}={value}" for s in ("TRAIN", "TEST") for key, value in keys.items()]
        path = experiment("EfficientPhys", ["Standardized"], EPOCHS=2, LR=0.002)
        return cli("--config", path, *data, *overrides, "--json")

    assert run("grey").json["results"][0]["metrics"]["MAE"]["value"] < 4
    run("colour").refuses("no label to learn from", "USE_PSEUDO_PPG_LABEL")
    [result] = run("colour", "TRAIN.DATA.PREPROCESS.USE_PSEUDO_PPG_LABEL=True").json["results"]
    assert result["unlabelled"] == pytest.approx({"7": 62, "8": 108}, abs=4)
