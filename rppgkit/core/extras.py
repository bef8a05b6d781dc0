"""Libraries that only some features need."""

from importlib import import_module
from typing import Any

from rppgkit.core.errors import MissingExtraError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f"Install rppgkit again with the extra '{extra}', as in a clone: "
            f"pip install '.[{extra}]'"
        ) from error
