"""Other projects' ONNX files, here small graphs whose right outputs are known."""

import json
from pathlib import Path

import numpy as np
import onnx
import pytest
from fakes import beat, clock, face_frames
from onnx import parser

import rppgkit
from rppgkit.core.files.onnx_session import open_session
from rppgkit.neural_methods.inference.stateful import FrameRun
from rppgkit.neural_methods.weights import loading

# Minus the mean of one channel, in each frame.
CLIP_GRAPH = """(float[batch, 3, 20, 8, 8] video) => (float[batch, 20] ppg) {
    which = Constant<value = int64 {CHANNEL}>()
    plane = Gather<axis = 1>(video, which)
    mean = ReduceMean<axes = [2, 3], keepdims = 0>(plane)
    ppg = Neg(mean)
}"""
CLIP_YAML = "LAYOUT: NCTHW\nDATA_TYPE: [Raw]\nPIXEL_RANGE: [0, 1]\nLABEL_TYPE: Raw\n"
# It adds up the time steps, and gives a wave of 78 bpm on that clock whatever the frames show.
CLOCK_GRAPH = """(float[1, 3, 8, 8] face, float[1] age, float dt)
    => (float[1] older, float[1] wave) {
    older = Add(age, dt)
    speed = Constant<value = float {8.16814}>()
    phase = Mul(older, speed)
    wave = Sin(phase)
}"""
CLOCK_YAML = CLIP_YAML.replace("NCTHW", "NCHW") + "TIME_STEP: dt\nOUTPUT: wave\n"
# This spares an experiment the detector.
WHOLE_FRAME = "CROP_FACE: {DO_CROP_FACE: False}\n"


def write_model(graph, settings=None, name="net"):
    header = '<ir_version: 8, opset_import: ["" : 13]> net '
    onnx.save(parser.parse_model(header + graph.replace("CHANNEL", "1")), f"{name}.onnx")
    if settings is not None:
        Path(f"{name}.yaml").write_text(settings)
    return f"{name}.onnx"


def only_test(model, *overrides):
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "FS": 30}
    config = {"TOOLBOX_MODE": "only_test", "NUM_WORKERS": 1, "INFERENCE.MODEL_PATH": model}
    test = {"DATA": data, "METRICS": ["MAE"]}
    return rppgkit.run(config | {"TEST": test}, overrides, out="run", progress=False)


def test_the_lines_that_the_error_shows_make_a_clip_model_run(cli):
    outcome = cli("estimate", "a.avi", "--checkpoint", write_model(CLIP_GRAPH))
    outcome.refuses("net.yaml", "LAYOUT: NCTHW")
    Path("net.yaml").write_text(outcome.err.partition("\n\n")[2], encoding="utf-16")
    found = rppgkit.estimate(face_frames(clock(6), 90), fps=30, checkpoint="net.onnx")
    assert (found.method, found.hr_bpm) == ("net", pytest.approx(90, abs=1.5))
    cli("estimate", "a.avi", "--checkpoint", write_model(CLOCK_GRAPH, name="b")).refuses(
        "LAYOUT: NCHW", "TIME_STEP: 'dt'"
    )


def test_frames_reach_the_graph_in_its_layout_range_and_order():
    clip = np.random.default_rng(0).uniform(0, 255, (1, 60, 8, 8, 3)).astype(np.float32)
    settings = CLIP_YAML.replace("[0, 1]", "[-1, 1]") + "CHANNEL_ORDER: bgr"
    model = rppgkit.load_model(write_model(CLIP_GRAPH.replace("CHANNEL", "0"), settings))
    blue = clip[..., 2].mean(axis=(2, 3))
    assert model.predict(clip)["pulse"] == pytest.approx(1 - blue / 127.5, abs=1e-5)


