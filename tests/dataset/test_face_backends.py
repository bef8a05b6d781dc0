"""Detectors of other toolboxes: the stand-ins, and a user's own YOLO5Face file."""

import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import onnx
import pytest
import torch
from onnx import TensorProto, helper, numpy_helper
from processes import ROOT
from skimage import data

import rppgkit
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.backends import chosen_face, detector_of
from rppgkit.dataset.faces.detectors import DETECTORS
from rppgkit.experiment.config.loading import load_config
from rppgkit.sweeps.inputs import Fingerprints

# What facenet-pytorch 2.6.0's MTCNN and dlib 20.0.1 find in scikit-image's astronaut.
REAL_BOXES = {"MTCNN": (180, 61, 88, 111), "dlib": (179, 83, 88, 88)}
STORED = ROOT / "tests/release/stored"


def overlap(first, second):
    first, second = np.array(first), np.array(second)
    ends = np.minimum(first[:2] + first[2:], second[:2] + second[2:])
    shared = (ends - np.maximum(first[:2], second[:2])).clip(0).prod()
    return shared / (first[2:].prod() + second[2:].prod() - shared)


def with_backend(config, backend, **keys):
    return config(preprocess={"CROP_FACE": {"BACKEND": backend, **keys}})


def crops_of(path):
    return crop_folder(load_config(path).config.unsupervised.data).path


def boxes_of(path):
    with np.load(crops_of(path) / "subject1_track.npz") as track:
        return track["boxes_xywh"]


