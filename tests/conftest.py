import atexit
import gc
import json
import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml
from fakes import write_ubfc_subject
from hypothesis import settings
from mirrors import serving
from sharing import common_folder

from rppgkit.cli import main
from rppgkit.dataset.workers import WORKER_ENVIRONMENT, warm_workers

SHARED = Path(__file__).resolve().parents[2] / "shared"

# These go first and the quick folders last, so that the processes finish together.
SLOW_FOLDERS = ("neural_methods", "commands", "sweeps", "release", "estimation", "experiment")
QUICK_FOLDERS = ("inspection", "runs", "evaluation", "core")

for variable in ("RPPG_DATA", "RPPG_CACHE"):
    os.environ.pop(variable, None)
# No test, nor a process that it starts, may download from a real host or touch the user's cache.
# `fetch` refuses a mirror that is no address.
os.environ["RPPGKIT_MIRROR"] = "none in tests"
os.environ["PIP_NO_INDEX"] = "1"
_HOME = tempfile.TemporaryDirectory()
os.environ["RPPGKIT_HOME"] = _HOME.name
atexit.register(_HOME.cleanup)

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Test processes run side by side, and threads that outnumber the cores stall each other."""
    if config.getoption("numprocesses", None):  # they start later, and inherit this
        os.environ.update(WORKER_ENVIRONMENT, OPENCV_FOR_THREADS_NUM="1", LOKY_MAX_CPU_COUNT="1")


def pytest_collection_modifyitems(items):
    def place(item):
        folder = item.path.parent.name
        return (folder in QUICK_FOLDERS) - (folder in SLOW_FOLDERS)

    items.sort(key=place)
    gc.freeze()  # or each full pass of the collector walks through every library again


@pytest.fixture(scope="session")
def shared():
    """Real recordings and rPPG-Toolbox's outputs, which may not be published with the project."""
    if not (SHARED / "reference").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no reference data in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def toolbox_scores(shared):
    return json.loads((shared / "reference" / "scores.json").read_text())


@pytest.fixture(scope="session")
def real_cache(tmp_path_factory):
    """A CACHED_PATH for the real recordings, so that each is decoded and cropped only once."""
    return common_folder(tmp_path_factory, "real-cache")


@pytest.fixture
def mirror(shared, monkeypatch):
    with serving(shared, monkeypatch) as server:
        yield server


@pytest.fixture(scope="session", autouse=True)
def _one_start_of_the_workers():
    """Tests that run rppgkit as a process of its own still start theirs."""
    with warm_workers():
        yield


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RPPGKIT_HOME", str(tmp_path / "user-cache"))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refuses(self, *words, status=2):
        """One message that holds all the words, and no traceback."""
        assert self.status == status, self.err
        assert len(re.findall("^error: ", self.err, re.MULTILINE)) == 1, self.err
        assert "Traceback" not in self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capfd):
    def call(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return call


@pytest.fixture(scope="session")
def _two_subjects(tmp_path_factory):
    root = tmp_path_factory.mktemp("ubfc")
    write_ubfc_subject(root / "subject1", bpm=66)
    write_ubfc_subject(root / "subject2", bpm=96)
    return root


@pytest.fixture
def ubfc(_two_subjects, tmp_path):
    """`data` in the working folder: subject1 at 66 bpm and subject2 at 96, for 10 s each."""
    return shutil.copytree(_two_subjects, tmp_path / "data")


@pytest.fixture
def config(tmp_path):
    """Writes an experiment on `data`. Keyword arguments are keys of its DATA section."""

    def write(methods=("POS",), preprocess=None, **data):
        preprocess = {"DO_CHUNK": False, "RESIZE": {"W": 24, "H": 24}, **(preprocess or {})}
        defaults = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "CACHED_PATH": "cache", "FS": 30}
        section = {
            "METHOD": list(methods),
            "METRICS": ["MAE", "Pearson", "SNR"],
            "DATA": {**defaults, "PREPROCESS": preprocess, **data},
        }
        path = tmp_path / "experiment.yaml"
        tree = {"TOOLBOX_MODE": "unsupervised_method", "NUM_WORKERS": 1, "UNSUPERVISED": section}
        path.write_text(yaml.safe_dump(tree))
        return path

    return write
