"""The course of a training run."""

from dataclasses import dataclass, field


@dataclass
class History:
    """`losses` and `learning_rates` have a value for each step, and `validation` for each epoch.

    `waiting_s` is the part of `training_s` that was spent waiting for data.
    Where the loss leaves the pulse's sign open, `sign_correlations` has for each epoch the
    correlation of the weights' own pulse with an upright wave.
    """

    steps_per_epoch: int
    criterion: str
    losses: list[float] = field(default_factory=list)
    learning_rates: list[float] = field(default_factory=list)
    validation: list[float] = field(default_factory=list)
    training_s: float = 0.0
    waiting_s: float = 0.0
    sign_correlations: list[float] = field(default_factory=list)

    @property
    def epoch_losses(self) -> list[float]:
        n = self.steps_per_epoch
        return [sum(self.losses[k : k + n]) / n for k in range(0, len(self.losses) - n + 1, n)]

    @property
    def chosen_epoch(self) -> int:
        """The best by validation, the earlier on a tie; without validation, the last."""
        if self.validation:
            return self.validation.index(min(self.validation))
        return len(self.losses) // self.steps_per_epoch - 1
