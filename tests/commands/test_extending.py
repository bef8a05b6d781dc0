"""Plug-ins, each in a process of its own, so that their names stay out of the other tests."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from fakes import clock, face_frames, write_video
from processes import ROOT

EXAMPLES = ROOT / "examples"


def command(*arguments, status=0, **environment):
    process = subprocess.run(
        [sys.executable, "-m", "rppgkit", *map(str, arguments), "--json"],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
    )
    assert process.returncode == status, process.stderr
    return json.loads(process.stdout)


def small(section):
    """Overrides for smaller synthetic videos."""
    return [f"{section}.DATA.SYNTHETIC.{key}" for key in ("SIZE=128", "FACE_WIDTH=0.55")]


@pytest.mark.parametrize("kind", ["method", "filter", "reader"])
def test_example(kind):
    if kind == "reader":
        subprocess.run([sys.executable, EXAMPLES / "my_reader.py"], check=True)
    keys = ["UNSUPERVISED.METRICS=MAE", *([] if kind == "reader" else small("UNSUPERVISED"))]
    result = command("--config", EXAMPLES / f"my_{kind}.yaml", *keys)["results"][0]
    assert result["recordings"] == 2
    assert result["metrics"]["MAE"]["value"] < 2


@pytest.mark.long
def test_the_example_network_trains_and_then_measures_a_video(cli, tmp_path):
    keys = [*small("TRAIN"), *small("TEST"), "TEST.METRICS=MAE", "TRAIN.PLOT_LOSSES_AND_LR=False"]
    summary = command("--config", EXAMPLES / "my_network.yaml", *keys, "--out", "run")
    assert summary["results"][0]["metrics"]["MAE"]["value"] < 2
    video = write_video(tmp_path / "a.avi", face_frames(clock(), 78))
    arguments = ["estimate", video, "--checkpoint", Path("run", summary["training"]["checkpoint"])]
    cli(*arguments).refuses("TinyNet", "--plugin")
    [found] = command("--plugin", EXAMPLES / "my_network.py", *arguments)["videos"]
    assert (found["method"], found["hr_bpm"]) == ("TinyNet", pytest.approx(78, abs=1))


def test_an_installed_package_is_found_by_its_entry_point():
    Path("site/mine-1.dist-info").mkdir(parents=True)
    Path("site/mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("site/mine-1.dist-info/entry_points.txt").write_text("[rppgkit.plugins]\nmine = my_method")
    found = command("list", PYTHONPATH=os.pathsep.join(["site", str(EXAMPLES)]))
    assert "GREEN_OVER_RED" in found["methods"]


def test_a_method_that_gives_the_wrong_shape_is_named(tmp_path):
    source = "import rppgkit\nrppgkit.register_method('MINE')(lambda traces, fs: traces.mean_TRC)"
    Path("mine.py").write_text(source)
    video = write_video(tmp_path / "a.avi", face_frames(clock(5), 78))
    error = command("estimate", video, "--plugin", "mine.py", "--method", "mine", status=2)["error"]
    assert "MINE" in error
    assert "(regions, time)" in error


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "no such plug-in"),
        ("x = 1\nx / 0", "in line 2"),
        ("import rppgkit\nrppgkit.register_method('pos')", "already a method"),
    ],
)
def test_a_broken_plugin_is_named(cli, config, source, words):
    if source:
        Path("mine.py").write_text(source)
    cli("--config", config(), "PLUGINS=[mine.py]", "--check").refuses("mine.py", words)
