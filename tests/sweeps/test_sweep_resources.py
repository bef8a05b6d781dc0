"""A sweep's GPUs, workers, data and decoding. The GPUs are pretended."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from fakes import clock, cut_off, face_frames, write_ubfc_subject
from processes import wait_until, without_workers  # noqa: F401

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.core.config.settings import from_tree
from rppgkit.dataset.cache.crop_tier import cached_crops, crop_folder
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.dataset.video import open_frames
from rppgkit.sweeps import executors, jobs
from rppgkit.sweeps.matrix import read_matrix
from rppgkit.sweeps.plan import plan_sweep
from rppgkit.sweeps.preparation import prepare

TRAININGS = "SWEEP: {METHODS: [PhysNet], TRAIN_SETS: [PURE], TEST_SETS: [MMPD], SEEDS: [1, 2, 3]}"
SIZES = """
SWEEP:
  METHODS: [POS]
  TEST_SETS: {own: {DATASET: UBFC-rPPG, DATA_PATH: data, FS: 30}}
  VARY: {DATA.PREPROCESS.RESIZE.W: [16, 24], DATA.PREPROCESS.CROP_FACE.DO_CROP_FACE: [True, False]}
"""


def planned(text, *overrides):
    Path("sweep.yaml").write_text(text)
    Path("out").mkdir(exist_ok=True)
    return plan_sweep(read_matrix(Path("sweep.yaml"), list(overrides)), Path("out")).jobs


@pytest.mark.parametrize(
    ("device", "n_slots", "expected"), [("auto", 3, ["2", "5", "7"]), ("cuda:2", 1, ["7"] * 3)]
)
def test_jobs_keep_to_the_gpus_that_they_are_given(monkeypatch, device, n_slots, expected):
    """Three at once, as in the threads of a Dask worker."""
    monkeypatch.setattr("torch.cuda.device_count", lambda: 3)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5,7")
    trainings = [job for job in planned(TRAININGS, f"DEVICE={device}") if job.kind == jobs.TRAIN]
    all_running = threading.Barrier(3)

    def run_process(job, log_path, environment, on_start):
        all_running.wait(30)
        return environment["CUDA_VISIBLE_DEVICES"], job.device

    monkeypatch.setattr(jobs, "_run_process", run_process)
    with ThreadPoolExecutor(3) as threads:
        assert sorted(threads.map(jobs.run_job, trainings)) == [(gpu, "cuda") for gpu in expected]
    assert executors.share_machine(trainings, 0)[0] == n_slots


def test_it_says_when_the_last_worker_is_gone(monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr(executors, "_WORKER_CHECK_S", 0.01)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, **options) as cluster,
        executors.dask_cluster(cluster.scheduler_address) as submit,
    ):
        wait_until(lambda: "has no worker yet" in caplog.text)
        cluster.scale(1)
        lost = jobs.Job(jobs.TEST, "", "/no/such/cells/cell", {})
        assert "cannot see" in submit(lost).result().message
        threading.Event().wait(0.2)
        cluster.scale(0)
        wait_until(lambda: "has no worker left" in caplog.text)


def test_a_dry_run_looks_for_the_data(cli):
    Path("sweep.yaml").write_text(SIZES)
    outcome = cli("sweep", "sweep.yaml", "--dry-run")
    assert (outcome.status, "Data is missing" in outcome.out) == (0, True)
    assert outcome.err.count("warning: ") == 1 and "DATA_PATH" in outcome.err
    write_ubfc_subject(Path("data/subject1"), seconds=0.2)
    assert rppgkit.sweep("sweep.yaml", dry_run=True).summary["missing_data"] == []


def test_a_video_is_decoded_once_for_all_crops(monkeypatch):
    for subject in ("subject1", "subject2"):
        write_ubfc_subject(Path("data", subject), seconds=5, frames=face_frames(clock(5), 72))
    cut_off(Path("data/subject2/vid.avi"), 0.2)
    kind, decoded = type(open_frames(Path("data/subject1/vid.avi"))), []

    def frames(video, real=kind.frames):
        for frame in real(video):
            decoded.append(video.path.parent.name)
            yield frame

    monkeypatch.setattr(kind, "frames", frames)
    [job] = [job for job in planned(SIZES) if job.kind == jobs.PREPARE]
    prepare(job)
    assert (len(job.content["sections"]), decoded.count("subject1")) == (4, 1 + 150)
    assert not list(Path().rglob("subject2.json"))
    for section, tree in job.content["sections"]:
        together, alone = (from_tree(Data, tree | own) for own in ({}, {"CACHED_PATH": "alone"}))
        video = select_recordings(alone, section).recordings[0].open_frames()
        crops = cached_crops(crop_folder(alone).entry("subject1", 0), video, alone)
        found = np.load(crop_folder(together).path / "subject1.npy")
        assert np.array_equal(found, crops.pixels.read(0, 150))


SAVES_SLOWLY = """
import pathlib, time
from rppgkit.core.stopping import held_stop
with held_stop() as stop:
    pathlib.Path("started").touch()
    while not stop.number:
        time.sleep(0.01)
    time.sleep(0.2)
    pathlib.Path("saved").touch()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="its processes get no signals")
def test_a_stopped_sweep_waits_while_its_jobs_save(monkeypatch):
    real, command = subprocess.Popen, [sys.executable, "-c", SAVES_SLOWLY]
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: real(command, **options))
    with pytest.raises(SystemExit, match="143"), executors.local_processes(1, {}) as submit:
        running = submit(jobs.Job(jobs.TRAIN, "", str(Path("models/a").absolute()), {}))
        wait_until(Path("started").exists)
        signal.raise_signal(signal.SIGTERM)
    assert (Path("saved").exists(), running.result().message) == (
        True,
        "it was stopped by SIGTERM.",
    )


def test_a_job_does_not_wait_on_its_input_to_watch_the_sweep(monkeypatch):
    """On Windows that deadlocks with the loading of SciPy's DLLs."""
    from rppgkit.sweeps import worker

    happened = []
    monkeypatch.setattr("os.read", None)
    monkeypatch.setattr("os._exit", happened.append)
    monkeypatch.setattr("signal.raise_signal", happened.append)
    monkeypatch.setattr(worker, "_SAVING_S", 0)
    monkeypatch.setattr(worker, "wait_for_end", happened.append)
    worker._exit_with_parent(1234)
    assert happened == [1234, signal.SIGTERM, 1]
