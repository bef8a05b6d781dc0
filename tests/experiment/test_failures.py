"""Bad recordings, killed processes and full disks: nothing is lost, and nothing goes unsaid."""

import errno
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from fakes import (
    beat,
    clock,
    cut_off,
    face_frames,
    wall_frames,
    write_ground_truth,
    write_ubfc_subject,
    write_video,
)
from processes import posix_only, start, wait_until

import rppgkit
from rppgkit.dataset.workers import worker_count

DAMAGE = {
    "no face": lambda f: write_video(f / "vid.avi", wall_frames(300)),
    "too short": lambda f: write_ubfc_subject(f, seconds=2),
    "is empty": lambda f: cut_off(f / "vid.avi", 0),
    "cut off": lambda f: cut_off(f / "vid.avi"),
    "no video": lambda f: (f / "vid.avi").unlink(),
    "no label": lambda f: (f / "ground_truth.txt").unlink(),
    "label is flat": lambda f: write_ground_truth(f, np.full(300, 0.3), clock()),
    "150 samples": lambda f: write_ground_truth(f, beat(clock(5), 66), clock(5)),
    "does not fit": lambda f: write_ground_truth(f, beat(clock(20), 66), clock(20)),
    "too much to bridge": lambda f: write_ground_truth(
        f, beat(clock(3), 66), clock(3) + 7 * (clock(3) > 1)
    ),
    "over 20.0 s against 300 frames": lambda f: write_ground_truth(
        f, beat(clock(), 66), 2 * clock()
    ),
    "is black": lambda f: write_video(
        f / "vid.avi", face_frames(clock(), 66) * (clock() < 2)[:, None, None, None]
    ),
    "cannot be listed": lambda f: (shutil.rmtree(f), f.symlink_to("/no/such/disk")),
    "never changes": lambda f: write_video(f / "vid.avi", face_frames(np.zeros(300), 66, noise=0)),
    "label flat or NaN": lambda f: write_ground_truth(f, clock(), clock()),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_bad_recording_stops_the_run_by_name(cli, config, ubfc, words):
    DAMAGE[words](ubfc / "subject1")
    write_ubfc_subject(ubfc / "subject2", seconds=4)
    outcome = cli("--config", config(TIMING="timestamps"), "--out", "run")
    outcome.refuses("1 recording failed", "subject1", words, "ON_ERROR=skip")
    assert outcome.out == ""
    assert not Path("run").exists()
    assert list(Path("cache").glob("*/subject2_input0.npy"))


def test_skip_counts_the_recording_beside_every_score(cli, config, ubfc):
    cut_off(ubfc / "subject1/vid.avi")
    outcome = cli("--config", config(["POS", "GREEN"]), "ON_ERROR=skip", "--out", "run", "--json")
    assert [(r["recordings"], r["skipped"]) for r in outcome.json["results"]] == [(1, 1), (1, 1)]
    for text in (
        outcome.err,
        Path("run/skipped.csv").read_text(),
        Path("run/report.html").read_text(),
    ):
        assert "subject1" in text
        assert "cut off" in text
    assert cli("evaluate", "run", "--json").json["results"][0]["skipped"] == 1


def test_a_method_that_fails_is_counted_alone(config, ubfc):
    write_video(ubfc / "subject1/vid.avi", face_frames(clock(), 66)[..., [1, 1, 1]])
    results = rppgkit.run(config(["POS", "GREEN"]), ["ON_ERROR=skip"]).results
    assert [(r.method, r.recordings, r.skipped) for r in results] == [
        ("POS", 1, 1),
        ("GREEN", 2, 0),
    ]


def test_frozen_windows_are_left_out_and_counted(config):
    frames = face_frames(clock(15), 66)
    frames[150:300] = frames[150]
    write_ubfc_subject(Path("data/subject1"), 66, seconds=15, frames=frames)
    run = rppgkit.run(config())
    assert "frozen, black or missing for 5.0 s" in run.summary["warnings"][0]
    again = rppgkit.evaluate(run.folder, window_s=5)
    assert list(again.windows.status) == ["scored", "picture frozen or missing", "scored"]
    assert again.summary["warnings"] == run.summary["warnings"]


def test_a_face_that_leaves_its_box_is_noticed(config):
    write_ubfc_subject(
        Path("data/subject1"), frames=[*face_frames(clock(3), 66), *wall_frames(210)]
    )
    assert "in only 6 of 20 checks" in rppgkit.run(config()).summary["warnings"][0]


def test_skip_with_nothing_left_is_an_error(cli, config):
    write_ubfc_subject(Path("data/subject1"), seconds=2)
    cli("--config", config(), "ON_ERROR=skip").refuses("Nothing is left to score")


def half_written(folders="*_crops_*"):
    """The id of a process that is well into writing a cache file."""
    for path in Path("cache").glob(f"{folders}/.*.partial"):
        try:
            if path.stat().st_size > 100_000:
                return int(path.name.split("-")[1])
        except FileNotFoundError:
            pass
    return None


@pytest.fixture
def slow_config(config):
    """Its cache files are large enough to be caught half written."""
    synthetic = {"SUBJECTS": 3, "DURATION_S": 6, "SIZE": 96}
    preprocess = {"RESIZE": {"W": 96, "H": 96}, "DATA_TYPE": ["DiffNormalized", "Standardized"]}
    preprocess["CROP_FACE"] = {"DO_CROP_FACE": False}
    return config(preprocess=preprocess, DATASET="Synthetic", SYNTHETIC=synthetic)


def contents(cache):
    return {path.relative_to(cache): hash(path.read_bytes()) for path in Path(cache).glob("Syn*/*")}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
def test_kill_9_then_a_rerun_equals_an_unbroken_run(slow_config):
    for tier, everyone in (("*_crops_*", False), ("*_clips_*", True)):
        process = start("--config", slow_config, "NUM_WORKERS=2", start_new_session=True)
        wait_until(lambda tier=tier: half_written(tier))
        children = process.children(recursive=True)
        (os.killpg if everyone else os.kill)(process.pid, signal.SIGKILL)
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        wait_until(lambda children=children: all(map(is_gone, children)))

    resumed = rppgkit.run(slow_config)
    unbroken = rppgkit.run(slow_config, ["UNSUPERVISED.DATA.CACHED_PATH=unbroken"])
    assert resumed.windows.equals(unbroken.windows)
    assert contents("cache") == contents("unbroken") != {}


def test_a_worker_that_dies_fails_only_its_recording(slow_config):
    process = start("--config", slow_config, "ON_ERROR=skip", "--out", "run")
    psutil.Process(wait_until(half_written)).kill()
    _, errors = process.communicate()
    assert process.returncode == 0, errors
    run = rppgkit.load_run("run")
    assert (run.results[0].recordings, run.results[0].skipped) == (2, 1)
    assert "worker process died" in run.skipped.reason[0]


@posix_only
def test_ctrl_c_ends_the_run_and_its_workers(slow_config):
    process = start("--config", slow_config, start_new_session=True)
    worker = psutil.Process(wait_until(half_written))
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors, is_gone(worker)) == (130, False, True)


