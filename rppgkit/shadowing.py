"""Our packages have common names, so a user's own dataset.py can hide one of them."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("rppg_core", "unsupervised_methods", "dataset", "evaluation", "neural_methods")


def refuse_shadowed_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        spec = (
            getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        )
        if spec is None:
            continue
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), name))
        if not found.resolve().is_relative_to(home / name):
            raise ImportError(
                f"{found} hides rppgkit's own package '{name}'. Rename it, as in my_{name}, "
                "or start Python from another folder."
            )
