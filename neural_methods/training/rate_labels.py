"""Learning from labels that give the heart rate and no waveform.

Such a label comes as a cosine at that rate, so it follows a change of speed as any wave does. Its
phase means nothing, and only its spectrum is used.
"""

from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from rppgkit.neural_methods.models.network import Signals
from rppgkit.neural_methods.training.losses import frequency_loss
from rppgkit.neural_methods.training.tasks import Context, Loss, Task


def with_rate_labels(task: Task, has_waves: bool) -> Task:
    """`task` for the clips that have a wave, and the frequency loss for the others.

    A network that is shown no wave in training has a sign and a delay of its own, so without
    `has_waves` it is validated by frequency even where there are waves.
    """
    guide = "labels" if has_waves else "skin"
    return replace(task, loss=partial(_loss, task.loss, has_waves), sign_guide=guide)


def _loss(
    wave_loss: Loss, has_waves: bool, outputs: Signals, labels: Signals, context: Context
) -> Tensor:
    by_wave = context.facts["has_wave"] & has_waves
    # Where the label stands in for the output, the network's own loss teaches no pulse.
    pulse = torch.where(by_wave[:, None], outputs["pulse"], labels["pulse"])
    own = wave_loss({**outputs, "pulse": pulse}, labels, context)
    has_other_signals = len(labels) > 1
    by_rate = frequency_loss(outputs["pulse"], labels["pulse"], context.fs_hz)
    return own * (by_wave | has_other_signals) + by_rate * ~by_wave
