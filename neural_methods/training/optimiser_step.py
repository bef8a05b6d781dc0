"""One optimiser step on one batch, on any device and in any number of processes."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor
from torch.nn.modules.batchnorm import _BatchNorm
from torch.nn.parallel import DistributedDataParallel
from torch.utils.checkpoint import checkpoint

from rppgkit.neural_methods.memory import halved, is_out_of_memory, memory_advice
from rppgkit.neural_methods.models.network import Network, Signals
from rppgkit.neural_methods.runtime import Runtime, keep_freed_memory, true_float32
from rppgkit.neural_methods.training.batches import Batch
from rppgkit.neural_methods.training.tasks import Context, Task
from rppgkit.neural_methods.transfer import sent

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
        is_scaled = runtime.precision == "float16"
        # Only a fused optimiser can skip an overflowed step without the host's waiting to know.
        self._optimiser = task.make_optimiser(
            network, lr, is_scaled and runtime.device.type == "cuda"
        )
        self._schedule = task.make_schedule(self._optimiser, lr, n_epochs, steps_per_epoch)
        self._scaler = torch.GradScaler(runtime.device.type, enabled=is_scaled)
        self._network = DistributedDataParallel(network) if runtime.group.size > 1 else network
        # Without batch norm, the gradients of a batch's parts add up to the batch's own.
        self._may_split = not any(isinstance(layer, _BatchNorm) for layer in network.modules())
        if task.spans_batch and runtime.group.size > 1:  # DDP allows one forward pass for each back
            self._may_split = False
        self._most_clips: int | None = None  # that are known to be worth trying at once
        self._is_exchanging = False
        if runtime.device.type == "cpu":
            keep_freed_memory()

    @property
    def lr(self) -> float:
        return self._optimiser.param_groups[0]["lr"]

    def step(self, batch: Batch, context: Context, clip_weight: float) -> Tensor:
        """Return this process's share of the loss. It stays on the device, which is not waited for.

        `batch` is this process's part of the whole batch, whose clips' "number" may be in
        `context.on_host`, by rank. `clip_weight` is one over the whole batch's size, or 0 for a
        clip that only stands in.
        """
        self._network.train()
        with memory_advice(self._runtime, "TRAIN"), true_float32(self._network):
            loss = self._backward_within_memory(batch, context, clip_weight)
            self._scaler.step(self._optimiser)
        self._scaler.update()
        self._schedule.step()
        return loss

    def _backward_within_memory(self, batch: Batch, context: Context, clip_weight: float) -> Tensor:
        backward = self._backward_whole if self._task.spans_batch else self._backward_by_clip
        while True:
            size = self._part_size(batch)
            self._optimiser.zero_grad()
            try:
                return backward(batch, context, clip_weight, size)
            except RuntimeError as error:
                # Gradients that other processes have begun to take cannot be taken back.
                may_retry = self._may_split and size > 1 and not self._is_exchanging
                if not (may_retry and is_out_of_memory(error)):
                    raise
            self._most_clips = halved(size, self._runtime)

    def _part_size(self, batch: Batch) -> int:
        clips, size = batch.clips_BTHWC, min(len(batch), self._most_clips or len(batch))
        is_small = self._task.spans_batch and clips.numel() <= _CPU_VALUES_AT_ONCE
        if self._may_split and self._runtime.device.type == "cpu" and not is_small:
            return min(size, max(1, _CPU_FRAMES_AT_ONCE // clips.shape[1]))
        return size

    def _backward_by_clip(
        self, batch: Batch, context: Context, clip_weight: float, size: int
    ) -> Tensor:
        runtime = self._runtime
        total = torch.zeros((), device=runtime.device)
        for start in range(0, len(batch), size):
            part, is_last = batch.part(start, start + size), start + size >= len(batch)
            with self._synchronising(is_last):
                outputs = runtime.forward(self._network, part.clips_BTHWC)
                self._is_exchanging = is_last and runtime.group.size > 1
                own = part.context_on(runtime.device, context)
                losses = self._task.loss(outputs, part.labels_on(runtime.device), own)
                loss = (losses * own.facts.get("weight", 1)).sum() * clip_weight
                # DDP averages the processes' gradients, where these need adding.
                self._scaler.scale(loss * runtime.group.size).backward()
                self._is_exchanging = False
            total += loss.detach()
        return total

    def _backward_whole(
        self, batch: Batch, context: Context, clip_weight: float, size: int
    ) -> Tensor:
        """Every process finds the whole batch's loss, and passes it back through its own clips."""
        device, group = self._runtime.device, self._runtime.group
        own = self._forward_whole(batch.clips_BTHWC, size)
        n_kept = len(batch) if clip_weight else 0
        n_clips = len(context.on_host["number"]) if group.size > 1 else n_kept
        outputs, labels, facts = (
            {
                name: group.joined_rows(sent(rows[:n_kept], device), n_clips)
                for name, rows in named.items()
            }
            for named in (own, batch.labels, batch.facts)
        )
        loss = self._task.loss(outputs, labels, replace(context, facts=facts))
        # DDP waits for a gradient from every head.
        idle = sum(0 * output.sum() for output in own.values())
        self._scaler.scale(loss * group.size + idle).backward()
        return loss.detach() / group.size

    def _forward_whole(self, clips_BTHWC: Tensor, size: int) -> Signals:
        if size == len(clips_BTHWC):
            return self._runtime.forward(self._network, clips_BTHWC)
        parts = [
            checkpoint(self._runtime.forward, self._network, part, use_reentrant=False)
            for part in clips_BTHWC.split(size)
        ]
        return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}

    def state(self) -> dict[str, Any]:
        return {name: part.state_dict() for name, part in self._parts().items()}

    def restore(self, state: dict[str, Any]) -> None:
        """The state may be from another kind of device, with another layout and kernel."""
        groups = zip(state["optimiser"]["param_groups"], self._optimiser.param_groups, strict=True)
        for saved, own in groups:
            saved["fused"] = own.get("fused")
        for name, part in self._parts().items():
            part.load_state_dict(state[name])
        for weight, moments in self._optimiser.state.items():
            for name, moment in moments.items():
                if isinstance(moment, Tensor) and moment.dim() > 1 and moment.shape == weight.shape:
                    moments[name] = torch.empty_like(weight).copy_(moment)

    def _parts(self) -> dict[str, Any]:
        return {"optimiser": self._optimiser, "schedule": self._schedule, "scaler": self._scaler}

    def _synchronising(self, wanted: bool) -> Any:
        network = self._network
        is_shared = isinstance(network, DistributedDataParallel)
        return network.no_sync() if is_shared and not wanted else nullcontext()  # type: ignore[operator]
