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
    from neural_methods.pretrained import TrainedModel, load_model
    from rppgkit.estimation import Estimate, estimate
    from rppgkit.experiment import run
    from rppgkit.inspection import Inspection, inspect
    from rppgkit.rescoring import evaluate
    from rppgkit.runs import Run, load_run

_MODULE_OF = {
    "Estimate": "rppgkit.estimation",
    "Inspection": "rppgkit.inspection",
    "Run": "rppgkit.runs",
    "TrainedModel": "neural_methods.pretrained",
    "estimate": "rppgkit.estimation",
    "evaluate": "rppgkit.rescoring",
    "inspect": "rppgkit.inspection",
    "load_model": "neural_methods.pretrained",
    "load_run": "rppgkit.runs",
    "run": "rppgkit.experiment",
}

__all__ = [
    "ConfigError",
    "DiskFullError",
    "Estimate",
    "InputError",
    "Inspection",
    "RecordingError",
    "RppgError",
    "Run",
    "TrainedModel",
    "__version__",
    "estimate",
    "evaluate",
    "inspect",
    "load_model",
    "load_run",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'rppgkit' has no attribute '{name}'")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