def save_graph(nodes, constants, outputs, shape, path="yolo.onnx"):
    graph = helper.make_graph(
        nodes,
        "detector",
        [helper.make_tensor_value_info("images", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
        [numpy_helper.from_array(value, name) for name, value in constants.items()],
    )
    opsets = [helper.make_opsetid("", 13)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, ir_version=8), path)
    return path


def giving(*outputs, shape=(1, 3, 320, 320)):
    """A graph that gives these, whatever it is shown."""
    constants = {f"c{at}": np.float32(output) for at, output in enumerate(outputs)}
    nodes = [helper.make_node("Identity", [name], [f"{name}_out"]) for name in constants]
    return save_graph(nodes, constants, [node.output[0] for node in nodes], shape)


def table(*faces):
    """Each is a centre, a size, an objectness and a class score."""
    return np.array([[[*face[:5], *[0] * 10, face[5]] for face in faces]])


def red_finder(shape):
    """Three raw heads. The one of stride 16 fires its 43 x 55 anchor on a cell of pure red."""
    nodes, constants = [], {}
    for stride in (32, 8, 16):
        weights, bias = np.zeros((3, 16, 3)), np.zeros((3, 16))
        bias[:, 4], bias[:, 15] = -20, 9
        if stride == 16:
            weights[1, 4] = 22, -22, -22
            bias[1, [0, 3]] = np.log(3)  # half a cell to the right, and 2.25 times as high
        constants |= {
            f"w{stride}": np.float32(weights.reshape(48, 3, 1, 1)),
            f"b{stride}": np.float32(bias.ravel()),
        }
        cell = {"kernel_shape": [stride] * 2, "strides": [stride] * 2}
        nodes += [
            helper.make_node("AveragePool", ["images"], [f"p{stride}"], **cell),
            helper.make_node("Conv", [f"{n}{stride}" for n in "pwb"], [f"head{stride}"]),
        ]
    return save_graph(nodes, constants, ["head32", "head8", "head16"], shape)


@pytest.mark.parametrize("name", ["MTCNN", "dlib", "Y5F"])
def test_a_stand_in_frames_the_face_as_the_real_detector_does(name):
    x, y, width, height = REAL_BOXES.get(name, REAL_BOXES["MTCNN"])
    real = (x + (width - height) / 2, y, height, height) if name == "Y5F" else (x, y, width, height)
    found = chosen_face(name, data.astronaut())
    assert overlap(found, real) > 0.75
    assert found.width / found.height == pytest.approx(real[2] / real[3], abs=0.05)


def test_a_stand_in_finds_a_face_that_is_small_in_the_frame():
    room = np.full((200, 1600, 3), 120, np.uint8)
    room[:128, 800:928] = cv2.resize(data.astronaut()[:256, 100:356], (128, 128))
    assert not mediapipe_models.detect(room)
    expected = (np.array(REAL_BOXES["MTCNN"]) - (100, 0, 0, 0)) / 2 + (800, 0, 0, 0)
    assert overlap(chosen_face("MTCNN", room), expected) > 0.7


@pytest.mark.parametrize("tracking", ["none", "kalman"])
def test_a_run_crops_by_the_stand_in_and_says_so_once(cli, ubfc, config, tracking):
    path = with_backend(config, "mtcnn", DETECTION={"TRACKING": tracking}, USE_LARGE_FACE_BOX=False)
    done = cli("--config", path, "UNSUPERVISED.DATA.END=0.5", "--json")
    assert done.err.count("MTCNN's framing") == 1
    assert done.json["results"][0]["metrics"]["MAE"]["value"] < 1
    *_, width, height = boxes_of(path)[0]
    assert width / height == pytest.approx(0.8, abs=0.02)


def test_three_splits_give_one_notice_with_or_without_the_face_models(monkeypatch):
    keys = {f"{split}.DATA.PREPROCESS.CROP_FACE.BACKEND": "y5f" for split in ("TRAIN", "TEST")}

    def notices():
        return [w for w in load_config(STORED / "network/config.yaml", keys).warnings if "Y5F" in w]

    [notice] = notices()
    assert ".onnx" in notice
    monkeypatch.setattr(mediapipe_models, "_runtime_and_models", no_models)
    [notice] = notices()
    assert "Haar cascade" in notice
    assert chosen_face("Y5F", data.astronaut()[:256]) == chosen_face("HC", data.astronaut()[:256])


def no_models():
    raise mediapipe_models.MissingExtraError("The models are missing.")


def test_haar_crops_are_served_only_for_haar_boxes(config, monkeypatch):
    # The first release kept its crops for Y5F in HC's folder.
    names = ["HC", "MediaPipe", "Y5F", "MTCNN", "dlib", giving(table((99, 99, 40, 50, 1, 1)))]
    folders = [crops_of(with_backend(config, name)) for name in names]
    assert len(set(folders)) == len(names)
    other_weights = giving(table((99, 99, 40, 50, 1, 1), (9, 9, 4, 5, 0, 0)))
    assert crops_of(with_backend(config, other_weights)) not in folders
    uncropped = {crops_of(with_backend(config, n, DO_CROP_FACE=False)) for n in ("HC", "Y5F")}
    assert len(uncropped) == 1
    monkeypatch.setattr(mediapipe_models, "_runtime_and_models", no_models)
    assert crops_of(with_backend(config, "Y5F")) == folders[0]


def test_a_plug_in_may_register_the_real_detector(cli, ubfc, config, monkeypatch):
    monkeypatch.setattr(DETECTORS, "_entries", dict(DETECTORS._entries))
    monkeypatch.setattr(DETECTORS, "_users_own", set())
    rppgkit.register_detector("MTCNN")(lambda image: [rppgkit.Box(1, 2, 30, 40)])
    loaded = load_config(path := with_backend(config, "mtcnn"))
    assert not loaded.warnings
    backend = loaded.config.unsupervised.data.preprocess.crop_face.backend
    assert chosen_face(backend, data.astronaut()) == (1, 2, 30, 40)
    cli("--config", path).refuses("MTCNN is not known to the worker", "PLUGINS")


def test_clips_from_when_y5f_meant_haar_open_without_their_videos(config, ubfc):
    then = rppgkit.run(with_backend(config, "HC"))
    shutil.rmtree(ubfc)
    now = rppgkit.run(with_backend(config, "Y5F"), ["DATA.DO_PREPROCESS=False"])
    assert list(now.windows.estimate_bpm) == list(then.windows.estimate_bpm)
    assert any("Haar cascade's boxes" in warning for warning in now.summary["warnings"])


def test_a_checkpoint_of_the_first_release_keeps_the_haar_boxes_that_y5f_meant():
    source = next((STORED / "network/checkpoints").glob("*.pth"))
    content = torch.load(source, weights_only=True)
    content["preprocessing"]["CROP_FACE"]["BACKEND"] = "Y5F"
    torch.save(content, "y5f.pth")
    video = STORED / "data/videos/subject1.mp4"
    then, now = (rppgkit.estimate(video, checkpoint=path) for path in (source, "y5f.pth"))
    np.testing.assert_array_equal(now.pulse, then.pulse)


def test_a_checkpoint_cannot_have_a_detectors_file_opened():
    content = torch.load(next((STORED / "network/checkpoints").glob("*.pth")), weights_only=True)
    content["preprocessing"]["CROP_FACE"]["BACKEND"] = "theirs.onnx"
    content["training"]["detector"] = "YOLO5Face"
    torch.save(content, "named.pth")
    assert rppgkit.load_model("named.pth").description.preprocess.crop_face.backend == "Y5F"


@pytest.mark.long
def test_a_new_checkpoint_records_the_framing_and_not_the_users_file(ubfc):
    path = giving(table((160, 160, 140, 180, 1, 1)))
    own = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "PREPROCESS.CROP_FACE.BACKEND": path}
    own |= {"PREPROCESS.RESIZE.W": 16, "PREPROCESS.RESIZE.H": 16}
    keys = {f"{split}.DATA.{k}": v for split in ("TRAIN", "TEST") for k, v in own.items()}
    keys |= {"TRAIN.DATA.END": 0.5, "TEST.DATA.BEGIN": 0.5, "TRAIN.EPOCHS": 1, "NUM_WORKERS": 1}
    run = rppgkit.run(ROOT / "configs/networks/PhysNet.yaml", keys, progress=False)
    Path(path).unlink()
    model = rppgkit.load_model(run.checkpoint)
    assert model.description.preprocess.crop_face.backend == "Y5F"
    found = rppgkit.estimate("data/subject2/vid.avi", checkpoint=model)
    assert sum("Y5F's framing" in warning for warning in found.warnings) == 1


