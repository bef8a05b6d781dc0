import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from fakes import beat, clock, write_ground_truth

import rppgkit

NEURAL = """
NUM_WORKERS: 1
TRAIN: {EPOCHS: 3, BATCH_SIZE: 2}
TEST: {METRICS: [MAE, SNR]}
UNSUPERVISED: {METRICS: [MAE, SNR]}
SWEEP:
  METHODS: [POS, PhysNet]
  TRAIN_SETS:
    first: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 2, SEED: 1}}
  TEST_SETS:
    second: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 2, SEED: 2}}
  DATA:
    FS: 30
    SYNTHETIC: {DURATION_S: 6.5, SIZE: 32}
    PREPROCESS: {CHUNK_LENGTH: 32, RESIZE: {H: 16, W: 16}, CROP_FACE: {DO_CROP_FACE: False}}
"""


def test_a_failed_cell_stops_no_other_and_a_rerun_does_only_what_is_left(cli, ubfc, monkeypatch):
    Path("sweep.yaml").write_text("""
NUM_WORKERS: 1
UNSUPERVISED: {METRICS: [MAE]}
SWEEP:
  METHODS: [POS]
  TEST_SETS:
    gone: {DATASET: UBFC-rPPG, DATA_PATH: nowhere}
    =1+1: {DATASET: UBFC-rPPG, DATA_PATH: data}
  DATA: {FS: 30}
""")
    outcome = cli("sweep", "sweep.yaml", "--out", "out", "--json")
    outcome.refuses("1 cell failed", "POS, tested on gone", "nowhere")
    gone, done = outcome.json["cells"]
    assert (gone["status"], done["status"]) == ("failed", "done")
    assert done["metrics"]["MAE"]["value"] < 2
    assert "nowhere" in Path("out/report.html").read_text()
    assert ",'=1+1," in Path("out/results.csv").read_text()

    def jobs_left():
        return [
            j["title"] for j in rppgkit.sweep("sweep.yaml", out="out", dry_run=True).summary["jobs"]
        ]

    assert jobs_left() == ["POS, tested on gone"]
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", None)
        rerun = cli("sweep", "sweep.yaml", "--out", "out", "SWEEP.EXCLUDE={TEST_SET: gone}")
    assert (rerun.status, "Jobs this time: none." in rerun.out) == (0, True)
    write_ground_truth(ubfc / "subject1", beat(clock(), 80), clock())
    assert len(jobs_left()) == 2


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's file, and two workers that nothing restarts."""
    file = tmp_path / "scheduler.json"
    dask, common = (
        [sys.executable, "-m", "dask"],
        ["--scheduler-file", file, "--host=127.0.0.1", "--no-dashboard"],
    )
    commands = [
        ["scheduler", "--port=0", "--dashboard-address=127.0.0.1:0"],
        *[["worker", "--nthreads=1", "--no-nanny", "--dashboard-address=127.0.0.1:0"]] * 2,
    ]
    processes = [
        subprocess.Popen([*dask, *words, *common], stderr=subprocess.DEVNULL) for words in commands
    ]
    wait_for(lambda: file.exists() and file.stat().st_size)
    yield file, processes[1:]
    for process in processes:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.mark.long
def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(monkeypatch, request):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # the order of a sum depends on the threads
    Path("sweep.yaml").write_text(NEURAL)
    local = rppgkit.sweep("sweep.yaml", out="local", jobs=2)
    assert local.problems == []
    assert [job["kind"] for job in local.summary["jobs"]] == ["prepare", "train", "test", "test"]
    assert rppgkit.load_run("local" / Path(local.cells.folder[1])).checkpoint.is_file()
    assert set(rppgkit.compare("local").sections[0].methods) == {"POS", "PhysNet"}

    file, workers = request.getfixturevalue("cluster")
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(rppgkit.sweep, "sweep.yaml", out="cluster", scheduler=str(file))
        log = (
            wait_for(
                lambda: next(Path("cluster").glob("models/*/checkpoints/last.pth"), None)
            ).parents[1]
            / "log.txt"
        )
        [(worker, job)] = [
            (worker, job)
            for worker in workers
            for job in psutil.Process(worker.pid).children()
            if any(log.samefile(opened.path) for opened in job.open_files())
        ]
        worker.kill()
        remote = running.result()
    assert not job.is_running() or job.status() == psutil.STATUS_ZOMBIE
    assert "Resuming from" in log.read_text()
    assert remote.cells.equals(local.cells)


def test_no_scheduler_is_one_clear_error(cli):
    Path("sweep.yaml").write_text("SWEEP: {METHODS: [POS], TEST_SETS: [PURE]}")
    cli("sweep", "sweep.yaml", "--scheduler", "absent.json").refuses(
        "absent.json", "dask scheduler"
    )
