"""The one training loop.

All chance (the order of the clips, augmentation, dropout) follows from the seed and the step's
number. So a run that is resumed at any step ends with the weights of an unbroken one.
"""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, replace
from itertools import takewhile
from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor
from torch.utils.tensorboard import SummaryWriter

from rppgkit.core.config.schema import Augment
from rppgkit.core.errors import TrainingError
from rppgkit.core.stopping import Stop, held_stop
from rppgkit.core.training_history import History
from rppgkit.neural_methods.inference.split import validation_criterion
from rppgkit.neural_methods.memory import memory_advice
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.runtime import Runtime
from rppgkit.neural_methods.training.batches import Batch, ClipSet, prefetched
from rppgkit.neural_methods.training.clip_order import shuffled_batch, varied_batch
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.sign import sign_correlation
from rppgkit.neural_methods.training.tasks import Task
from rppgkit.neural_methods.training.training_folder import TrainingFolder
from rppgkit.neural_methods.transfer import sent_like

# Within a long epoch, progress is saved this often as well.
SAVE_EVERY_S = 300.0
# To log the loss is to wait for the device, which then stands idle until the next step reaches it.
_STEPS_A_LOG, _STEPS_A_LOG_ELSEWHERE = {"cpu": 1}, 10

# Wraps an epoch's steps, given a title and a function for the latest loss.
Watch = Callable[[range, str, Callable[[], float]], Iterable[int]]


@dataclass(frozen=True)
class Plan:
    """`batch_size` counts the clips of all processes together."""

    epochs: int
    batch_size: int
    lr: float
    seed: int
    augment: Augment | None = None


