"""The built-in model, export, motion, shipped files, and what is generated for the manual."""

import runpy
import subprocess
import sys
from pathlib import Path

import cv2
import nbformat
import numpy as np
import pytest
from fakes import beat, clock, face_frames, moving, write_video
from nbclient import NotebookClient
from processes import ROOT

import rppgkit
from rppgkit.neural_methods.weights.builtin import BUILTIN_FILE


def test_the_builtin_model_is_small_and_has_met_only_synthetic_video():
    assert BUILTIN_FILE.stat().st_size < 2e6
    assert {seen["dataset"] for seen in rppgkit.load_model("builtin").description.seen} == {
        "Synthetic"
    }


def test_an_exported_model_measures_the_same_without_torch(cli, ubfc):
    write_video(Path("face.avi"), face_frames(clock(), 84))
    assert cli("export", "builtin", "--json").json["distance"] < 1e-4
    script = """
import sys, rppgkit
print(rppgkit.estimate("face.avi", checkpoint="builtin.onnx").hr_bpm)
assert "torch" not in sys.modules
"""
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert float(found) == pytest.approx(
        rppgkit.estimate("face.avi", checkpoint="builtin").hr_bpm, abs=0.01
    )
    assert float(found) == pytest.approx(84, abs=1)
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": str(ubfc), "FS": 30, "END": 0.5}
    config = {"TOOLBOX_MODE": "only_test", "TEST": {"DATA": data, "METRICS": ["MAE"]}}
    by_torch, by_onnx = (
        rppgkit.run(config, [f"INFERENCE.MODEL_PATH={model}"], progress=False).predictions[0]
        for model in ("builtin", "builtin.onnx")
    )
    assert by_onnx.pulse == pytest.approx(by_torch.pulse, abs=1e-3)
    assert by_onnx.label == pytest.approx(by_torch.label)
    cli("export", "builtin").refuses("builtin.onnx", "exists")
    Path("cut.onnx").write_bytes(Path("builtin.onnx").read_bytes()[:999])
    cli("estimate", "face.avi", "--checkpoint", "cut.onnx").refuses("cut.onnx", "not a whole")


def test_motion_finds_a_planted_tilt_and_reads_openface(cli):
    times_s = clock(60 / 13)
    write_video(Path("still/a.avi"), face_frames(times_s, 70))
    write_video(
        Path("tilting/a.avi"), list(moving(face_frames(times_s, 70), reach_px=0, degrees=10))
    )
    swing = beat(clock(), 12)
    rows = [f"{t}, 1, 0, {0.2 * x}, 0, {1 + x}" for t, x in zip(clock(), swing, strict=True)]
    lines = ["timestamp, success, pose_Rx, pose_Ry, pose_Rz, AU12_r", *rows, "10.1, 0, 3, 3, 3, 5"]
    Path("$_.csv").write_text("\n".join(lines))
    outcome = cli("motion", "still", "tilting", "$_.csv", "gone.mp4", "--json", "--out", "out")
    outcome.refuses("gone.mp4")
    still, tilting, table, _ = outcome.json["recordings"]
    assert tilting["roll_sd_deg"] == pytest.approx(10 / 2**0.5, abs=0.5)
    assert max(still["roll_sd_deg"], tilting["yaw_sd_deg"], tilting["facial_movement_percent"]) < 2
    assert table["yaw_sd_deg"] == pytest.approx(np.degrees(0.2) / 2**0.5)
    assert table["action_unit_sd"] == pytest.approx(0.5**0.5)
    assert table["turning_deg_per_s"] == pytest.approx(4 * np.degrees(0.2) / 5, rel=0.03)
    assert Path("out/motion.png").is_file()


def test_frames_past_the_limit_are_refused(cli):
    wide = np.zeros((4, 16, 9000, 3), np.uint8)
    np.save("wide.npy", wide)
    write_video(Path("wide.mkv"), wide)
    Path("images").mkdir()
    for number in range(30):
        cv2.imwrite(f"images/{number}.png", wide[0])
    for path in ("wide.npy", "wide.mkv", "images"):
        cli("estimate", path, "--fps", 30).refuses("9000x16", "limit of 8192")


def test_shipped_configs_are_listed_and_copied(cli):
    assert "sweeps/synthetic.yaml" in cli("configs").out.split()
    assert cli("configs", "--copy", "mine").status == 0
    assert cli("--config", "mine/networks/PhysNet.yaml", "--check").status == 0
    Path("mine/networks/PhysNet.yaml").write_text("SEED: 1")
    cli("configs", "--copy", "mine").refuses("PhysNet.yaml", "overwritten")


def test_the_config_reference_is_that_of_the_schema():
    tool = runpy.run_path(str(ROOT / "tools/config_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"]()
    assert "|  |\n" not in tool["page"]()  # every key has a meaning


def test_the_config_reference_names_everything_that_a_config_can_choose(cli):
    page = (ROOT / "docs/reference/config-reference.md").read_text(encoding="utf-8")
    allowed = "".join(row.split("|")[3] for row in page.splitlines() if row.startswith("| `"))
    listed = cli("list", "--json").json
    names = [name for kind in listed if kind != "weights" for name in listed[kind]]
    assert [name for name in names if f"`{name}`" not in allowed] == []


@pytest.mark.long
def test_the_notebook_runs_and_draws():
    notebook = NotebookClient(nbformat.read(ROOT / "tools/explore.ipynb", 4)).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
