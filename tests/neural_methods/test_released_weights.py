import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from fakes import portrait, reference_clip, write_ubfc_subject
from processes import python

import rppgkit
from rppgkit.core.config.model import Model
from rppgkit.dataset.faces.face import Face
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.inference.attention_maps import attention_mapper
from rppgkit.neural_methods.inference.stateful import FrameRun
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.weights import catalogue
from rppgkit.neural_methods.weights.toolbox_files import to_toolbox

NAME = "toolbox/PURE_FactorizePhys"
FILE = "data/toolbox/checkpoints/PURE_FactorizePhys_FSAM_Res.pth"


def only_test(model, dataset="UBFC-rPPG"):
    data = {"DATASET": dataset, "DATA_PATH": "data", "FS": 30, "CACHE_FORMAT": "compact"}
    keys = {"INFERENCE.MODEL_PATH": str(model), "TEST": {"DATA": data, "METRICS": ["MAE"]}}
    return {"TOOLBOX_MODE": "only_test", "NUM_WORKERS": 1, "DEVICE": "cpu", **keys}


def warnings_of(config):
    return " ".join(load_config(config, open_checkpoint=True).warnings)


@pytest.mark.parametrize(
    ("files", "keys", "tolerance"),
    [
        (
            ["facephys.onnx", "facephys-state.gz"],
            ["facephys_output", "facephys_output_25fps"],
            1e-3,
        ),
        (["facephys.onnx"], ["facephys_output_zero"], 1e-2),
        (["me-rppg.onnx"], ["me_output_zero", "me_output_zero_25fps"], 1e-4),
    ],
)
def test_the_stateful_models_give_their_authors_outputs(shared, caplog, files, keys, tolerance):
    """Under other names, so that only their inputs tell what they are."""
    for file, copy in zip(files, ["net.onnx", "state.gz"], strict=False):
        shutil.copy(shared / "data/weights" / file, copy)
    model, reference = (
        rppgkit.load_model("net.onnx"),
        np.load(shared / "reference/other-models.npz"),
    )
    assert ("starts from zeros" in caplog.text) == (len(files) == 1)
    for key, fps in zip(keys, [30, 25], strict=False):
        run, clip = FrameRun(model), reference_clip(7, 30, 36)
        # A first frame has no frame before it, and so takes the usual step.
        run.reset(before_s=-1 / fps)
        found = [run.step(frame, index / fps) for index, frame in enumerate(clip)]
        assert abs(found - reference[key]).max() < tolerance * abs(reference[key]).max()


def test_facephys_runs_by_name_without_torch(cli, mirror, monkeypatch):
    monkeypatch.setenv("OPENCV_FOR_THREADS_NUM", "1")
    cli("fetch", "FacePhys")
    write_ubfc_subject(Path("data/subject1"), bpm=84, seconds=4.4)
    script = f"""
import pathlib, sys, rppgkit
video = "data/subject1/vid.avi"
print(rppgkit.estimate(video, "facephys").hr_bpm)
stream = rppgkit.Stream(checkpoint="FacePhys", update_s=None)
for frame in rppgkit.open_frames(pathlib.Path(video)).frames():
    stream.push(frame.rgb(), frame.time_s)
print(stream.read().hr_bpm)
run = rppgkit.run({only_test("FacePhys")}, out="run")
print(run.windows.estimate_bpm[0])
assert (run.results[0].method, run.summary["warnings"]) == ("FacePhys", [])
assert "torch" not in sys.modules
"""
    process = python("-c", script)
    assert process.returncode == 0, process.stderr
    assert list(map(float, process.stdout.split())) == pytest.approx([84] * 3, abs=4)
    assert load_config("run/config.yaml", open_checkpoint=True).warnings == ()
    cli("export", "FacePhys").refuses("FacePhys", "not trained, exported")


def test_a_name_that_is_not_fetched_gives_the_command(cli, mirror):
    Path("test.yaml").write_text(str(only_test(NAME)))
    Path("sweep.yaml").write_text(f"SWEEP: {{METHODS: {NAME}, TEST_SETS: UBFC-rPPG}}")
    for command in (
        ["estimate", "a.avi", "--checkpoint", NAME],
        ["live", "a.avi", "--method", NAME],
        ["export", NAME],
        ["--config", "test.yaml"],
        ["--config", "test.yaml", "TOOLBOX_MODE=train_and_test", f"MODEL.RESUME={NAME}"],
        ["sweep", "sweep.yaml"],
    ):
        cli(*command).refuses(f"rppgkit fetch {NAME}")
    cli("export", "toolbox/PURE_Factorisephys").refuses(f"Did you mean {NAME}?")
    cli("export", f"final_model_release/{Path(FILE).name}").refuses("no such", NAME)
    assert mirror.asked == []


