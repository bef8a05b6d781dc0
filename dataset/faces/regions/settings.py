"""Settings of a region that do not go together, whether a config or `estimate` gave them."""

from collections.abc import Iterable

from rppgkit.core.config.data import Region
from rppgkit.dataset.faces.detectors import usable_detector
from rppgkit.dataset.faces.mediapipe_models import why_missing
from rppgkit.dataset.faces.regions import REGIONS


def region_problem(region: Region, methods: Iterable[str]) -> tuple[str, str] | None:
    """The attribute at fault, and the rest of a sentence that begins with its name."""
    kind, usual = REGIONS[region.name], Region()
    if not 1 <= len(region.patch_size) <= 2:
        return "patch_size", "must be a square's side, or a width and a height."
    if region.name == "parsing" and not region.model:
        return "model", "is not set. The region parsing needs your face parser, as an ONNX file."
    if not region.skin_classes:
        return "skin_classes", "is empty. List the classes that are skin."
    is_used = {
        "landmarks": kind.in_patches,
        "patch_size": kind.in_patches,
        "model": region.name == "parsing",
        "skin_classes": region.name == "parsing",
        "colour": region.name not in ("crop", "frame", "cells"),
    }
    for name, used in is_used.items():
        if not used and getattr(region, name) != getattr(usual, name):
            return name, f"has no effect on the region {region.name}. Leave it out, or change that."
    if (kind.in_patches or kind.sampler) and "SSR" in methods:
        return "name", f"cannot be {region.name} for SSR, which needs many pixels. Use hull."
    return None


def mesh_warnings(region: Region, detector: str) -> list[str]:
    warnings = [why_missing()] if detector == "MediaPipe" and why_missing() else []
    if region.landmarks and usable_detector(detector) != "MediaPipe":
        warnings.append("Without the mesh there are no landmarks, so the patches lie on a grid.")
    return warnings
