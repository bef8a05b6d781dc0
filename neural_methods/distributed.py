"""The processes that `torchrun` started for one experiment. Without it, a group of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

import torch
from torch import distributed, nn

from rppgkit.neural_methods.alarm import Alarm

T = TypeVar("T")

# The others wait while one process preprocesses a dataset.
_PATIENCE = timedelta(hours=48)


@dataclass(frozen=True)
class Group:
    rank: int = 0
    local_rank: int = 0
    size: int = 1
    local_size: int = 1

    @classmethod
    def from_environment(cls) -> "Group":
        if int(os.environ.get("WORLD_SIZE", 1)) == 1:
            return cls()
        names = ("RANK", "LOCAL_RANK", "WORLD_SIZE", "LOCAL_WORLD_SIZE")
        return cls(*(int(os.environ.get(name, 0)) for name in names))

    @property
    def is_main(self) -> bool:
        return self.rank == 0

    @contextmanager
    def joined(self, device: torch.device) -> Iterator[None]:
        if self.size == 1 or distributed.is_initialized():
            yield
            return
        has_nccl = device.type == "cuda" and distributed.is_nccl_available()  # Windows has none
        distributed.init_process_group("nccl" if has_nccl else "gloo", timeout=_PATIENCE)
        alarm = Alarm(self.rank)
        try:
            yield
            self.gather(None)  # until all are through, one may yet fail
        except BaseException as error:
            # The group is not destroyed: under NCCL that waits for the others, who wait for us.
            if (first := alarm.sound(error)) and isinstance(error, Exception):
                raise first from error
            raise
        alarm.switch_off()
        distributed.destroy_process_group()

    @contextmanager
    def first_on_each_machine(self) -> Iterator[None]:
        """One process of a machine runs the block before the others, which find its work cached."""
        if self.local_rank:
            self.gather(None)
        yield
        if not self.local_rank:
            self.gather(None)

    def gather(self, value: T) -> list[T]:
        """Every process's value, in the order of their ranks."""
        if self.size == 1:
            return [value]
        values: list[Any] = [None] * self.size
        distributed.all_gather_object(values, value)
        return values

    def joined_rows(self, mine: torch.Tensor, n_rows: int) -> torch.Tensor:
        """The `n_rows` that were dealt out, by rank. Gradients flow to this process's own."""
        if self.size == 1:
            return mine
        counts = [len(range(rank, n_rows, self.size)) for rank in range(self.size)]
        padded = mine.new_zeros(counts[0], *mine.shape[1:])
        padded[: len(mine)] = mine.detach()
        shares = [torch.empty_like(padded) for _ in counts]
        distributed.all_gather(shares, padded)
        shares[self.rank] = mine
        return torch.cat([share[:count] for share, count in zip(shares, counts, strict=True)])

    def from_main(self, value: T) -> T:
        return self.gather(value)[0]

    def totals(self, values: torch.Tensor) -> list[float]:
        """Each value's sum over the processes. It waits for the device."""
        if self.size > 1:
            distributed.all_reduce(values)
        return values.tolist()

    def share_state(self, network: nn.Module) -> None:
        """Give everyone the main process's weights and batch-norm statistics."""
        if self.size > 1:
            for tensor in network.state_dict().values():
                distributed.broadcast(tensor, 0)
