"""One optimiser step on one batch, on any device and in any number of processes."""

from contextlib import nullcontext
from typing import Any

import torch
from torch import nn
from torch.nn.parallel import DistributedDataParallel

from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.runtime import Runtime, keep_freed_memory
from rppgkit.neural_methods.training.batches import Batch
from rppgkit.neural_methods.training.tasks import Context, Task

# On a CPU, more frames than this at once only cost memory.
_CPU_FRAMES_AT_ONCE = 180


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
        runtime = self._runtime
        self._network.train()
        self._optimiser.zero_grad()
        n_frames = batch.clips_BTHWC.shape[1]
        size = max(1, _CPU_FRAMES_AT_ONCE // n_frames) if self._splits else len(batch)
        total = torch.zeros((), device=runtime.device)
        for start in range(0, len(batch), size):
            part = batch.part(start, start + size)
            with self._synchronising(start + size >= len(batch)):
                outputs = runtime.forward(self._network, part.clips_BTHWC)
                labels = part.labels_on(runtime.device)
                losses = self._task.loss(outputs, labels, part.context_on(runtime.device, context))
                loss = losses.sum() * clip_weight
                # DDP averages the processes' gradients, where these need adding.
                self._scaler.scale(loss * runtime.group.size).backward()
            total += loss.detach()
        self._scaler.step(self._optimiser)
        self._scaler.update()
        self._schedule.step()
        return runtime.group.total(total)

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
