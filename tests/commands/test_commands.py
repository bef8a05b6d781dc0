"""The run folder, and the command line around it."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from processes import ROOT, python

import rppgkit


def test_main_py_writes_the_run_folder(config, ubfc):
    arguments = ["--config", config(["pos", "GREEN"]), "UNSUPERVISED.METRICS=[]", "--out", "run"]
    process = python(ROOT / "main.py", *arguments, "--json")
    assert process.returncode == 0, process.stderr
    assert "2 of 2 recordings" in process.stderr

    summary = json.loads(process.stdout)
    assert summary == json.loads(Path("run/summary.json").read_text())
    assert (summary["format"], summary["protocol"]["name"]) == (1, "toolbox")
    assert (summary["seed"], summary["device"]) == (100, "cpu")
    assert summary["versions"]["rppgkit"] == rppgkit.__version__
    pos, green = summary["results"]
    assert (pos["method"], green["method"], pos["dataset"]) == ("POS", "GREEN", "UBFC-rPPG")
    assert (
        " ".join(pos["metrics"]) == "MAE RMSE MAPE Pearson SNR MACC CCC TMC SMM_T SMM_F SMM_P MAX"
    )
    assert pos["metrics"]["MAE"] == {"value": 0, "se": 0}
    assert pos["bin_width_bpm"] == 60 * 30 / 512

    windows = pd.read_csv("run/windows.csv")
    assert list(windows.recording) == list(windows.subject) == ["subject1", "subject2"] * 2
    assert list(windows.estimate_bpm) == pytest.approx([66, 96] * 2, abs=2)
    assert list(windows.start_s) == [0] * 4
    assert pd.read_csv("run/skipped.csv").empty
    assert len(list(Path("run/plots").glob("*.png"))) == 7
    sources = re.findall(r'(?:src|href)="([^#].{9})', Path("run/report.html").read_text("utf-8"))
    assert sources == ["data:image"]


def test_a_run_can_be_loaded_scored_again_and_repeated(cli, config, ubfc):
    window = "INFERENCE.EVALUATION_WINDOW"
    keys = [f"{window}.USE_SMALLER_WINDOW=True", f"{window}.WINDOW_SIZE=5"]
    run = rppgkit.run(config(), [*keys, "INFERENCE.PROTOCOL=toolbox-2023"], out="run")
    assert list(run.windows.start_s) == [0, 5, 0, 5]
    for same in (
        rppgkit.load_run("run"),
        rppgkit.evaluate("run/predictions.h5"),
        rppgkit.run("run/config.yaml", out="again"),
    ):
        assert same.windows.equals(run.windows)
        assert same.protocol == run.protocol
    other = rppgkit.evaluate("run", protocol="toolbox").protocol
    assert (other.band_hz, other.window_s) == ((0.6, 3.3), 5)
    assert len(rppgkit.evaluate("run", window_s=0).windows) == 2
    cli("evaluate", "run", "--out", "run").refuses("the run itself")


def test_a_dataset_of_one_recording(cli, config, ubfc):
    path = config(DATA_PATH="data/subject1")
    [result] = cli("--config", path, "UNSUPERVISED.METRICS=[MAE,Pearson,BA]", "--json").json[
        "results"
    ]
    assert result["metrics"] == {
        "MAE": {"value": 0, "se": None},
        "Pearson": {"value": None, "se": None},
    }
    assert "n/a" in cli("--config", path).out


def test_other_settings_do_not_overwrite_a_run(config, ubfc):
    first, second = rppgkit.run(config()), rppgkit.run(config(["GREEN"]))
    assert first.folder.parent == second.folder.parent == Path("runs/exp")
    assert rppgkit.load_run(first.folder).results[0].method == "POS"


def test_a_reused_folder_loses_old_plots_but_not_the_users_files(config, ubfc):
    rppgkit.run(config(), ["UNSUPERVISED.METRICS=BA"], out="run")
    Path("run/plots/age_scatter.png").touch()
    rppgkit.run(config(), out="run")
    assert [path.name for path in Path("run/plots").iterdir()] == ["age_scatter.png"]


def test_the_users_own_config_yaml_is_not_overwritten(cli, config, ubfc):
    mine = config().rename("config.yaml")
    cli("--config", mine, "--out", ".").refuses("config.yaml", "would be overwritten")
    assert not Path("cache").exists()


def test_the_toolboxs_flags_are_honoured(cli, config, ubfc):
    flags = ["--cached_path", "elsewhere", "--lr", "9e-3", "--model_file_name", "net"]
    cli("--config_file", config(), *flags, "--preprocess", "SEED=7", "--out", "run")
    resolved = yaml.safe_load(Path("run/config.yaml").read_text())
    assert (resolved["TRAIN"]["LR"], resolved["TRAIN"]["MODEL_FILE_NAME"]) == (0.009, "net")
    assert (resolved["UNSUPERVISED"]["DATA"]["DO_PREPROCESS"], resolved["SEED"]) == (True, 7)
    assert Path("elsewhere").is_dir()


@pytest.mark.long
def test_demo(cli):
    results = cli("demo", "--json").json["results"]
    mae = {result["method"]: result["metrics"]["MAE"]["value"] for result in results}
    assert len(mae) == 10
    assert max(mae["PhysNet"], mae["POS"]) < 3 < mae["GREEN"]  # GREEN follows the lamp
    for checkpoint in (None, rppgkit.load_run("runs/demo").checkpoint):
        result = rppgkit.estimate("runs/demo/sample.avi", checkpoint=checkpoint)
        assert result.hr_bpm == pytest.approx(72, abs=1)


def test_mistakes_on_the_command_line(cli):
    cli("estimat", "a.mp4").refuses("Did you mean estimate")
    cli("estimate").refuses("VIDEO")
    cli("--config", "gone.yaml").refuses("gone.yaml")
    assert "gone.yaml" in cli("--config", "gone.yaml", "--json").json["error"]
    assert "Traceback" in cli("--debug", "evaluate", "gone.h5").err


def test_help_loads_no_heavy_library():
    process = python("-X", "importtime", "-m", "rppgkit", "--help")
    assert "estimate" in process.stdout
    assert not re.search(r"\b(numpy|scipy|cv2|av|matplotlib)$", process.stderr, re.MULTILINE)


def test_a_script_needs_no_main_guard(config, ubfc):
    Path("script.py").write_text(f"import rppgkit\nprint('once')\nrppgkit.run({str(config())!r})")
    process = python("script.py")
    assert (process.returncode, process.stdout) == (0, "once\n"), process.stderr


def test_the_manual_names_everything_that_is_registered(cli):
    manual = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/**/*.md"))
    registered = [name for names in cli("list", "--json").json.values() for name in names]
    assert len(registered) > 15
    assert [name for name in registered if f"`{name}`" not in manual] == []