def test_each_data_type_may_have_an_input_of_its_own():
    graph = """(float[n, 3, h, w] look, float[n, 3, h, w] motion) => (float[n] y) {
        y = ReduceMean<axes = [1, 2, 3], keepdims = 0>(motion)
    }"""
    settings = """{LAYOUT: TCHW, DATA_TYPE: [DiffNormalized, Standardized], INPUTS: [motion, look],
        LABEL_TYPE: DiffNormalized, CHUNK_LENGTH: 60, RESIZE: {W: 4, H: 6}}"""
    clip = np.random.default_rng(0).normal(size=(1, 60, 6, 4, 6)).astype(np.float32)
    found = rppgkit.load_model(write_model(graph, settings)).predict(clip)["pulse"]
    assert found == pytest.approx(clip[..., :3].mean(axis=(2, 3, 4)), abs=1e-5)


@pytest.mark.parametrize(
    ("graph", "settings", "words"),
    [
        (CLIP_GRAPH, "", ["LAYOUT: NCTHW"]),
        (CLIP_GRAPH, CLIP_YAML + "LAYUOT: x", ["line 5", "Did you mean LAYOUT?"]),
        (CLIP_GRAPH, CLIP_YAML.replace("NCTHW", "NTHWC"), ["line 1", "C 3"]),
        (CLIP_GRAPH, CLIP_YAML.replace("NCTHW", "NCHHW"), ["a letter for each axis"]),
        (CLIP_GRAPH, CLIP_YAML.replace("PIXEL_RANGE", "#"), ["PIXEL_RANGE is not set"]),
        (CLIP_GRAPH, CLIP_YAML.replace("LABEL_TYPE", "#"), ["LABEL_TYPE is not set"]),
        (CLIP_GRAPH, CLIP_YAML + "RESIZE: {W: 72}", ["RESIZE.W must be 8"]),
        (CLIP_GRAPH, CLIP_YAML + "CROP_FACE: {BACKEND: SeetaFace}", ["Choose from: HC"]),
        (CLIP_GRAPH, CLIP_YAML + "OUTPUT: bvp", ["Choose from: ppg"]),
        (CLIP_GRAPH, CLIP_YAML + "STATE_FILE: state.json", ["STATE_FILE", "no state"]),
        (CLOCK_GRAPH, CLOCK_YAML.replace("TIME_STEP", "#"), ["age, dt", "TIME_STEP"]),
        (CLOCK_GRAPH, CLOCK_YAML + "STATE_FILE: gone.json", ["gone.json", "initial state"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_settings_that_do_not_fit_the_graph_are_refused(cli, graph, settings, words):
    cli("estimate", "a.avi", "--checkpoint", write_model(graph, settings)).refuses(*words)


def test_a_state_is_carried_by_the_true_time_and_starts_afresh_after_a_gap():
    Path("first.json").write_text(json.dumps({"age": [100]}))
    settings = CLOCK_YAML.replace("OUTPUT: wave", "STATE_FILE: first.json")
    graph = CLOCK_GRAPH.replace("wave = Sin(phase)", "wave = Identity(older)")
    run, crop = FrameRun(rppgkit.load_model(write_model(graph, settings))), np.zeros((8, 8, 3))
    ages = [run.step(crop, time_s) - 100 - 1 / 30 for time_s in (5, 5.1, 5.11, 6, 9, 9.5)]
    assert ages == pytest.approx([0, 0.1, 0.11, 1, 0, 0.5], abs=1e-4)


def test_a_warm_up_runs_before_the_first_frame():
    frames = np.random.default_rng(0).integers(99, 120, (180, 8, 8, 3), np.uint8)
    model = write_model(CLOCK_GRAPH, CLOCK_YAML + "WARM_UP_S: 0.51")
    found = rppgkit.estimate(frames, fps=30, checkpoint=model, roi="frame")
    assert abs(np.corrcoef(found.pulse, beat(found.times_s + 16 / 30, 78))[0, 1]) > 0.97


@pytest.mark.parametrize("fps", [20, 30, 60])
def test_a_model_without_a_time_step_gets_its_own_frame_rate(fps):
    graph = CLOCK_GRAPH.replace(", float dt", "")
    graph = graph.replace("older = ", "dt = Constant<value = float {1}>() older = ")
    settings = CLOCK_YAML.replace("TIME_STEP: dt\nOUTPUT: wave", "")
    graph = graph.replace("Sin(phase)", "Identity(older)")
    run = FrameRun(rppgkit.load_model(write_model(graph, settings)))
    assert [run.step(np.zeros((8, 8, 3)), i / fps) for i in range(2 * fps + 1)][-1] == 61


def test_estimate_and_a_stream_run_each_frame_once_at_its_own_time(monkeypatch):
    steps_s = []

    def spied(*arguments):
        session = open_session(*arguments)
        run = session.run
        session.run = lambda names, feed: steps_s.append(float(feed["dt"])) or run(names, feed)
        return session

    monkeypatch.setattr(loading, "open_session", spied)
    model = rppgkit.load_model(write_model(CLOCK_GRAPH, CLOCK_YAML))
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.04, 0.08, 110))
    frames = face_frames(times_s, 110)
    steps_s.clear()
    found = rppgkit.estimate(frames, times_s=times_s, checkpoint=model)
    assert steps_s[1:] == pytest.approx(np.diff(times_s)[: len(steps_s) - 1], abs=1e-6)

    stream, readings = rppgkit.Stream(checkpoint=model, update_s=0.5), set()
    steps_s.clear()
    for frame, time_s in zip(frames, times_s, strict=True):
        readings.add(stream.push(frame, time_s).hr_bpm)
    stream.configure(checkpoint=model, window_s=6)
    assert len(readings) > 3
    assert steps_s[1:] == pytest.approx(np.diff(times_s), abs=1e-6)
    assert [found.hr_bpm, stream.read().hr_bpm] == pytest.approx([78, 78], abs=1)


def test_each_recording_of_an_experiment_starts_from_the_first_state(ubfc):
    run = only_test(write_model(CLOCK_GRAPH, CLOCK_YAML + WHOLE_FRAME + "TRAINED_ON: ubfc-rppg"))
    for prediction in run.predictions:
        assert prediction.pulse == pytest.approx(beat(clock() + 1 / 30, 78), abs=2e-3)
    assert len(run.predictions) == 2
    assert "trained on ubfc-rppg" in run.summary["warnings"][0]
    with pytest.raises(rppgkit.ConfigError, match=r"RESIZE\.W must be 8"):
        only_test("net.onnx", "DATA.PREPROCESS.RESIZE.W=9")


def test_a_clip_model_suits_any_chunks_and_label_type(ubfc):
    keys = ["DATA.PREPROCESS.CHUNK_LENGTH=70", "DATA.PREPROCESS.LABEL_TYPE=DiffNormalized"]
    for prediction in only_test(
        write_model(CLIP_GRAPH, CLIP_YAML + WHOLE_FRAME), *keys
    ).predictions:
        assert len(prediction.pulse) == 280
        assert np.corrcoef(prediction.pulse, prediction.label)[0, 1] > 0.8


def test_a_sweep_runs_it_and_notices_a_change_of_its_yaml(cli, ubfc):
    write_model(CLIP_GRAPH, CLIP_YAML + WHOLE_FRAME)
    Path("sweep.yaml").write_text("""
NUM_WORKERS: 1
TEST: {METRICS: [MAE]}
SWEEP:
  METHODS: [net.onnx]
  TEST_SETS: {two: {DATASET: UBFC-rPPG, DATA_PATH: data, FS: 30}}
""")
    [cell] = cli("sweep", "sweep.yaml", "--out", "out", "--json").json["cells"]
    assert cell["status"] == "done"
    [summary] = Path("out").glob("cells/*/summary.json")
    assert rppgkit.load_run(summary.parent).windows.estimate_bpm.tolist() == pytest.approx(
        [66, 96], abs=2
    )
    for is_done in (True, False):
        [cell] = cli("sweep", "sweep.yaml", "--out", "out", "--dry-run", "--json").json["cells"]
        assert (cell["status"] == "done") == is_done
        Path("net.yaml").write_text(CLIP_YAML + WHOLE_FRAME + "CHANNEL_ORDER: BGR")
