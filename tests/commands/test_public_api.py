"""rppgkit as a library in someone else's project."""

import inspect
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from processes import ROOT

import rppgkit
from rppgkit.experiment.torchrun import _free_port as free_port

FUNCTIONS = [name for name in rppgkit.__all__ if inspect.isfunction(getattr(rppgkit, name))]
SOURCE = ("rppgkit", "dataset", "evaluation", "neural_methods", "unsupervised_methods", "configs")

SCRIPT = """
import dataset, evaluation.metrics, rppgkit
assert (dataset.OWNER, evaluation.metrics.OWNER) == ("theirs", "theirs")
assert "site-packages" in rppgkit.__path__[0] and len(rppgkit.__path__) == 1
run = rppgkit.run("methods.yaml", {"NUM_WORKERS": 2}, progress=False)
sweep = rppgkit.sweep("sweep.yaml", progress=False)
print(run.scores.MAE.max() < 3, (run.folder / "report.html").exists(), list(sweep.cells.status))
"""
DATA = """
DATA:
  DATASET: Synthetic
  SYNTHETIC: {SUBJECTS: 2, DURATION_S: 8, SIZE: 32, PULSE_DEPTH: 0.02}
  FS: 30
  PREPROCESS:
    DATA_TYPE: [Raw]
    LABEL_TYPE: Standardized
    CHUNK_LENGTH: 120
    RESIZE: {H: 4, W: 4}
    CROP_FACE: {DO_CROP_FACE: False}
"""
THEIR_FILES = {
    "dataset.py": "OWNER = 'theirs'",
    "evaluation/metrics.py": "OWNER = 'theirs'",  # with no __init__.py, as in rPPG-Toolbox
    "script.py": SCRIPT,
    "methods.yaml": "TOOLBOX_MODE: unsupervised_method\nUNSUPERVISED: {METHOD: POS, METRICS: MAE}"
    + DATA,
    "sweep.yaml": "BASE: methods.yaml\nSWEEP: {METHODS: [POS]}",
    "network.yaml": "BASE: networks/RTrPPG.yaml\nDEVICE: cpu\n"
    "TRAIN: {EPOCHS: 1, BATCH_SIZE: 2, PLOT_LOSSES_AND_LR: False}\n"
    "TEST: {METRICS: MAE, DATA: {BEGIN: 0.5}}" + DATA,
}


@pytest.mark.parametrize("name", [*FUNCTIONS, "Stream"])
def test_every_public_function_documents_its_parameters(name):
    function = getattr(rppgkit, name)
    documented = re.findall(
        r"^    \**(\w+): ", inspect.getdoc(function).partition("Raises:")[0], re.M
    )
    assert documented == list(inspect.signature(function).parameters)


def install_wheel(folder):
    """Gives a Python with the wheel and this one's libraries, but not its link to the source."""
    for name in SOURCE:
        shutil.copytree(
            ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("*.pyc")
        )
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / "source")
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run(
        [sys.executable, "-c", build], cwd=folder / "source", check=True, capture_output=True
    )
    venv.create(folder / "venv", symlinks=True)
    [packages] = (folder / "venv").glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(packages)
        top_names = {name.partition("/")[0] for name in wheel.namelist()}
    assert top_names == {"rppgkit", f"rppgkit-{rppgkit.__version__}.dist-info"}
    return folder / "venv/bin/python"


@pytest.mark.long
def test_a_wheel_lives_beside_a_projects_own_dataset_and_evaluation(tmp_path_factory, monkeypatch):
    python = install_wheel(tmp_path_factory.mktemp("wheel"))
    monkeypatch.delenv("PYTHONPATH", raising=False)
    for name, text in THEIR_FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    process = subprocess.run([python, "script.py"], capture_output=True, text=True)
    assert process.stdout == "True True ['done']\n", process.stderr

    torchrun = ["-m", "torch.distributed.run", "--nproc-per-node=2", "--master-addr=127.0.0.1"]
    command = [*torchrun, f"--master-port={free_port()}", "-m", "rppgkit", "--config=network.yaml"]
    process = subprocess.run([python, *command, "--out=ddp"], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    assert rppgkit.load_run("ddp").summary["training"]["processes"] == 2