class Trainer:
    """With `validation`, the best epoch is kept; without, the last."""

    def __init__(
        self,
        network: Network,
        task: Task,
        plan: Plan,
        clips: ClipSet,
        validation: ClipSet | None,
        runtime: Runtime,
        folder: TrainingFolder,
    ) -> None:
        self._network, self._task, self._plan = network, task, plan
        self._clips, self._validation = clips, validation
        self._runtime, self._group, self._folder = runtime, runtime.group, folder
        steps_per_epoch = math.ceil(clips.epoch_length / plan.batch_size)
        self._stepper = Stepper(network, task, runtime, plan.lr, plan.epochs, steps_per_epoch)
        self.history = History(steps_per_epoch, task.criterion_name)
        self._n_finished_epochs, self._stop = 0, Stop()

    def resume(self, progress: dict[str, Any]) -> None:
        self._network.load_state_dict(progress["weights"])
        self._stepper.restore(progress["stepper"])
        self.history = History(**progress["history"])
        n_trained = len(self.history.losses) // self.history.steps_per_epoch
        self._n_finished_epochs = progress.get("finished_epochs", n_trained)
        self._take_sign(-1)

    def train(self, watch: Watch) -> None:
        """Train to the end, and leave the chosen epoch's weights in the network."""
        history, per_epoch = self.history, self.history.steps_per_epoch
        steps = range(len(history.losses), self._plan.epochs * per_epoch)
        epochs = range(self._n_finished_epochs, self._plan.epochs)
        with ExitStack() as stack:
            self._stop = stack.enter_context(held_stop())
            stack.enter_context(memory_advice(self._runtime, "TRAIN"))
            batches = stack.enter_context(
                closing(prefetched(self._load, steps, self._runtime.device))
            )
            board = None
            if self._group.is_main and epochs:
                board = SummaryWriter(str(self._folder.tensorboard), purge_step=steps.start)
                stack.enter_context(board)
            for epoch in epochs:
                remaining = range(max(steps.start, epoch * per_epoch), (epoch + 1) * per_epoch)
                title = f"epoch {epoch + 1}/{self._plan.epochs}"
                self._train_epoch(
                    epoch, watch(remaining, title, lambda: history.losses[-1]), batches, board
                )
                self._finish_epoch(epoch, board)
        if self._group.is_main and history.chosen_epoch != self._plan.epochs - 1:
            self._network.load_state_dict(self._folder.epoch_weights(history.chosen_epoch))
        self._group.share_state(self._network)
        self._take_sign(history.chosen_epoch)

    def _take_sign(self, epoch: int) -> None:
        if correlations := self.history.sign_correlations:
            self._network.pulse_sign = -1 if correlations[epoch] < 0 else 1

    def _load(self, step: int) -> tuple[Batch, list[list[int]]]:
        """This process's part of the step's batch, and the numbers of every process's clips."""
        plan = self._plan
        epoch, position = divmod(step, self.history.steps_per_epoch)
        if self._task.spans_batch:
            numbers = varied_batch(self._clips.videos, plan.batch_size, plan.seed, step)
            seed = (plan.seed, step)  # a clip may come twice in an epoch
        else:
            length = self._clips.epoch_length
            drawn = shuffled_batch(length, plan.batch_size, plan.seed, epoch, position)
            numbers = [number % len(self._clips) for number in drawn]
            seed = (plan.seed, epoch)
        shares = [numbers[rank :: self._group.size] for rank in range(self._group.size)]
        mine = shares[self._group.rank]
        # Every process must take every step, so one that is left without a clip borrows one.
        load = self._task.loader or ClipSet.batch
        batch = load(self._clips, mine or numbers[:1], plan.augment, seed, self._runtime.device)
        return batch, shares

    def _train_epoch(
        self,
        epoch: int,
        steps: Iterable[int],
        batches: Iterator[tuple[Batch, list[list[int]]]],
        board: SummaryWriter | None,
    ) -> None:
        history = self.history
        every = _STEPS_A_LOG.get(self._runtime.device.type, _STEPS_A_LOG_ELSEWHERE)
        unlogged: list[tuple[Tensor, float]] = []
        saved_s = time.monotonic()
        for step in steps:
            started_s = time.perf_counter()
            batch, shares = next(batches)
            history.waiting_s += time.perf_counter() - started_s
            seeds = np.random.SeedSequence([self._plan.seed, step, self._group.rank])
            torch.manual_seed(int(seeds.generate_state(1)[0]))
            numbers = torch.tensor([number for share in shares for number in share])
            context = replace(self._clips.context, epoch=epoch, on_host={"number": numbers})
            clip_weight, lr = bool(shares[self._group.rank]) / len(numbers), self._stepper.lr
            unlogged.append((self._stepper.step(batch, context, clip_weight), lr))
            is_last = (step + 1) % history.steps_per_epoch == 0
            must_stop = (is_last or step % every == 0) and self._log(unlogged, epoch, board)
            history.training_s += time.perf_counter() - started_s
            if must_stop:
                self._save_and_leave(epoch)
            if not unlogged and time.monotonic() - saved_s > SAVE_EVERY_S:
                self._save_progress(epoch)
                saved_s = time.monotonic()

    def _log(
        self, unlogged: list[tuple[Tensor, float]], epoch: int, board: SummaryWriter | None
    ) -> bool:
        """Move losses and learning rates to the history. Say if any process was told to stop."""
        own = [loss for loss, _ in unlogged]
        *losses, stops = self._group.totals(
            torch.stack([*own, sent_like(self._stop.number, own[0])])
        )
        for loss, (_, lr) in zip(losses, unlogged, strict=True):
            step = len(self.history.losses)
            self._refuse_nan(loss, f"the loss is {loss} at step {step + 1}", epoch)
            self.history.losses.append(loss)
            self.history.learning_rates.append(lr)
            if board:
                board.add_scalar("train/loss", loss, step)
                board.add_scalar("train/learning_rate", lr, step)
        unlogged.clear()
        return stops > 0

    def _save_and_leave(self, epoch: int) -> NoReturn:
        self._save_progress(epoch)
        if self._group.is_main:
            print(
                f"\nStopped, and saved in {self._folder.last}. Run again to resume.",
                file=sys.stderr,
            )
        self._group.gather(None)  # the first to leave would end the others
        self._stop.leave()

    def _finish_epoch(self, epoch: int, board: SummaryWriter | None) -> None:
        self._group.share_state(self._network)
        weights = self._network.state_dict()
        largest = torch.stack([tensor.abs().max().float() for tensor in weights.values()]).max()
        self._refuse_nan(largest.item(), "the weights are NaN or infinite", epoch)
        if guide := self._task.sign_guide:
            data_type = self._folder.description.preprocess.channel_types[0]
            correlation = sign_correlation(
                self._network, self._clips, guide, data_type, self._runtime, self._plan.batch_size
            )
            self.history.sign_correlations.append(self._network.pulse_sign * correlation)
            self._take_sign(epoch)
        if self._validation:
            criterion = validation_criterion(
                *(self._network, self._task, self._validation, self._runtime),
                self._plan.batch_size,
                lambda starts: takewhile(lambda _: not self._stop.number, starts),
            )
            if any(self._group.gather(self._stop.number)):  # the next run validates this epoch
                del self.history.sign_correlations[epoch:]
                self._save_and_leave(epoch)
            self._refuse_nan(criterion, f"the validation loss is {criterion}", epoch)
            self.history.validation.append(criterion)
            if board:
                board.add_scalar("validation/criterion", criterion, len(self.history.losses) - 1)
        if self._group.is_main:
            self._folder.save_epoch(epoch, self._network)
        self._n_finished_epochs += 1
        self._save_progress(epoch)

    def _save_progress(self, epoch: int) -> None:
        if self._group.is_main:
            progress = {
                "finished_epochs": self._n_finished_epochs,
                "stepper": self._stepper.state(),
                "history": asdict(self.history),
            }
            self._folder.save_progress(epoch, self._network, progress)

    def _refuse_nan(self, value: float, what: str, epoch: int) -> None:
        if not math.isfinite(value):
            raise TrainingError(
                f"Training stopped in epoch {epoch + 1}: {what} (NaN means it has diverged). Lower "
                f"TRAIN.LR from {self._plan.lr:g}, use PRECISION float32, or look for NaN in the "
                "clips. The checkpoints of any finished epochs are kept."
            )
