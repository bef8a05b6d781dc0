"""Readers find a dataset's recordings. Splitting, aligning and caching happen elsewhere."""

from collections.abc import Callable

from rppgkit.core.config.data import Data
from rppgkit.core.registry import Registry
from rppgkit.dataset.recording import Recording

_FILES = (
    *("ubfc_rppg", "pure", "scamps", "mmpd", "bp4d", "ubfc_phys", "ibvp", "physdrive", "cohface"),
    *("lgi_ppgi", "mahnob_hci", "ecg_fitness", "vipl_hr", "v4v", "vicar_ppg", "mr_nirp"),
    *("tokyotech", "custom", "synthetic"),
)
Reader = Callable[[Data], list[Recording]]
READERS: Registry[Reader] = Registry("dataset", tuple(f"{__name__}.{f}" for f in _FILES))

# The datasets that rPPG-Toolbox reads, and the part of its cache ids that names the subject.
TOOLBOX_SUBJECTS = {
    "UBFC-rPPG": r".+",
    "PURE": r"\d+(?=\d\d$)",
    "SCAMPS": r"P\d+",
    "MMPD": r"subject\d+",
    "BP4DPlus": r"[FM]\d+",
    "BP4DPlusBigSmall": r"[FM]\d+",
    "UBFC-PHYS": r"s\d+",
    "iBVP": r"p\d+",
    "PhysDrive": r"[^_]+",
}
MOTION_AUGMENTED = ("UBFC-rPPG", "PURE", "SCAMPS", "UBFC-PHYS", "iBVP", "PhysDrive")
