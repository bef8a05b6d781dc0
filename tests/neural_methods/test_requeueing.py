"""A training that a scheduler stops, and starts again on another machine."""

import json
import shutil
import signal
import socket
import time
from datetime import timedelta
from pathlib import Path

import pytest
import torch
import yaml
from fakes import beat, clock, face_frames, write_ground_truth, write_ubfc_subject
from processes import start, without_workers  # noqa: F401

import rppgkit
from rppgkit.neural_methods.models.pulse_cells import PulseCells
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.tasks import Task

N_STEPS = 6


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    root = tmp_path_factory.mktemp("requeueing")
    for number, bpm in enumerate((60, 90, 75), start=1):
        frames = face_frames(clock(5), bpm)[:, 40:104:4, 32:96:4]
        write_ubfc_subject(root / f"data/subject{number}", bpm, 5, frames=frames)
    preprocess = {"DATA_TYPE": ["Raw"], "LABEL_TYPE": "Standardized", "CHUNK_LENGTH": 50}
    preprocess |= {"RESIZE": {"H": 6, "W": 6}, "CROP_FACE": {"DO_CROP_FACE": False}}
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "FS": 30, "PREPROCESS": preprocess}
    tree = {
        "TOOLBOX_MODE": "train_and_test",
        "DEVICE": "cpu",
        "MODEL": {"NAME": "PulseCells"},
        "TRAIN": {"EPOCHS": 2, "BATCH_SIZE": 1, "PLOT_LOSSES_AND_LR": False},
        "VALID": {"DATA": {**data, "BEGIN": 0.34, "END": 0.67}},
        "TEST": {"METRICS": ["MAE"], "USE_LAST_EPOCH": False, "DATA": {**data, "BEGIN": 0.67}},
    }
    tree["TRAIN"]["DATA"] = {**data, "END": 0.34}
    (root / "net.yaml").write_text(yaml.safe_dump(tree))
    return root


@pytest.fixture(scope="module")
def unbroken(home):
    keys = {"DATA.DATA_PATH": home / "data", "DATA.CACHED_PATH": home / "cache"}
    return rppgkit.run(home / "net.yaml", keys, out=home / "unbroken", progress=False)


@pytest.fixture
def job(home):
    shutil.copytree(home / "data", "data")
    return lambda *keys, **options: rppgkit.run(home / "net.yaml", keys, **options)


def signalled(monkeypatch, owner, name, at, number=signal.SIGTERM):
    """The calls of that method, in one of which the signal comes."""
    real, calls = getattr(owner, name), []

    def call(*arguments):
        calls.append(None)
        if len(calls) == at:
            signal.raise_signal(number)
        return real(*arguments)

    monkeypatch.setattr(owner, name, call)
    return calls


def assert_same_training(run, unbroken):
    for key in ("losses", "validation", "checkpoint"):
        assert run.summary["training"][key] == unbroken.summary["training"][key]
    weights = (torch.load(own.checkpoint)["weights"] for own in (run, unbroken))
    torch.testing.assert_close(*weights, rtol=0, atol=0)


@pytest.mark.skipif(not hasattr(signal, "SIGUSR1"), reason="Windows has none")
@pytest.mark.parametrize(
    ("name", "at", "folder"), [("SIGTERM", 5, "data"), ("SIGUSR1", 3, "scratch")]
)
def test_a_signal_saves_and_a_copy_of_the_data_resumes(
    job, unbroken, monkeypatch, capfd, name, at, folder
):
    steps = signalled(monkeypatch, Stepper, "step", at, getattr(signal, name))
    with pytest.raises(SystemExit) as stopped:
        job()
    assert (stopped.value.code, len(steps)) == (128 + getattr(signal, name), at)
    assert signal.getsignal(getattr(signal, name)) is signal.SIG_DFL
    assert "Training PulseCells on cpu in float32." in capfd.readouterr().err
    shutil.copytree(Path("data").rename("old"), folder, copy_function=shutil.copyfile)
    assert_same_training(job(f"DATA.DATA_PATH={folder}"), unbroken)
    assert len(steps) == N_STEPS


