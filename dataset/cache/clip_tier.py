"""Tier 2: clips in rPPG-Toolbox's layout or, in the compact format, just what computes them."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data, Filtering
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import write_blocks
from rppgkit.core.names import digest
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.cache.crop_tier import Crops, crop_folder
from rppgkit.dataset.cache.folder import CacheFolder, Entry
from rppgkit.dataset.preprocessing.clips import (
    AlignedCrops,
    Clips,
    ComputedClips,
    StoredClips,
    label_path,
)
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics


def clip_folder(data: Data) -> CacheFolder:
    preprocess = data.preprocess
    settings = {
        **crop_folder(data).settings,
        "FS": float(data.fs_hz),
        "TIMING": data.timing,
        "DATA_TYPE": data.preprocess.channel_types,
        "LABEL_TYPE": preprocess.label_type or "Raw",
        "USE_PSEUDO_PPG_LABEL": preprocess.use_pseudo_label,
        "CHUNK_LENGTH": _chunk_length(data),
        "CACHE_FORMAT": data.cache_format,
    }
    if preprocess.pseudo_label_method:
        settings["PSEUDO_LABEL_METHOD"] = preprocess.pseudo_label_method
    prefix = f"{data.exp_data_name or data.dataset}_clips"
    return CacheFolder.named_by(Path(data.cached_path), prefix, settings)


def own_list_name(data: Data) -> str:
    """Names our file list. Splits that differ only in their fold or filters must not share one."""
    choice = [data.fold.fold_path, data.fold.count, data.fold.keep, to_tree(data.filtering)]
    if data.dataset == "MMPD":
        choice.append(to_tree(data.info))
    is_plain = choice == ["", 0, (), to_tree(Filtering())]
    return clip_folder(data).path.name + ("" if is_plain else f"_{digest(choice)}")


def _chunk_length(data: Data) -> int | None:
    return data.preprocess.chunk_length if data.preprocess.do_chunk else None


def cached_clips(
    entry: Entry, crops: Crops, resampler: Resampler, label: np.ndarray, data: Data, facts: dict
) -> tuple[Clips, ComputedClips]:
    """The clips to read, and the same as they are computed from the crops.

    `facts` about the recording are kept for when its video is no longer there.
    """
    aligned = AlignedCrops(crops.pixels, resampler, crops.times_s)
    details = entry.fresh_details()
    is_raw = data.preprocess.channel_types == ("Raw",)  # which needs no statistics
    if details:
        statistics = PixelStatistics(**details["statistics"])
    elif is_raw or resampler.copies(len(crops.pixels)):
        statistics = crops.statistics
    else:
        statistics = aligned.statistics(data.preprocess.masks_skin)
    computed = ComputedClips(
        aligned, statistics, data.preprocess.channel_types, label, _chunk_length(data)
    )
    if not len(computed):
        raise RecordingError(
            f"its {min(len(aligned), len(label))} frames are too few for one chunk of "
            f"{computed.chunk_length}. Lower CHUNK_LENGTH."
        )
    is_compact = data.cache_format == "compact"
    inputs = () if is_compact else tuple(entry.path(f"_input{k}.npy") for k in range(len(computed)))
    if not details:
        entry.discard_if_stale()
        for index, path in enumerate(inputs):
            write_blocks(path, computed.blocks(index))
            write_blocks(label_path(path), [computed.label(index)])
        details = {"statistics": asdict(statistics), "facts": facts}
        entry.commit([*inputs, *map(label_path, inputs)], details)
    return (computed if is_compact else StoredClips(inputs)), computed
