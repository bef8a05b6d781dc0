"""Programs written against the release keep working, and what it stored opens whole.

A failure here is a broken promise: mend the code, or migrate the files. Do not change the pin.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import torch
from filelock import FileLock
from release_pins import (
    CACHES,
    COMMIT,
    HERE,
    NETWORKS,
    PINS,
    SKINCAN_TEST,
    TRAINING,
    copy_stored,
    observe,
    stamps,
)
from release_surface import losses, signature
from sharing import once

import rppgkit
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.experiment.config.loading import load_config

PINNED = json.loads((HERE / "pins.json").read_text())


# Spares each of a program's runs the start of its workers.
WITH_WARM_WORKERS = """
import runpy, sys
from rppgkit.dataset.workers import warm_workers
del sys.argv[0]
with warm_workers():
    runpy.run_path(sys.argv[0], run_name="__main__")
"""


def run_program(name, release, folder, launcher=(), **environment):
    command = [sys.executable, *launcher, HERE / "programs" / name, release]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The released commit's files."""

    def unpack(folder):
        command = ["git", "archive", COMMIT]
        found = shutil.which("git") and subprocess.run(
            command, cwd=HERE.parents[1], capture_output=True
        )
        if not found or found.returncode:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(
                f"git has no commit {COMMIT} here. Use a clone with its whole history."
            )
        with tarfile.open(fileobj=io.BytesIO(found.stdout)) as files:
            files.extractall(folder, filter="data")

    return once(tmp_path_factory, "release", unpack)


@pytest.fixture(scope="session")
def _written(tmp_path_factory, release):
    def write(folder):
        paths = os.pathsep.join([str(release), str(HERE)])
        run_program("run_by_the_release.py", release, folder, PYTHONPATH=paths)

    return once(tmp_path_factory, "written-by-release", write)


@pytest.fixture
def written(_written, monkeypatch):
    """Work where the release did, since a cache is named by its dataset's place."""
    monkeypatch.chdir(_written)
    with FileLock("in-use.lock"):
        yield


@pytest.mark.parametrize("name", PINS)
def test_pin(name, cli):
    lost = losses(PINNED[name], observe(name, cli))
    assert not lost, "\n".join(lost)


def assert_same_waves(run, folder):
    before = rppgkit.load_run(folder).predictions
    assert len(run.predictions) == len(before) > 0
    for then, now in zip(before, run.predictions, strict=True):
        np.testing.assert_allclose(now.pulse, then.pulse, rtol=1e-3, atol=1e-3)
        np.testing.assert_allclose(now.label, then.label, rtol=1e-3, atol=1e-3)


def cache_entries(folder):
    """Every run writes its file list again."""
    return {path: stamp for path, stamp in stamps(folder).items() if "DataFileLists" not in path}


@pytest.mark.parametrize("name", CACHES)
def test_a_cache_is_used_and_not_rebuilt(name, written, tmp_path):
    cache = f"caches/{name}"
    before = cache_entries(cache)
    assert any(path.endswith("_input0.npy") for path in before) == (name != "compact")
    overrides = {**CACHES[name], "UNSUPERVISED.DATA.CACHED_PATH": cache}
    run = rppgkit.run("methods.yaml", overrides, out=tmp_path, progress=False)
    assert cache_entries(cache) == before
    assert_same_waves(run, f"cached/{name}")


def test_stored_clips_serve_when_their_videos_are_gone(written, tmp_path):
    overrides = {
        "TOOLBOX_MODE": "only_test",
        "INFERENCE.MODEL_PATH": "unbroken/checkpoints/last.pth",
    }
    Path("data").rename("away")
    try:
        run = rppgkit.run("network.yaml", TRAINING | overrides, out=tmp_path, progress=False)
    finally:
        Path("away").rename("data")
    assert_same_waves(run, "unbroken")


