"""Readers find a dataset's recordings. Splitting, aligning and caching happen elsewhere."""

from collections.abc import Callable

from dataset.recording import Recording
from rppg_core.config.data import Data
from rppg_core.registry import Registry

Reader = Callable[[Data], list[Recording]]
READERS: Registry[Reader] = Registry(
    "dataset", ("dataset.readers.ubfc_rppg", "dataset.readers.synthetic")
)

# A toolbox cache of any of these can be scored, whether or not there is a reader for it.
TOOLBOX_DATASETS = (
    "UBFC-rPPG",
    "PURE",
    "SCAMPS",
    "MMPD",
    "BP4DPlus",
    "BP4DPlusBigSmall",
    "UBFC-PHYS",
    "iBVP",
    "PhysDrive",
)
