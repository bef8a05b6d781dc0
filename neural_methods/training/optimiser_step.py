"""One optimiser step on one batch, on any device and in any number of processes."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import torch
from torch import nn
from torch.nn.parallel import DistributedDataParallel
from torch.utils.checkpoint import checkpoint

from rppgkit.neural_methods.models.network import Network, Signals
from rppgkit.neural_methods.runtime import Runtime, keep_freed_memory
from rppgkit.neural_methods.training.batches import Batch
from rppgkit.neural_methods.training.tasks import Context, Task

# On a CPU, more frames than this at once only cost memory.
_CPU_FRAMES_AT_ONCE = 180
# Under a loss that spans the batch, parts cost a second forward pass. So small batches stay whole.
_CPU_VALUES_AT_ONCE = 20_000_000


class Stepper:
    def __init__(
        self,
        network: Network,
        task: Task,
        runtime: Runtime,
        lr: float,
        n_epochs: int,
        steps_per_epoch: int,
    ) -> None:
        self._task, self._runtime = task, runtime
        network.shows_regions = task.needs_regions
        self._optimiser = task.make_optimiser(network, lr)
        self._schedule = task.make_schedule(self._optimiser, lr, n_epochs, steps_per_epoch)
        self._scaler = torch.GradScaler(runtime.device.type, enabled=runtime.precision == "float16")
        self._network = DistributedDataParallel(network) if runtime.group.size > 1 else network
        is_cpu = runtime.device.type == "cpu"
        # Without batch norm, the gradients of a batch's parts add up to the batch's own.
        norms = (nn.BatchNorm2d, nn.BatchNorm3d)
        self._splits = is_cpu and not any(isinstance(layer, norms) for layer in network.modules())
        if is_cpu:
            keep_freed_memory()

    @property
    def lr(self) -> float:
        return self._optimiser.param_groups[0]["lr"]

    def step(self, batch: Batch, context: Context, clip_weight: float) -> float:
        """Return the loss of the whole batch, of which `batch` is this process's part.

        `clip_weight` is one over the whole batch's size, or 0 for a clip that only stands in.
        """
        self._network.train()
        self._optimiser.zero_grad()
        backward = self._backward_whole if self._task.spans_batch else self._backward_by_clip
        loss = backward(batch, context, clip_weight)
        self._scaler.step(self._optimiser)
        self._scaler.update()
        self._schedule.step()
        return loss

    def _part_size(self, batch: Batch) -> int:
        n_frames = batch.clips_BTHWC.shape[1]
        return max(1, _CPU_FRAMES_AT_ONCE // n_frames) if self._splits else len(batch)

    def _backward_by_clip(self, batch: Batch, context: Context, clip_weight: float) -> float:
        runtime, size = self._runtime, self._part_size(batch)
        total = torch.zeros((), device=runtime.device)
        for start in range(0, len(batch), size):
            part = batch.part(start, start + size)
            with self._synchronising(start + size >= len(batch)):
                outputs = runtime.forward(self._network, part.clips_BTHWC)
                labels = part.labels_on(runtime.device)
                losses = self._task.loss(outputs, labels, part.context_on(runtime.device, context))
                if "weight" in part.facts:
                    losses = losses * part.facts["weight"].to(losses)
                loss = losses.sum() * clip_weight
                # DDP averages the processes' gradients, where these need adding.
                self._scaler.scale(loss * runtime.group.size).backward()
            total += loss.detach()
        return runtime.group.total(total)

    def _backward_whole(self, batch: Batch, context: Context, clip_weight: float) -> float:
        """Every process finds the whole batch's loss, and passes it back through its own clips."""
        device, group = self._runtime.device, self._runtime.group
        own = self._forward_whole(batch)
        n_kept = len(batch) if clip_weight else 0
        outputs, labels, facts = (
            group.joined_rows({name: rows[:n_kept].to(device) for name, rows in named.items()})
            for named in (own, batch.labels, batch.facts)
        )
        loss = self._task.loss(outputs, labels, replace(context, facts=facts))
        # DDP waits for a gradient from every head.
        idle = sum(0 * output.sum() for output in own.values())
        self._scaler.scale(loss * group.size + idle).backward()
        return loss.item()

    def _forward_whole(self, batch: Batch) -> Signals:
        runtime, clips = self._runtime, batch.clips_BTHWC
        if not self._splits or runtime.group.size > 1 or clips.numel() <= _CPU_VALUES_AT_ONCE:
            return runtime.forward(self._network, clips)
        parts = [
            checkpoint(runtime.forward, self._network, part, use_reentrant=False)
            for part in clips.split(self._part_size(batch))
        ]
        return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}

    def state(self) -> dict[str, Any]:
        return {name: part.state_dict() for name, part in self._parts().items()}

    def restore(self, state: dict[str, Any]) -> None:
        for name, part in self._parts().items():
            part.load_state_dict(state[name])

    def _parts(self) -> dict[str, Any]:
        return {"optimiser": self._optimiser, "schedule": self._schedule, "scaler": self._scaler}

    def _synchronising(self, wanted: bool) -> Any:
        network = self._network
        is_shared = isinstance(network, DistributedDataParallel)
        return network.no_sync() if is_shared and not wanted else nullcontext()  # type: ignore[operator]