def test_two_runs_share_one_cache(slow_config):
    processes = [start("--config", slow_config, "--out", out) for out in ("a", "b")]
    errors = [process.communicate()[1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0], errors
    assert rppgkit.load_run("a").windows.equals(rppgkit.load_run("b").windows)


def test_no_room_for_the_cache_stops_even_under_skip(config, ubfc):
    resource = pytest.importorskip("resource")

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    process = start("--config", config(), "ON_ERROR=skip", preexec_fn=limit_file_size)
    out, errors = process.communicate()
    assert (process.returncode, out, "Traceback" in errors) == (1, "", False)
    assert "subject1_input0.npy: the disk is full" in errors
    assert list(rppgkit.run(config()).windows.estimate_bpm) == pytest.approx([66, 96], abs=2)
    assert not list(Path("cache").glob("*/.*"))


def test_no_room_for_the_results_keeps_the_earlier_run_whole(cli, config, ubfc, monkeypatch):
    rppgkit.run(config(), out="run")
    before = {path: path.read_bytes() for path in Path("run").glob("*.*")}
    real_open, opened = Path.open, []

    def open_until_full(path, *arguments, **options):
        if path.parent.name == "run" and path.suffix == ".partial":
            opened.append(path)
            if len(opened) > 3:
                raise OSError(errno.ENOSPC, "No space left on device", str(path))
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_until_full)
    cli("--config", config(["GREEN"]), "--out", "run").refuses("the disk is full", status=1)
    assert {path: path.read_bytes() for path in Path("run").glob("*.*")} == before


def test_a_cache_that_cannot_be_written(cli, config, ubfc):
    Path("cache").write_text("a file")
    cli("--config", config(), "ON_ERROR=skip").refuses("cache", "cannot be written")


@pytest.mark.parametrize(
    ("cores", "free_gb", "tasks", "requested", "expected"),
    [(8, 16, 40, 0, 8), (64, 1, 40, 0, 2), (8, 0.1, 40, 0, 1), (8, 16, 3, 0, 3), (2, 1, 40, 5, 5)],
)
def test_workers_fit_the_machine(monkeypatch, cores, free_gb, tasks, requested, expected):
    memory = psutil.virtual_memory()._replace(available=int(free_gb * 2**30))
    monkeypatch.setattr("psutil.virtual_memory", lambda: memory)
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr("rppgkit.dataset.memory._LIMITS", ())
    assert worker_count(tasks, requested) == expected
