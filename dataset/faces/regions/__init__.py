"""Regions of skin. Each is drawn on a canvas that shows the face upright and always as large."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rppgkit.core.config.data import Region
from rppgkit.core.registry import Registry
from rppgkit.dataset.faces.tracker import Sighting

if TYPE_CHECKING:
    from rppgkit.dataset.faces.regions.sampler import RegionSampler

CANVAS_WH = (128, 144)
FACE_PX = 96

# From the face and the canvas's RGB to an array of the canvas's height and width, true on skin.
Mask = Callable[[Sighting, np.ndarray, Region], np.ndarray]


@dataclass(frozen=True)
class RegionKind:
    """With `in_patches` there is a trace for each patch, and otherwise one for the whole mask.

    `sampler` takes the colours in place of the usual one.
    """

    mask: Mask
    description: str
    needs_mesh: bool = True
    in_patches: bool = False
    sampler: "type[RegionSampler] | None" = None


REGIONS: Registry[RegionKind] = Registry(
    "region",
    tuple(
        f"{__name__}.{name}" for name in ("shapes", "skin_colour", "bare_skin", "cells", "parsing")
    ),
)


def on_canvas(shape: np.ndarray) -> np.ndarray:
    """Points of a face's shape in the canvas's pixels, measured from its corner."""
    return shape * FACE_PX + complex(*CANVAS_WH) / 2
