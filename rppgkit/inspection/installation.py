"""What is installed, and what is wrong with it. It has to work where little else does."""

import platform
import sys
from contextlib import suppress
from importlib import import_module, metadata
from importlib.util import find_spec
from typing import Any

from rppgkit.core import __version__

# The modules of each, as they are imported.
LIBRARIES = ("numpy", "scipy", "pandas", "av", "cv2", "h5py", "matplotlib", "torch", "tensorboard")
EXTRAS = {
    "mesh": ("ai_edge_litert",),
    "live": ("bottle",),
    "onnx": ("onnx", "onnxruntime", "onnxscript"),
    "ecg": ("edfio", "sleepecg"),
    "cluster": ("distributed",),
}
_OPENCVS = (
    "opencv-python-headless",
    "opencv-python",
    "opencv-contrib-python",
    "opencv-contrib-python-headless",
)


def describe_installation() -> tuple[dict[str, Any], list[str]]:
    """The facts, and each problem with its remedy. An extra that is left out is no problem."""
    problems: list[str] = []
    versions = {name: _version(name, problems) for name in LIBRARIES}
    problems += [
        f"{name} is not installed. Install rppgkit again, with its dependencies."
        for name in LIBRARIES
        if not find_spec(name)
    ]
    extras = {
        extra: {name: _version(name, problems) for name in names} for extra, names in EXTRAS.items()
    }
    facts = {
        "python": sys.executable,
        "system": platform.platform(),
        "versions": {"rppgkit": __version__, "python": platform.python_version(), **versions},
        "extras": {extra: all(found.values()) for extra, found in extras.items()},
        "extra_versions": extras,
        "face_mesh": _mesh_folder(problems) if versions["cv2"] else None,
        **_machine(),
    }
    return facts, [*problems, *_opencv_problems(), *_tensorboard_problems(versions["tensorboard"])]


def _version(name: str, problems: list[str]) -> str | None:
    """It is imported, since a library may be there and still not load."""
    if not find_spec(name):
        return None
    try:
        module = import_module(name)
    except Exception as error:  # a missing DLL or a library of the wrong version raises anything
        cause = str(error).strip().partition("\n")[0]
        problems.append(f"{name} cannot be imported ({cause}). Install it again.")
        return None
    return str(getattr(module, "__version__", "unknown"))


def _mesh_folder(problems: list[str]) -> str | None:
    from rppgkit.dataset.faces import mediapipe_models, model_files

    if why := mediapipe_models.why_missing():
        problems.append(why)
    found = None if why else model_files.find()
    return str(found.folder) if found else None


def _machine() -> dict[str, Any]:
    import loky
    import psutil

    memory_gib = round(psutil.virtual_memory().total / (1 << 30), 1)
    return {"cores": loky.cpu_count(), "memory_gib": memory_gib}


def _opencv_problems() -> list[str]:
    found = {}
    for name in _OPENCVS:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    if len(found) > 1:
        cause = f"{' and '.join(found)} share one cv2 folder, and overwrite each other"
    elif any(int(version.partition(".")[0]) >= 5 for version in found.values()):
        cause = "OpenCV 5 has no Haar cascade"
    else:
        return []
    remedy = f"'pip uninstall {' '.join(found)}', then 'pip install \"{_OPENCVS[0]}<5\"'"
    return [f"{cause}. Run {remedy}."]


def _tensorboard_problems(version: str | None) -> list[str]:
    if not (version or "").startswith(("2.18.", "2.19.", "2.20.")) or find_spec("pkg_resources"):
        return []
    return [
        f"'tensorboard --logdir' cannot start, since TensorBoard {version} needs pkg_resources. "
        "Run 'pip install \"setuptools<81\"'."
    ]
