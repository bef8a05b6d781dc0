"""Following a face, and the skin that is read from it."""

import subprocess
import sys

import numpy as np
import onnx
import pytest
from fakes import (
    BLOOD,
    beat,
    clock,
    face_frames,
    moving,
    wall_frames,
    write_ubfc_subject,
    write_video,
)
from onnx import TensorProto, helper, numpy_helper

import rppgkit
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.faces.regions.skin_colour import highest_density

FOREHEAD, CHEEKS = 151, [50, 280]


def saved(frames):
    np.save("a.npy", np.array(frames))
    return "a.npy"


def rate_bpm(path, *method, **options):
    result = rppgkit.estimate(path, *method, fps=30, **options)
    assert result.reliable
    return round(result.hr_bpm)


@pytest.fixture(scope="module")
def swaying(tmp_path_factory):
    frames = list(moving(face_frames(clock(), 78)))
    return write_video(tmp_path_factory.mktemp("video") / "a.avi", frames)


@pytest.fixture(scope="module")
def two_pulses(tmp_path_factory):
    """One face, whose forehead beats at 60 and whose skin below the eyes beats at 90."""
    frames = face_frames(clock(), 90)
    frames[:, :58] = face_frames(clock(), 60)[:, :58]
    return write_video(tmp_path_factory.mktemp("video") / "a.avi", frames)


def write_parser(path, rows):
    """A model that calls these rows of its 64 class 1, and the others class 0."""
    scores = np.zeros((1, 2, 64, 64), np.float32)
    scores[:, 0], scores[:, 1, rows] = 0.5, 1
    constants = {"weights": np.zeros((2, 3, 1, 1), np.float32), "scores": scores}
    graph = helper.make_graph(
        [
            helper.make_node("Conv", ["x", "weights"], ["z"]),
            helper.make_node("Add", ["z", "scores"], ["y"]),
        ],
        "parser",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, [1, 3, 64, 64])],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, [1, 2, 64, 64])],
        [numpy_helper.from_array(array, name) for name, array in constants.items()],
    )
    onnx.save(
        helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)]), path
    )
    return path


@pytest.mark.parametrize("roi", [name for name in REGIONS if name != "frame"])
def test_every_region_follows_a_moving_face(swaying, roi):
    parser = write_parser("p.onnx", slice(16, 48)) if roi == "parsing" else None
    assert rate_bpm(swaying, "POS", roi=roi, parser=parser) == 78


@pytest.mark.parametrize(
    "options",
    [
        {"colour": "median", "landmarks": CHEEKS},
        {"colour": "median", "roi": "hull"},
        {"tracking": "every_frame"},
        {"detector": "hc"},
        {"patch_size": (0.3, 0.1)},
        {"protocol": "pyvhr", "pre_filters": "butterworth"},
    ],
    ids=str,
)
def test_options(swaying, options):
    assert rate_bpm(swaying, **options) == 78


def test_regions_lie_where_their_names_say(two_pulses):
    assert rate_bpm(two_pulses, roi="forehead") == rate_bpm(two_pulses, landmarks=[FOREHEAD]) == 60
    assert rate_bpm(two_pulses, roi="cheeks") == rate_bpm(two_pulses, landmarks=CHEEKS) == 90
    assert rate_bpm(two_pulses, parser=write_parser("top.onnx", slice(12, 21))) == 60
    assert rate_bpm(two_pulses, parser=write_parser("low.onnx", slice(30, 50))) == 90


def test_the_hull_leaves_out_eyes_and_mouth():
    frames = face_frames(clock(), 78, depth=0.004).astype(np.float32)
    flicker = 1 + 0.5 * BLOOD * beat(clock(), 120)[:, None, None, None]
    for part in (np.s_[:, 60:63, 45:53], np.s_[:, 61:64, 76:84], np.s_[:, 91:96, 54:72]):
        frames[part] *= flicker
    path = saved(frames.clip(0, 255).astype(np.uint8))
    rates_bpm = [rppgkit.estimate(path, "GREEN", fps=30, roi=r).hr_bpm for r in ("box", "hull")]
    assert rates_bpm == pytest.approx([120, 78], abs=1)


def test_pyvhr_takes_the_median_of_the_patches_and_their_mad(two_pulses):
    def read(landmarks):
        result = rppgkit.estimate(two_pulses, "POS", protocol="pyvhr", landmarks=landmarks)
        return result.hr_bpm, result.mad_bpm

    assert read([FOREHEAD, *CHEEKS]) == pytest.approx((90, 0), abs=1)
    assert read([FOREHEAD, 108, *CHEEKS]) == pytest.approx((75, 15), abs=1)


