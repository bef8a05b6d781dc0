"""Measure the pulse from face video, and benchmark the methods that do.

The names below are the public API. They load on first use, which keeps the command's start quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rppgkit.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

from rppg_core import __version__  # noqa: E402
from rppg_core.errors import (  # noqa: E402
    ConfigError,
    DiskFullError,
    InputError,
    RecordingError,
    RppgError,
)

if TYPE_CHECKING:
    from dataset.faces import Box
    from dataset.recording import Recording, Reference, sampled
    from dataset.video import open_frames
    from evaluation.comparison.report import Comparison
    from evaluation.metrics import Score
    from evaluation.protocols import Protocol
    from neural_methods.models.network import ClipShape, Network
    from neural_methods.pretrained import TrainedModel, load_model
    from rppg_core.plugins import load_plugins
    from rppgkit.comparing import compare
    from rppgkit.deepfakes import fit_deepfake, score_deepfake
    from rppgkit.estimate_result import Estimate
    from rppgkit.estimation import estimate
    from rppgkit.experiment import run
    from rppgkit.extending import (
        register_detector,
        register_filter,
        register_method,
        register_metric,
        register_network,
        register_protocol,
        register_reader,
    )
    from rppgkit.inspection import Inspection, inspect
    from rppgkit.motion_survey import motion
    from rppgkit.reidentifying import reidentify
    from rppgkit.rescoring import evaluate
    from rppgkit.runs import Run, load_run
    from rppgkit.streaming import Reading, Stream
    from rppgkit.sweeps.record import Sweep
    from rppgkit.sweeps.running import sweep
    from rppgkit.synthesis.making import synth
    from unsupervised_methods.traces import ColourTraces

_MODULE_OF = {
    "Box": "dataset.faces",
    "Recording": "dataset.recording",
    "Reference": "dataset.recording",
    "sampled": "dataset.recording",
    "open_frames": "dataset.video",
    "Score": "evaluation.metrics",
    "Protocol": "evaluation.protocols",
    "ClipShape": "neural_methods.models.network",
    "Network": "neural_methods.models.network",
    "TrainedModel": "neural_methods.pretrained",
    "load_model": "neural_methods.pretrained",
    "load_plugins": "rppg_core.plugins",
    "Estimate": "rppgkit.estimate_result",
    "estimate": "rppgkit.estimation",
    "run": "rppgkit.experiment",
    "register_detector": "rppgkit.extending",
    "register_filter": "rppgkit.extending",
    "register_method": "rppgkit.extending",
    "register_metric": "rppgkit.extending",
    "register_network": "rppgkit.extending",
    "register_protocol": "rppgkit.extending",
    "register_reader": "rppgkit.extending",
    "Inspection": "rppgkit.inspection",
    "inspect": "rppgkit.inspection",
    "evaluate": "rppgkit.rescoring",
    "Run": "rppgkit.runs",
    "load_run": "rppgkit.runs",
    "compare": "rppgkit.comparing",
    "Comparison": "evaluation.comparison.report",
    "sweep": "rppgkit.sweeps.running",
    "Sweep": "rppgkit.sweeps.record",
    "synth": "rppgkit.synthesis.making",
    "reidentify": "rppgkit.reidentifying",
    "fit_deepfake": "rppgkit.deepfakes",
    "score_deepfake": "rppgkit.deepfakes",
    "Stream": "rppgkit.streaming",
    "Reading": "rppgkit.streaming",
    "motion": "rppgkit.motion_survey",
    "ColourTraces": "unsupervised_methods.traces",
}

__all__ = [
    "Box",
    "ClipShape",
    "ColourTraces",
    "Comparison",
    "ConfigError",
    "DiskFullError",
    "Estimate",
    "InputError",
    "Inspection",
    "Network",
    "Protocol",
    "Reading",
    "Recording",
    "RecordingError",
    "Reference",
    "RppgError",
    "Run",
    "Score",
    "Stream",
    "Sweep",
    "TrainedModel",
    "__version__",
    "compare",
    "estimate",
    "evaluate",
    "fit_deepfake",
    "inspect",
    "load_model",
    "load_plugins",
    "load_run",
    "motion",
    "open_frames",
    "register_detector",
    "register_filter",
    "register_method",
    "register_metric",
    "register_network",
    "register_protocol",
    "register_reader",
    "reidentify",
    "run",
    "sampled",
    "score_deepfake",
    "sweep",
    "synth",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'rppgkit' has no attribute '{name}'")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
