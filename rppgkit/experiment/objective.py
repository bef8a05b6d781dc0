"""What a training minimises, which follows from the config and from the labels that there are."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rppgkit.core.config.schema import Config
from rppgkit.core.errors import ConfigError
from rppgkit.core.names import counted
from rppgkit.core.training_history import History
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.losses import SHORTEST_SPECTRUM_S
from rppgkit.neural_methods.training.rate_labels import with_rate_labels
from rppgkit.neural_methods.training.sign import LEAST_CLEAR_CORRELATION
from rppgkit.neural_methods.training.tasks import Task


def choose_task(
    config: Config, clips: Mapping[str, ClipSet], journal: Journal
) -> tuple[Task, dict[str, Any]]:
    """The task, and what sets it apart from the network's own, for checkpoints and the summary."""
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
            f"The sign of the network's wave cannot be told (r = {abs(correlation):.2f}), so it "
            "may be upside down. That changes no rate, but check that it has learnt the pulse."
        )
    return {"sign": -1 if correlation < 0 else 1, "sign_correlation": abs(correlation)}
