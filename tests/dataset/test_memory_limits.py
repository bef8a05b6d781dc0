"""Workers fit the memory of their cgroup, as Slurm and containers lay those out."""

from pathlib import Path

import psutil
import pytest

from rppgkit.dataset import memory
from rppgkit.dataset.workers import worker_count

GB = 1 << 30
JOB = "system.slice/slurmstepd.scope/job_7"


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        (
            f"0::/{JOB}/step_0/user/task_0",
            {
                f"{JOB}/memory.max": 4 * GB,
                f"{JOB}/memory.stat": f"anon {GB}\nfile {3 * GB}\nanon_thp 0",
                f"{JOB}/step_0/user/task_0/memory.max": "max",
            },
            6,
        ),
        (
            "9:cpu,cpuacct:/\n4:memory:/slurm/uid_1/job_7/step_0",
            {
                "memory/memory.limit_in_bytes": 9223372036854771712,
                "memory/slurm/uid_1/job_7/memory.limit_in_bytes": 2 * GB,
                "memory/slurm/uid_1/job_8/memory.limit_in_bytes": GB,
            },
            4,
        ),
        ("4:memory:/docker/out-of-sight", {"memory/memory.limit_in_bytes": GB}, 2),
        ("0::/", {"memory.max": "max"}, 32),
    ],
)
def test_workers_fit_the_tightest_limit_above_them(monkeypatch, own, files, expected):
    for name, content in {**files, "own": own}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}\n")
    plenty = psutil.virtual_memory()._replace(available=256 * GB)
    monkeypatch.setattr("psutil.virtual_memory", lambda: plenty)
    monkeypatch.setattr("loky.cpu_count", lambda: 32)
    monkeypatch.setattr(memory, "_OWN_GROUPS", Path("own"))
    monkeypatch.setattr(memory, "_GROUPS", Path())
    assert worker_count(100) == expected
