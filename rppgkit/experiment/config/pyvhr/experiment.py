"""A .cfg file as a whole: which dialect it is in, and its sections for data, skin and rates."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rppgkit.core.config.layers import Assignment
from rppgkit.core.errors import ConfigError
from rppgkit.experiment.config.pyvhr import shared
from rppgkit.experiment.config.pyvhr.file import CfgFile, Value
from rppgkit.experiment.config.pyvhr.form_2020 import translate_2020
from rppgkit.experiment.config.pyvhr.methods import ON_THE_CPU, translate_methods

# pyVHR's usual patch of 28 pixels is our usual one of 0.16 face widths.
_FACE_PX = 175
_PATCH_KEYS = ("patches", "type", "landmarks_list", "squares_dim", "rects_dims")


def read_experiment(
    path: Path, overrides: Iterable[str]
) -> tuple[list[Assignment], list[str], list[str]]:
    """Our keys, the overrides that name ours and not the file's, and what cannot be honoured."""
    cfg = CfgFile(path)
    ours = cfg.take_overrides(overrides)
    if cfg.section_named("VIDEO") and not cfg.section_named("DATASET"):
        translate_2020(cfg)
    elif not cfg.section_named("SIG") and cfg["BVP", "winSize"].is_given:
        _refuse_networks(cfg["BVP", "methods"])
    else:
        _translate(cfg)
    return cfg.assignments, ours, cfg.warnings()


def _refuse_networks(listing: Value) -> None:
    listing.refuse(
        f"the file is for pyVHR's networks ({', '.join(listing.names())}), whose weights rppgkit "
        "does not have. To score a network as pyVHR does, train configs/networks/MTTS-CAN.yaml or "
        "test a checkpoint, with INFERENCE.PROTOCOL=pyvhr."
    )


def _translate(cfg: CfgFile) -> None:
    for section in ("DATASET", "SIG", "BVP", "BPM"):
        if not cfg.section_named(section):
            raise ConfigError(
                f"{cfg.path}: it has no section [{section}]. A pyVHR experiment needs [DATASET], "
                "[SIG], [BVP] and [BPM]."
            )
    shared.translate_dataset(cfg, "DATASET")
    shared.translate_window(cfg, cfg["SIG", "winSize"])
    shared.translate_duration(cfg, cfg["SIG", "tot_sec"])
    shared.translate_band(cfg, "BPM")
    in_patches = cfg["SIG", "approach"].choice(("holistic", "patches")) == "patches"
    _skin(cfg, in_patches)
    _estimate(cfg, in_patches)
    if cfg["SIG", "cuda"].flag():
        cfg.cannot_honour(ON_THE_CPU, cfg["SIG", "cuda"], cfg["SIG", "cuda_device"])
    cfg.without_effect("SIG", "cuda_device")
    translate_methods(cfg)


def _skin(cfg: CfgFile, in_patches: bool) -> None:
    cfg.assign(f"{shared.REGION}.NAME", "patches" if in_patches else "hull")
    if in_patches:
        _patches(cfg)
    cfg.without_effect("SIG", *_PATCH_KEYS)
    extractor = cfg["SIG", "skin_extractor"]
    if extractor.choice(("convexhull", "faceparsing"), "convexhull") == "faceparsing":
        own = f", unless you give {shared.REGION}.NAME=parsing and your parser as its MODEL"
        cfg.cannot_honour(
            f"No face parser is built in, so the skin is the convex hull{own * (not in_patches)}.",
            extractor,
        )

    def limits(section: str, prefix: str) -> list[Value]:
        return [cfg[section, f"{prefix}color_{end}_threshold"] for end in ("low", "high")]

    cfg.cannot_honour(
        "Fixed levels would lose dark skin. "
        + (
            "Patches leave out pixels that are much darker or brighter than the face."
            if in_patches
            else "Every pixel of the skin is used."
        ),
        *limits("SIG", "sig_"),
        *limits("SIG", "skin_"),
    )
    cfg.cannot_honour(
        "pyVHR ignores them too. Its filter rgb_filter_th drops patches by their level.",
        *limits("BVP", ""),
    )


def _patches(cfg: CfgFile) -> None:
    statistic, landmarks = cfg["SIG", "type"], cfg["SIG", "landmarks_list"]
    cfg.assign(f"{shared.REGION}.COLOUR", statistic.choice(("mean", "median"), "mean"), statistic)
    points = landmarks.literal(list, "[10, 50, 280]")
    cfg.assign(f"{shared.REGION}.LANDMARKS", points, landmarks)
    if not points:
        cfg.cannot_honour(
            "It is empty, so the patches lie on the hundred landmarks of pyVHR's published "
            "experiments, and not on its built-in list.",
            Value(landmarks.name, "empty", landmarks.origin),
        )
    if cfg["SIG", "patches"].choice(("squares", "rects"), "squares") == "squares":
        size = cfg["SIG", "squares_dim"]
        sides_px = np.array([size.number()])
    else:
        size = cfg["SIG", "rects_dims"]
        sides_px = _rectangle_px(cfg, size)
    widths = (sides_px / _FACE_PX).round(4).tolist()
    cfg.assign(f"{shared.REGION}.PATCH_SIZE", widths, size)
    cfg.cannot_honour(
        f"Patches scale with the face: they are {' by '.join(f'{w:g}' for w in widths)} of its "
        f"width, which is the size given on a face {_FACE_PX} pixels wide.",
        size,
    )


def _rectangle_px(cfg: CfgFile, size: Value) -> np.ndarray:
    example = "[[28, 20], [28, 20]]"
    try:
        sides_R2 = np.array(size.literal(list, example), float)
    except (ValueError, TypeError):
        sides_R2 = np.empty(0)
    if sides_R2.shape[1:] != (2,):
        size.refuse(f"it must have two sides for each landmark, as in {example}.")
    if np.ptp(sides_R2, axis=0).any():
        cfg.cannot_honour("All patches have one size, which is the median of these.", size)
    return np.median(sides_R2, axis=0)


def _estimate(cfg: CfgFile, in_patches: bool) -> None:
    estimate, older = cfg["BPM", "estimate"], cfg["BPM", "type"]
    if older.is_none or estimate.is_given:
        kind = estimate.choice(("holistic", "median", "clustering"))
    else:
        kind = older.choice(("welch", "clustering"))
    if kind == "holistic" and in_patches:
        cfg.cannot_honour("There are patches, so the rate is the median of theirs.", estimate)
    if kind == "clustering" and in_patches:
        cfg.assign("INFERENCE.PROTOCOL", "pyvhr-clustering")
        cfg.cannot_honour(
            "Motion is measured in widths of the face, against a fixed limit that stands for "
            "pyVHR's usual 20.",
            cfg["BPM", "movement_thrs"],
        )
    else:
        cfg.assign("INFERENCE.PROTOCOL", "pyvhr")
        cfg.without_effect("BPM", "movement_thrs")
