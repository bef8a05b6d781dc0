"""What every dialect of .cfg file says: the dataset, the windows and the band."""

import math
from pathlib import PurePath

from rppgkit.core.config.layers import read_file
from rppgkit.core.config.shipped import SHIPPED, shipped_file
from rppgkit.core.errors import offer_choices
from rppgkit.dataset.readers import READERS
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.pyvhr.datasets import reader_name
from rppgkit.experiment.config.pyvhr.file import CfgFile, Value
from rppgkit.experiment.config.pyvhr.methods import refuse_code

REGION = "DATA.PREPROCESS.REGION"
_METRICS = ("MAE", "RMSE", "MAX", "Pearson", "CCC", "SNR", "BA")


def translate_dataset(cfg: CfgFile, section: str) -> None:
    """What pyVHR's files do not say, such as the frame rate, comes from our dataset's config."""
    refuse_code(cfg, section, "reader")
    dataset = cfg[section, "dataset"]
    if (name := reader_name(dataset.text())) not in READERS:
        dataset.refuse(f"there is no dataset {name}. {offer_choices(name, READERS)}")
    base = shipped_file("unsupervised", name) or SHIPPED / "unsupervised" / "_base.yaml"
    cfg.assign("DATA.FS", 30)
    cfg.assignments += read_file(base)
    cfg.assign("DATA.DATASET", name, dataset)
    cfg.assign("DATA.CACHE_FORMAT", "compact")
    cfg.assign("UNSUPERVISED.METRICS", _METRICS)
    videos, labels = cfg[section, "videodataDIR"], cfg[section, "BVPdataDIR"]
    cfg.assign("DATA.DATA_PATH", videos.text(""), videos)
    if PurePath(labels.text("")) != PurePath(videos.text("")):
        cfg.cannot_honour("The labels are read from beside the videos, as published.", labels)
    if (chosen := cfg[section, "videoIdx"]).names() != ["all"]:
        cfg.cannot_honour(
            "It counts in a listing that has no fixed order, so all videos are used. Choose some "
            "by name with DATA.FILTERING.",
            chosen,
        )


def translate_window(cfg: CfgFile, size: Value) -> None:
    cfg.assign("INFERENCE.EVALUATION_WINDOW.USE_SMALLER_WINDOW", True)
    cfg.assign("INFERENCE.EVALUATION_WINDOW.WINDOW_SIZE", size.number(), size)


def translate_duration(cfg: CfgFile, end: Value) -> None:
    if (end_s := end.number(0)) != math.inf:
        cfg.assign("UNSUPERVISED.DURATION_S", end_s, end)


def band_hz(cfg: CfgFile, section: str) -> tuple[float, float]:
    low_hz, high_hz = PROTOCOLS["pyvhr"].band_hz
    return cfg[section, "minHz"].number(low_hz), cfg[section, "maxHz"].number(high_hz)


def translate_band(cfg: CfgFile, section: str) -> None:
    if (band := band_hz(cfg, section)) != PROTOCOLS["pyvhr"].band_hz:
        both = Value("", "", f"{cfg.path}, [{section}] minHz and maxHz")
        cfg.assign("INFERENCE.PYVHR.BAND_HZ", band, both)
