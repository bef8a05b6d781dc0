"""LiteRT gives what MediaPipe gave. `tools/check_face_mesh.py --record` wrote the reference."""

import json
import shutil
import sys
import zipfile
from pathlib import Path

import cv2
import numpy as np
import pytest
from processes import ROOT

from rppgkit.dataset.faces import mediapipe_models, model_files
from rppgkit.dataset.faces.detectors import cascade

sys.path.append(str(ROOT / "tools"))
from check_face_mesh import REFERENCE, portrait_views

MEDIAPIPE = json.loads(REFERENCE.read_text())
WHEEL = "mediapipe-0.10.14-cp311-cp311-manylinux2014_x86_64.whl"


@pytest.mark.parametrize("name", MEDIAPIPE)
def test_boxes_and_landmarks_are_mediapipes(name):
    image, expected = portrait_views()[name], MEDIAPIPE[name]
    boxes = mediapipe_models.detect(image)
    assert len(boxes) == len(expected["boxes"])
    assert np.ravel(boxes) == pytest.approx(np.ravel(expected["boxes"]), abs=1)
    if "points_px" in expected:
        points = mediapipe_models.fit_mesh(image)
        assert (points is None) == (expected["points_px"] is None)
        if points is not None:
            assert points.shape == (468, 3)
            assert 192 * points[::12] == pytest.approx(np.array(expected["points_px"]), abs=0.01)


def test_no_model_is_opened_by_its_path(monkeypatch):
    """On Windows, OpenCV fails on a path with a letter outside ASCII."""
    classifier = cv2.CascadeClassifier
    monkeypatch.setattr(cv2, "CascadeClassifier", lambda: classifier())
    assert len(cascade.__wrapped__("default").detectMultiScale(portrait_views()["face"])) == 1


@pytest.fixture
def models(monkeypatch, tmp_path):
    """Their contents by their place in the wheel, on a machine that has none of them."""
    contents = {file.in_wheel: content for file, content in model_files.find().contents.items()}
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "environment"))
    monkeypatch.setitem(sys.modules, "mediapipe", None)
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    monkeypatch.setenv("RPPGKIT_HOME", str(tmp_path / "Zoë's cache"))
    mediapipe_models._runtime_and_models.cache_clear()
    return contents


def write_wheel(models):
    facts = "mediapipe-0.10.14.dist-info"
    with zipfile.ZipFile(WHEEL, "w") as wheel:
        wheel.writestr(
            f"{facts}/METADATA",
            "Metadata-Version: 2.1\nName: mediapipe\nVersion: 0.10.14\nRequires-Dist: jax\n",
        )
        wheel.writestr(f"{facts}/WHEEL", "Wheel-Version: 1.0\n")
        for name, content in models.items():
            wheel.writestr(name, content)


def test_fetch_unpacks_the_models_from_the_wheel_that_pip_finds(cli, models):
    assert "rppgkit fetch face-mesh" in mediapipe_models.why_missing()
    write_wheel(models)
    [entry] = cli("fetch", "Face-Mesh", "--json").json["weights"]
    assert [Path(path).read_bytes() for path in entry["files"]] == list(models.values())
    assert mediapipe_models.why_missing() == ""
    Path(WHEEL).unlink()
    assert "Already at" in cli("fetch", "face-mesh").out

    Path(entry["files"][0]).write_bytes(b"damaged since")
    assert model_files.find() is None
    cli("fetch", "face-mesh").refuses("pip could not download mediapipe", "PIP_FIND_LINKS")


def test_a_wheel_with_another_model_is_refused(cli, models):
    write_wheel(models | {model_files.MESH.in_wheel: b"another model"})
    cli("fetch", "face-mesh").refuses(WHEEL, "wrong SHA-256")
    assert not list(Path().rglob("*.tflite"))


def test_an_installed_mediapipe_serves_without_being_imported(cli, models, monkeypatch):
    write_wheel(models | {"mediapipe/__init__.py": "raise SystemExit('imported')"})
    shutil.unpack_archive(WHEEL, "site", "zip")
    Path(WHEEL).unlink()
    monkeypatch.delitem(sys.modules, "mediapipe")
    monkeypatch.syspath_prepend("site")
    assert mediapipe_models.why_missing() == ""
    assert cli("fetch", "face-mesh", "--in-environment").status == 0
    shutil.rmtree("site")
    assert model_files.find().folder == Path("environment/share/rppgkit/face-mesh").absolute()


def test_a_misspelt_name_is_answered_with_the_right_one(cli):
    cli("fetch", "facemesh").refuses("Did you mean face-mesh?")