def test_yolo_keeps_the_surest_face_and_squares_it():
    path = giving(
        table(
            (240, 160, 80, 100, 0.8, 0.9),  # the widest
            (102, 121, 40, 60, 0.9, 0.95),  # the next one's face again
            (100, 120, 40, 60, 0.95, 0.95),
            (30, 200, 40, 60, 0.9, 0.5),  # unsure
            (160, 15, 20, 20, 0.7, 1),  # on the padding
        )
    )
    # The picture is halved, and lies 40 pixels below the top.
    picture = np.zeros((480, 640, 3), np.uint8)
    assert detector_of(path)(picture) == [(140, 100, 120, 120), (380, 140, 200, 200)]
    assert chosen_face(path, picture) == (140, 100, 120, 120)
    assert chosen_face(giving(table((99, 99, 9, 9, 0.1, 1))), picture) is None


@pytest.mark.parametrize("shape", [(1, 3, 640, 640), (1, 3, 384, 640), ("n", 3, "h", "w")])
def test_yolos_raw_heads_are_decoded(shape):
    picture = np.zeros((640, 1280, 3), np.uint8)
    picture[320:352, 640:672, 0] = picture[96:128, 96:128, 2] = 255
    # Halved, the red cell's centre is at (328, 168). The box is 43 x 123.75 about (336, 168).
    assert detector_of(red_finder(shape))(picture) == [(548, 212, 248, 248)]


@pytest.mark.parametrize("is_joined", [False, True])
@pytest.mark.parametrize(("strides", "side"), [((8, 16, 32), 300), ((8, 16, 32, 64), 104)])
def test_yolos_other_raw_layouts_are_decoded(strides, side, is_joined):
    heads = [np.full((1, 3, 640 // stride, 640 // stride, 16), -9.0) for stride in strides]
    heads[2][0, 1, 9, 11] = [0, 0, 0, 0, 9, *[0] * 10, 9]
    if is_joined:
        heads = [np.concatenate([head.reshape(1, -1, 16) for head in heads], axis=1)]
    [box] = detector_of(giving(*heads, shape=(1, 3, 640, 640)))(np.zeros((640, 640, 3), np.uint8))
    assert box == pytest.approx((368 - side / 2, 304 - side / 2, side, side), abs=1)


def test_a_run_crops_by_the_users_file(cli, ubfc, config):
    # The 128 x 144 frames are doubled, and lie 16 pixels from the left.
    path = giving(table((144, 148, 120, 160, 1, 1)), shape=(1, 3, 288, 288))
    experiment = with_backend(config, path, USE_LARGE_FACE_BOX=False)
    done = cli("--config", experiment, "UNSUPERVISED.DATA.END=0.5", "--json")
    assert "framing" not in done.err
    assert (boxes_of(experiment) == (24, 34, 80, 80)).all()
    recorded = json.loads((crops_of(experiment) / "rppgkit-cache.json").read_text())
    assert recorded["CROP_FACE"]["BACKEND"].startswith("YOLO5Face")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: None, "no such"),
        (lambda: Path("yolo.onnx").write_text("version https://git-lfs"), "not a whole ONNX"),
        (lambda: giving(np.zeros((1, 20, 2100))), "[1, 20, 2100]"),
        (lambda: giving(np.zeros((1, 6300, 85))), "[1, 6300, 85]"),
        (lambda: giving(np.full((1, 50, 16), -1)), "50 anchors"),
        (lambda: giving(np.full((1, 50, 16), np.nan)), "NaN"),
        (lambda: giving(table((0.5, 0.5, 0.2, 0.3, 1, 1))), "not in pixels"),
        (lambda: giving(table((9,) * 6), shape=(1, 3, 8, 72, 72)), "one picture"),
        (lambda: giving(table((9,) * 6), shape=(1, 320, 320, 3)), "[1, 3, height, width]"),
        (lambda: giving(table((9,) * 6), shape=(4, 3, 320, 320)), "batch of 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_by_check(cli, config, write, cause):
    write()
    cli("--config", with_backend(config, "yolo.onnx"), "--check").refuses("yolo.onnx", cause)


def test_a_sweeps_job_is_out_of_date_when_the_users_file_changes(config):
    def inputs(*faces):
        settings = load_config(with_backend(config, giving(table(*faces)))).config
        return Fingerprints(Path("sweep")).of(settings, settings.data_in_use())

    face = (160, 160, 140, 180, 1, 1)
    assert inputs(face) != inputs(face, face)


def test_pytorch_weights_are_refused_with_the_remedy(cli, config):
    cli("--config", with_backend(config, "Y5sF_WFRGB.pt"), "--check").refuses("BACKEND", ".onnx")