def test_highest_density_of_a_bell_and_of_two():
    random = np.random.default_rng(0)
    bell = np.rint(random.normal(100, 20, 200_000)).clip(0, 255).astype(int)
    assert np.flatnonzero(highest_density(bell, 0.8))[[0, -1]] == pytest.approx(
        [74.4, 125.6], abs=1.5
    )
    two = np.rint(random.normal([60, 180], 5, (1000, 2))).astype(int).ravel()
    assert list(highest_density(two, 0.8)[[60, 120, 180]]) == [True, False, True]


@pytest.fixture(scope="module")
def pair():
    return np.concatenate([face_frames(clock(18), 60), face_frames(clock(18), 96)], axis=2)


def test_a_face_is_chosen_among_several(cli, pair):
    path = saved(pair[:300])
    assert [rate_bpm(path, face=face) for face in ("left", "right", 2)] == [60, 96, 96]
    assert "2 faces" in rppgkit.estimate(path, fps=30).warnings[0]
    cli("estimate", path, "--fps", 30, "--face", 3).refuses("face 3", "more than 2")


def test_a_face_that_leaves_is_not_replaced_by_the_other(pair):
    frames = pair.copy()
    frames[270:, :, :128] = wall_frames(270)
    result = rppgkit.estimate(saved(frames), fps=30, face="left")
    assert result.rates.hr_bpm.to_numpy() == pytest.approx(60, abs=1)
    assert result.gaps_s == (pytest.approx((9, 18), abs=0.1),)


def test_a_dataset_run_gives_no_rate_where_the_face_is_gone(config, tmp_path):
    frames = [*face_frames(clock(), 72), *wall_frames(300)]
    write_ubfc_subject(tmp_path / "data/subject1", seconds=20, frames=frames)
    path = config(preprocess={"REGION": {"NAME": "Hull"}})
    for _ in ("built", "cached"):
        windows = rppgkit.run(path, ["INFERENCE.PROTOCOL=pyvhr"]).windows
        rated = windows[windows.estimate_bpm.notna()]
        assert list(rated.start_s) == [0, 1, 2, 3]
        assert rated.estimate_bpm.to_numpy() == pytest.approx(72, abs=1)
        assert windows.status.iloc[-1] == "picture frozen or missing"


def test_each_region_has_a_cache_of_its_own(config, two_pulses, tmp_path):
    write_ubfc_subject(tmp_path / "data/subject1")
    (tmp_path / "data/subject1/vid.avi").write_bytes(two_pulses.read_bytes())
    for name, bpm in (("forehead", 60), ("cheeks", 90)):
        run = rppgkit.run(config(preprocess={"REGION": {"NAME": name}}))
        assert run.windows.estimate_bpm[0] == pytest.approx(bpm, abs=2)


def test_without_the_mesh_the_cascade_stands_in_and_says_so(swaying):
    script = "import sys; sys.modules['ai_edge_litert'] = None; import rppgkit.cli as c; c.main()"
    command = [sys.executable, "-c", script, "estimate", swaying]
    process = subprocess.run(command, capture_output=True, text=True)
    assert float(process.stdout.split()[1]) == pytest.approx(78, abs=1)
    assert "Haar cascade" in process.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--roi", "hul"], "Did you mean hull"),
        (["--roi", "parsing"], "--parser is not set"),
        (["--parser", "gone.onnx"], "gone.onnx"),
        (["--roi", "hull", "--landmarks", "10"], "--landmarks has no effect"),
        (["--landmarks", "468"], "from 0 to 467"),
        (["--landmarks", "nose"], "whole numbers"),
        (["--patch-size", "28"], "widths of the face"),
        (["--face", "0"], "starting at 1"),
        (["--method", "SSR", "--roi", "patches"], "Use hull"),
        (["--pre-filter", "butterworth ordr=2"], "Did you mean order"),
        (["--window", "2"], "at least 4"),
    ],
    ids=str,
)
def test_bad_options_are_refused_before_the_video_is_opened(cli, arguments, words):
    cli("estimate", "gone.mp4", *arguments).refuses(words)


def test_a_parser_that_does_not_fit(cli, swaying, tmp_path):
    (tmp_path / "text.onnx").write_text("no model")
    cli("estimate", swaying, "--parser", "text.onnx").refuses("text.onnx", "not a whole ONNX")
    parser = write_parser("p.onnx", slice(0))
    cli("estimate", swaying, "--parser", parser).refuses("shows no skin")
    cli("estimate", swaying, "--parser", parser, "--skin-classes", 5).refuses("from 0 to 1")


def test_a_configs_region_and_filters_are_checked(cli, config):
    region = "UNSUPERVISED.DATA.PREPROCESS.REGION"
    for override, words in (
        (f"{region}.NAME=patch", "Did you mean patches"),
        (f"{region}.LANDMARKS=[10]", "LANDMARKS has no effect"),
        ("UNSUPERVISED.POST_FILTERS=[fri]", "Did you mean fir"),
    ):
        cli("--config", config(), override, "--check").refuses(words)
