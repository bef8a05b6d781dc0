"""The processes that `torchrun` started for one experiment. Without it, a group of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

import torch
from torch import distributed, nn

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
        distributed.init_process_group(
            "nccl" if device.type == "cuda" else "gloo", timeout=_PATIENCE
        )
        try:
            yield
        finally:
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

    def joined_rows(self, mine: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
        """Every process's rows of each tensor. Gradients flow to this process's own."""
        if self.size == 1:
            return mine
        shares = self.gather({name: rows.detach().cpu() for name, rows in mine.items()})
        shares[self.rank] = mine
        return {
            name: torch.cat([share[name].to(own.device) for share in shares])
            for name, own in mine.items()
        }

    def from_main(self, value: T) -> T:
        return self.gather(value)[0]

    def total(self, value: torch.Tensor) -> float:
        if self.size > 1:
            distributed.all_reduce(value)
        return value.item()

    def share_state(self, network: nn.Module) -> None:
        """Give everyone the main process's weights and batch-norm statistics."""
        if self.size > 1:
            for tensor in network.state_dict().values():
                distributed.broadcast(tensor, 0)