def test_a_signal_cuts_validation_short_and_the_next_run_does_it(job, unbroken, monkeypatch):
    batches = signalled(monkeypatch, Task, "criterion_terms", 1)
    steps = signalled(monkeypatch, Stepper, "step", None)
    with pytest.raises(SystemExit):
        job()
    assert len(batches) == 1
    assert_same_training(job(), unbroken)
    assert len(steps) == N_STEPS


def test_a_gpu_of_another_kind_resumes_and_other_data_does_not(job, monkeypatch):
    steps = signalled(monkeypatch, Stepper, "step", 4)
    monkeypatch.setattr("rppgkit.neural_methods.runtime.has_bfloat16", lambda device: True)
    with pytest.raises(SystemExit):
        job("PRECISION=auto", out="run")
    monkeypatch.setattr("rppgkit.neural_methods.runtime.has_bfloat16", lambda device: False)
    job("PRECISION=auto", out="run")
    assert len(steps) == N_STEPS
    frames = face_frames(clock(5), 61)[:, 40:104:4, 32:96:4]
    write_ubfc_subject(Path("data/subject1"), 60, 5, frames=frames)
    assert "earlier-1" in job("PRECISION=auto", out="run").summary["warnings"][-1]
    write_ground_truth(Path("data/subject1"), beat(clock(5), 61), clock(5))
    assert "earlier-2" in job("PRECISION=auto", out="run").summary["warnings"][-1]


def test_a_gpu_s_rarer_logs_and_smaller_memory_change_nothing(job, unbroken, monkeypatch):
    def forward(network, clips, real=PulseCells.forward):
        if len(clips) > 1:
            raise RuntimeError("MPS backend out of memory (MPS allocated: 9.02 GB)")
        return real(network, clips)

    monkeypatch.setattr(PulseCells, "forward", forward)
    monkeypatch.setattr("rppgkit.neural_methods.training.trainer._STEPS_A_LOG", {})
    run = job()
    assert_same_training(run, unbroken)
    assert run.predictions[0].pulse == pytest.approx(unbroken.predictions[0].pulse, abs=1e-4)


def test_a_checkpoint_s_path_serves_on_any_system(unbroken):
    summary = Path(shutil.copytree(unbroken.folder, "run"), "summary.json")
    stored = json.loads(summary.read_text())["training"]["checkpoint"]
    assert stored.startswith("checkpoints/")
    summary.write_text(summary.read_text().replace(stored, stored.replace("/", "\\\\")))
    assert rppgkit.load_run("run").checkpoint == Path("run", stored)


STUCK = """
import time
from rppgkit.experiment import neural
neural.select_recordings = lambda *arguments: time.sleep(600)
"""


def test_one_rank_s_error_ends_another_that_waits_where_nothing_reaches_it(cli, home, monkeypatch):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        group = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(probe.getsockname()[1])}
    group |= {"WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "1", "GLOO_SOCKET_IFNAME": "lo", "RANK": "0"}
    for name, value in group.items():
        monkeypatch.setenv(name, value)
    Path("stuck.py").write_text(STUCK)
    first = start("--config", home / "net.yaml", "--plugin", "stuck.py")
    monkeypatch.setenv("RANK", "1")
    monkeypatch.setattr("rppgkit.neural_methods.distributed._PATIENCE", timedelta(minutes=3))
    destroy = torch.distributed.destroy_process_group
    monkeypatch.setattr("torch.distributed.destroy_process_group", lambda: time.sleep(600))
    try:
        cli("--config", home / "net.yaml", "DATA.DATA_PATH=gone").refuses("gone")
        errors = first.communicate(timeout=30)[1]
    finally:
        first.poll() is None and first.kill()
        destroy()
    assert (first.returncode, "gone" in errors, "From process 1" in errors) == (2, True, True)


def test_without_nccl_gpus_meet_over_gloo(monkeypatch):
    from rppgkit.neural_methods.distributed import Group

    def meet(backend, timeout):
        raise LookupError(backend)

    monkeypatch.setattr("torch.distributed.init_process_group", meet)
    for has_nccl, backend in ((True, "nccl"), (False, "gloo")):
        monkeypatch.setattr("torch.distributed.is_nccl_available", lambda found=has_nccl: found)
        with pytest.raises(LookupError, match=backend), Group(size=2).joined(torch.device("cuda")):
            pass
