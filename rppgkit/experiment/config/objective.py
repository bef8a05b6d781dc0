"""What TRAIN.OBJECTIVE fills in, and what it demands of the rest of a config."""

import math
from dataclasses import replace

from rppgkit.core.config.merging import Draft
from rppgkit.core.config.schema import Contrast, Sinc, data_key, split_of
from rppgkit.core.limits import SHORTEST_SPECTRUM_S

# The nearest that our keys come to its authors' augmentation.
_SINC_AUGMENT = {"flip": True, "speed_range": (0.6, 1.4), "light": 0.15, "noise": 4.0}


def fill_in_objective(draft: Draft) -> None:
    """Without augmentation, SiNC's losses are met as well by a rhythm that is made up."""
    train = draft.config.train
    if train.objective == "sinc":
        unset = {
            name: value
            for name, value in _SINC_AUGMENT.items()
            if f"TRAIN.AUGMENT.{name.upper()}" not in draft.origins
        }
        augment = replace(train.augment, **unset)  # type: ignore[arg-type]
        draft.config = replace(draft.config, train=replace(train, augment=augment))


def check_objective(draft: Draft) -> None:
    config, train = draft.config, draft.config.train
    if config.mode != "train_and_test":
        return
    for name, usual in (("contrast", Contrast()), ("sinc", Sinc())):
        if train.objective != name and getattr(train, name) != usual:
            draft.warnings.append(
                f"TRAIN.{name.upper()} has no effect: TRAIN.OBJECTIVE is {train.objective}."
            )
    if train.objective == "supervised":
        return
    if train.batch_size < 2:
        draft.refuse(
            "TRAIN.BATCH_SIZE", f"must be 2 or more: {train.objective} compares a batch's clips."
        )
    # Contrast-Phys takes the spectra of half a clip.
    least_s = SHORTEST_SPECTRUM_S * (2 if train.objective == "contrast" else 1)
    for section, data in config.data_in_use().items():
        if section == "TEST":
            continue
        key, least = f"{data_key(section)}.PREPROCESS", math.ceil(least_s * data.fs_hz)
        if data.preprocess.chunk_length < least:
            draft.refuse(
                f"{key}.CHUNK_LENGTH",
                f"must be at least {least}: {train.objective} reads heart rates from a clip.",
            )
        is_plus = train.objective == "contrast" and train.contrast.label_share
        reads_labels = is_plus and split_of(section) == "TRAIN"
        if data.preprocess.use_pseudo_label and not reads_labels:
            draft.warnings.append(f"{key}: {train.objective} does not use the pseudo labels.")
