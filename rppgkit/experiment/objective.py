"""What a training minimises, which follows from the config and from the labels that there are."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import ConfigError
from rppgkit.core.limits import SHORTEST_SPECTRUM_S
from rppgkit.core.names import counted
from rppgkit.core.training_history import History
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.contrast import ContrastLoss, contrast_criterion
from rppgkit.neural_methods.training.rate_labels import with_rate_labels
from rppgkit.neural_methods.training.sign import LEAST_CLEAR_CORRELATION
from rppgkit.neural_methods.training.sinc import SincLoader, sinc_criterion, sinc_loss
from rppgkit.neural_methods.training.tasks import Task, self_supervised_task

# A task, and what sets it apart from the network's own, for checkpoints and the summary.
Choice = tuple[Task, dict[str, Any]]


def choose_task(config: Config, clips: Mapping[str, ClipSet], journal: Journal) -> Choice:
    train = config.train
    if train.objective == "supervised":
        return _supervised(config, clips, journal)
    if len(clips["TRAIN"].recordings) < 2:
        raise ConfigError(
            f"TRAIN has one recording, and {train.objective} learns from the differences between "
            "videos. Give it at least two, of different people."
        )
    facts = {
        "objective": train.objective,
        "objective_settings": to_tree(getattr(train, train.objective)),
        "labelled_recordings": 0,
        "learnt_waveform": False,
    }
    if train.objective == "sinc":
        task = self_supervised_task(sinc_loss, ("bandwidth + sparsity", sinc_criterion))
        loader = SincLoader(train.sinc, train.data.preprocess.channel_types)
        return replace(task, loader=loader), facts
    videos, chosen = clips["TRAIN"].videos, _labelled_videos(config, clips["TRAIN"], journal)
    labelled = np.isin(videos, chosen) & clips["TRAIN"].is_labelled
    loss = ContrastLoss(tuple(videos.tolist()), tuple(labelled.tolist()), config.seed)
    task = replace(self_supervised_task(loss, ("IPR", contrast_criterion)), needs_regions=True)
    return task, {**facts, "labelled_recordings": len(chosen)}


def _labelled_videos(config: Config, clips: ClipSet, journal: Journal) -> list[int]:
    """Those whose labels Contrast-Phys+ uses."""
    if not (share := config.train.contrast.label_share):
        return []
    n_wanted = max(1, round(share * len(clips.recordings)))
    labelled = np.unique(clips.videos[clips.is_labelled])
    if not len(labelled):
        raise ConfigError(
            f"TRAIN.CONTRAST.LABEL_SHARE is {share:g}, and no recording of TRAIN has a label. Add "
            "labels, or set it to 0."
        )
    if len(labelled) < n_wanted:
        journal.warn(
            f"TRAIN.CONTRAST.LABEL_SHARE asks for the labels of {n_wanted} recordings, and TRAIN "
            f"has those of {len(labelled)}. All of them are used."
        )
    return np.random.default_rng(config.seed).permutation(labelled)[:n_wanted].tolist()


def _supervised(config: Config, clips: Mapping[str, ClipSet], journal: Journal) -> Choice:
    task = NETWORKS[config.model.name].task
    n_rates = {
        split: sum(not recording.has_wave for recording in clips[split].recordings)
        for split in ("TRAIN", "VALID")
        if split in clips
    }
    if not any(n_rates.values()):
        return task, {}
    has_waves = any(clip[0].has_wave for clip in clips["TRAIN"].clips)
    for split, count in n_rates.items():
        if count or not has_waves:
            _check_clip_length(config, split)
        if count:
            use = "learnt" if split == "TRAIN" else "validated"
            journal.warn(
                f"{split} has {counted(count, 'recording')} with a heart rate and no waveform, "
                f"{use} through a frequency loss."
            )
    if not n_rates["TRAIN"]:  # validation alone changes no weight, and so no sign
        return replace(with_rate_labels(task, True), sign_guide=""), {}
    facts = {"rate_labels": n_rates["TRAIN"], "learnt_waveform": has_waves}
    return with_rate_labels(task, has_waves), facts


def _check_clip_length(config: Config, split: str) -> None:
    data = config.data_in_use()[split]
    if data.preprocess.chunk_length < (least := math.ceil(SHORTEST_SPECTRUM_S * data.fs_hz)):
        raise ConfigError(
            f"{split}.DATA.PREPROCESS.CHUNK_LENGTH is {data.preprocess.chunk_length}, too short "
            f"to show the heart rate that the labels give. Make it at least {least}."
        )


def sign_facts(history: History, journal: Journal) -> dict[str, Any]:
    """For the summary of a training whose loss left the sign open."""
    if not history.sign_correlations:
        return {}
    correlation = history.sign_correlations[history.chosen_epoch]
    if abs(correlation) < LEAST_CLEAR_CORRELATION:
        journal.warn(
            f"The sign of the network's BVP cannot be determined (r = {abs(correlation):.2f}), so "
            "it may be upside down. This does not affect heart rates, but check that the network "
            "has learnt the pulse."
        )
    return {"sign": -1 if correlation < 0 else 1, "sign_correlation": abs(correlation)}