def test_a_fetched_name_is_its_file_until_that_is_damaged(cli, mirror, shared):
    [path] = cli("fetch", NAME, "--json").json["weights"][0]["files"]
    assert cli("export", NAME, "--format", "toolbox").status == 0
    ours = torch.load("PURE_FactorizePhys_toolbox.pth")
    assert all(ours[key].equal(v) for key, v in torch.load(shared / FILE, "cpu").items())
    Path(path).write_bytes(Path(path).read_bytes()[:-1])
    cli("export", NAME).refuses("damaged", f"rppgkit fetch {NAME}")


def test_weights_that_cannot_be_run_are_refused(cli):
    cli("estimate", "a.avi", "--checkpoint", "skincan/ECU_SkinFCN").refuses("cannot run these")


@pytest.mark.parametrize(
    ("name", "network", "data_types"),
    [
        ("toolbox/MA-UBFC_TSCAN", "TS-CAN", ("DiffNormalized", "Standardized")),
        ("toolbox/iBVP_EfficientPhys", "EfficientPhys", ("Raw",)),
    ],
)
def test_the_catalogue_tells_what_a_bare_file_cannot(monkeypatch, name, network, data_types):
    """Those files are not at hand, so random weights take their place in the catalogue."""
    architecture, release = NETWORKS[network], catalogue.releases()[name]
    recipe = replace(
        architecture.recipe, resize=replace(architecture.recipe.resize, width=16, height=16)
    )
    built = architecture.build(Model(), recipe, 3 * len(data_types))
    torch.save(to_toolbox(network, built.state_dict()), path := Path("weights.pth"))
    file = replace(release.files[0], blob=catalogue.git_blob_id(path.read_bytes()))
    monkeypatch.setitem(catalogue.releases(), name, replace(release, files=(file,)))
    release.paths[0].parent.mkdir(parents=True)
    shutil.copy(path, release.paths[0])
    for given in (name, path):
        described = rppgkit.load_model(given).description
        assert (described.network, described.preprocess.data_types) == (network, data_types)
    if network == "TS-CAN":  # what PRETRAIN.ATTENTION does with the name
        image, face = portrait()[0].astype(np.uint8), Face.in_box(rppgkit.Box(30, 40, 64, 64))
        assert attention_mapper(Path(name))(image, face).max() > 200


def test_every_release_that_runs_names_a_network_and_a_known_dataset(cli):
    listed = cli("list", "--json").json
    for release in catalogue.releases().values():
        assert release.obstacle or release.is_onnx or release.network in listed["networks"]
        assert release.data in [*listed["datasets"], "RLAP", "ECU"]


def test_testing_on_the_training_set_is_warned_of(cli, mirror, shared):
    cli("fetch", NAME)
    for model in (NAME, shutil.copy(shared / FILE, "renamed.pth")):
        assert f"{model} was trained on PURE" in warnings_of(only_test(model, "PURE"))
        assert warnings_of(only_test(model)) == ""
    cli("fetch", unlabelled := "contrast-phys/UBFC-rPPG_ContrastPhys")
    assert "trained on UBFC-rPPG" in warnings_of(only_test(unlabelled))


def test_a_checkpoint_remembers_the_dataset_of_the_weights_that_it_started_from(cli, mirror):
    cli("fetch", start := "rtrppg/VIPL-HR_RTrPPG")
    for number in (1, 2):
        write_ubfc_subject(Path(f"data/subject{number}"), seconds=4.5)
    clips = {"DATA_TYPE": ["Raw"], "LABEL_TYPE": "Standardized", "CHUNK_LENGTH": 128}
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "FS": 30, "PREPROCESS": clips}
    config = only_test("") | {"TOOLBOX_MODE": "train_and_test", "DATA": data}
    keys = ["DATA.PREPROCESS.RESIZE.W=8", "DATA.PREPROCESS.RESIZE.H=8", "TRAIN.EPOCHS=1"]
    keys += [f"MODEL.RESUME={start}", "TRAIN.DATA.END=0.5", "TEST.DATA.BEGIN=0.5"]
    keys += ["DATA.PREPROCESS.CROP_FACE.DO_CROP_FACE=False", "TRAIN.PLOT_LOSSES_AND_LR=False"]
    tuned = rppgkit.run(config, keys, out="run", progress=False).checkpoint
    assert "trained on VIPL-HR" in warnings_of(only_test(tuned, "VIPL-HR"))
    assert "trained on UBFC-rPPG" in warnings_of(only_test(tuned))
    assert warnings_of(only_test(tuned, "PURE")) == ""
