"""What a command does to the files that are in its --out already."""

from pathlib import Path

import pytest
from fakes import beat, clock, save_outputs

import rppgkit
from rppgkit.unsupervised_methods.registry import METHODS, Method

VIDEO = "data/subject1/vid.avi"


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["compare", "run"], "tables/main.tex"),
        (["deepfake", "--real=data/subject1", "--fake=data/subject2"], "model.json"),
        (["estimate", VIDEO], "vid.png"),
        (["inspect", "--config=experiment.yaml"], "rates.png"),
        (["motion", VIDEO], "motion.csv"),
        (["reidentify", "run"], "ranks.csv"),
    ],
)
def test_a_users_file_is_never_overwritten(cli, config, ubfc, words, name):
    path = config(["POS", "GREEN"])
    if "run" in words:
        rppgkit.run(path, out="run")
    mine = Path("out", name)
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    cli(*words, "--out", "out").refuses(name, "would be overwritten")
    assert [file.read_text() for file in Path("out").rglob("*") if file.is_file()] == ["mine"]


def test_a_second_result_replaces_the_first_and_nothing_else():
    for name in ("a.csv", "b.csv"):
        Path(name).write_text("timestamp,pose_Rx,pose_Ry,pose_Rz\n0,0,0,0\n1,0,0.1,0\n")
    rppgkit.motion("a.csv", out="out")
    Path("out/poses/notes.csv").write_text("mine")
    rppgkit.motion("b.csv", out="out")
    assert {path.name for path in Path("out/poses").rglob("*.csv")} == {"notes.csv", "b.csv.csv"}


def test_a_second_run_is_refused_while_the_first_writes(cli, config, ubfc):
    path, second = config(["WAITING"]), []

    def waiting(traces, fs_hz):
        if not second:
            second.append(cli("--config", path, "--out", "run"))
            second.append(
                cli("evaluate", save_outputs({"a": (beat(clock(), 60),) * 2}), "--out", "run")
            )
        return traces.mean_RCT[:, 1]

    with pytest.MonkeyPatch.context() as patch:  # so that the name does not outlive the test
        patch.setitem(METHODS._entries, "waiting", ("WAITING", Method("WAITING", waiting, False)))
        assert rppgkit.run(path, out="run").results[0].recordings == 2
    for outcome in second:
        outcome.refuses("run", "another run is writing")
    assert cli("--config", config(), "--out", "run").status == 0
