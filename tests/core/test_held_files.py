"""Windows, faked: a file that another program has open can be neither replaced nor renamed."""

import errno
import os
import time
from collections import Counter
from pathlib import Path

import pytest

import rppgkit
from rppgkit.core.files.writing import write_files


@pytest.fixture
def held(monkeypatch):
    """How many more times each name is refused."""
    refusals, replace = Counter(), os.replace

    def refusing(source, target):
        if refusals[name := Path(target).name] > 0:
            refusals[name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return refusals


def files_in(folder):
    paths = filter(Path.is_file, Path(folder).rglob("*"))
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def test_a_file_that_is_held_for_a_moment_is_waited_for(held):
    held["a.csv"] = 3
    write_files({Path("a.csv"): b"new"})
    assert Path("a.csv").read_bytes() == b"new"


@pytest.mark.parametrize("name", ["first", "middle", "last"])
def test_a_file_that_stays_held_leaves_all_as_it_was(held, name):
    write_files({Path("out", name): b"old" for name in ("first", "middle", "last")})
    before, held[name] = files_in("out"), 1000
    with pytest.raises(rppgkit.InputError, match=f"{name}: .*open in another program"):
        write_files({Path("out", name): b"new" for name in ("first", "added", "middle", "last")})
    assert files_in("out") == before


@pytest.mark.parametrize("name", ["motion.csv", "a.csv.csv"], ids=["replaced", "removed"])
def test_a_command_names_the_held_file_and_mixes_no_results(cli, held, name):
    for source in ("a.csv", "b.csv"):
        Path(source).write_text("timestamp,pose_Rx,pose_Ry,pose_Rz\n0,0,0,0\n1,0,0.1,0\n")
    rppgkit.motion("a.csv", out="out")
    before, held[name] = files_in("out"), 1000
    cli("motion", "b.csv", "--out", "out").refuses(name, "Excel", "Close it")
    assert files_in("out") == before