@pytest.mark.parametrize("state", ["unfinished", "unbroken"])
def test_a_training_goes_on_and_does_not_start_again(state, written, tmp_path):
    folder = shutil.copytree(state, tmp_path / "run")
    kept = {path: stamp for path, stamp in stamps(folder).items() if "_Epoch" in path}
    assert len(kept) == (1 if state == "unfinished" else 2)
    run = rppgkit.run("network.yaml", TRAINING, out=folder, progress=False)
    assert not list(folder.glob("earlier-*"))
    assert kept.items() <= stamps(folder).items()
    unbroken = rppgkit.load_run("unbroken")
    assert not losses(unbroken.summary["training"]["losses"], run.summary["training"]["losses"])
    # Only the release's optimiser state and order of clips lead to these.
    then, now = (rppgkit.load_model(r.checkpoint, device="cpu").network for r in (unbroken, run))
    torch.testing.assert_close(now.state_dict(), then.state_dict(), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_checkpoint_of_each_network_gives_the_same_outputs(name, _written):
    then = dict(np.load(_written / "networks" / f"{name}.npz"))
    model = rppgkit.load_model(_written / "networks" / f"{name}.pth", device="cpu")
    now = model.predict(then.pop("clips"))
    for signal, wave in then.items():
        assert wave.std() > 0
        np.testing.assert_allclose(now[signal], wave, rtol=1e-4, atol=0.01 * wave.std())


@pytest.mark.parametrize("is_todays", [False, True])
def test_its_skincan_gives_the_same_waves_under_either_config(
    is_todays, release, written, tmp_path
):
    """Today's config has other clips and layers, and the checkpoint still gets its own."""
    config = (HERE.parents[1] if is_todays else release) / "configs/networks/SkinCAN.yaml"
    keys = {**SKINCAN_TEST, "TEST.DATA.CACHED_PATH": tmp_path / "cache"}
    run = rppgkit.run(config, keys, out=tmp_path / "run", progress=False)
    for then, now in zip(rppgkit.load_run("skincan").predictions, run.predictions, strict=True):
        assert abs(now.pulse - then.pulse).max() < 0.01 * then.pulse.std()


def test_its_skincan_config_trains_on_the_crops_that_it_cached(written, release):
    config = release / "configs/networks/SkinCAN.yaml"
    keys = {key.replace("TEST.", ""): v for key, v in SKINCAN_TEST.items() if "TEST.DATA" in key}
    del keys["DATA.BEGIN"]
    assert crop_folder(load_config(config, keys).config.train.data).path.is_dir()


def test_its_skincan_is_not_exported_as_the_authors(written, cli, tmp_path):
    outcome = cli(
        "export", "networks/SkinCAN.pth", "--format", "toolbox", "--out", tmp_path / "a.pth"
    )
    outcome.refuses("first release", "ONNX")


def test_the_release_s_snippets_and_plug_ins_run(release, tmp_path):
    copy_stored(tmp_path)
    run_program("written_for_the_release.py", release, tmp_path, ["-c", WITH_WARM_WORKERS])


def test_the_release_s_configs_are_valid(release, cli, monkeypatch):
    monkeypatch.setenv("RPPG_DATA", "datasets")
    configs = [
        path for path in (release / "configs").rglob("[!_]*.yaml") if "sweeps" not in path.parts[-2]
    ]
    assert configs
    for path in configs:
        outcome = cli("--config", path, "--check")
        assert outcome.status == 0, outcome.err


@pytest.mark.parametrize(
    ("later", "is_broken"),
    [
        (lambda video, method=None, fps=30, *, out=None, more=1: None, False),
        (lambda video="", method=None, out=None: None, False),
        (lambda path, method=None, *, out=None: None, True),
        (lambda video, fps=30, method=None, *, out=None: None, True),
        (lambda video, *, method=None, out=None: None, True),
        (lambda video, method="POS", *, out=None: None, True),
        (lambda video, method=None, *, out=None, more: None, True),
        (lambda video, method=None: None, True),
    ],
)
def test_only_additions_to_a_signature_pass(later, is_broken):
    released = signature(lambda video, method=None, *, out=None: None)
    assert bool(losses(released, signature(later))) == is_broken


def test_stored_runs_are_compared_under_pyvhr():
    """The methods' run kept no colours, so the network's is scored on the whole waveform too."""
    runs = [HERE / "stored" / name for name in ("methods", "network")]
    found = rppgkit.compare(runs, protocol="pyvhr")
    assert found.protocol.name == "pyvhr-whole"
    assert found.scores.equals(rppgkit.compare(runs, protocol="pyvhr-whole").scores)
