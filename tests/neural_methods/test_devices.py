"""Which GPU each process would take. The GPUs are pretended: none is needed, and none is used."""

import pytest
import torch

import rppgkit
from rppgkit.neural_methods.distributed import Group
from rppgkit.neural_methods.runtime import choose_device


@pytest.fixture(autouse=True)
def three_gpus(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "set_device", lambda index: None)


def indices(name, n_processes):
    groups = (Group(rank, rank, n_processes, n_processes) for rank in range(n_processes))
    return [choose_device(name, group)[0].index for group in groups]


@pytest.mark.parametrize(
    ("name", "expected"), [("auto", [0]), ("cuda:1", [1, 2]), ("cuda:2", [0, 1]), ("cuda:7", [0])]
)
def test_each_process_gets_a_gpu_of_its_own(name, expected):
    assert indices(name, len(expected)) == expected


def test_more_processes_than_gpus():
    with pytest.raises(rppgkit.InputError, match="4 processes for 3 GPUs"):
        indices("cuda", 4)
