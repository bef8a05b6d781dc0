"""`learn`, and the teachers behind it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from fakes import beat, clock, face_frames, known_beats, ppg, write_ground_truth, write_video

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.lag import find_lag
from rppgkit.dataset.labels.alignment import Alignment
from rppgkit.dataset.preprocessing import recordings
from rppgkit.dataset.preprocessing.lessons import Lesson, consult
from rppgkit.evaluation.reports import run_report
from rppgkit.learning.hold_out import choose_hold_out
from rppgkit.neural_methods.runtime import Runtime
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.tasks import Context, Task, correlation
from rppgkit.neural_methods.weights.builtin import BUILTIN_FILE

RATES_BPM = {"ann": 62, "bob": 96, "cyd": 78}
TIMES_S = clock(10)


def blood(name, times_s=TIMES_S):
    return ppg(times_s, known_beats(11, RATES_BPM[name], swing_ms=25))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Three people and a face with no pulse, and a cache that the tests share."""
    root = tmp_path_factory.mktemp("learn")
    for name, bpm in RATES_BPM.items():
        write_video(root / f"videos/{name}.avi", face_frames(TIMES_S, bpm, wave=blood(name) / 2))
    write_video(root / "videos/doll.avi", face_frames(TIMES_S, 70, depth=0))
    (root / "videos/torn.mp4").write_bytes(b"no video")
    return root


@pytest.fixture
def quick(monkeypatch):
    """With no worker to start and no plot to draw."""

    def in_this_process(task, items, n_workers):
        for item in items:
            try:
                yield item, task(item)
            except RecordingError as error:
                yield item, error

    monkeypatch.setattr(recordings, "run_in_workers", in_this_process)
    monkeypatch.setattr(run_report, "draw_plots", lambda *_: {})
    monkeypatch.setattr("rppgkit.evaluation.plots.training.draw_training", lambda _: {})


def experiment(home, teacher, *names, **keys):
    return {
        "BASE": ["networks/PulseCells.yaml"],
        "TRAIN.EPOCHS": 1,
        "ALLOW_SHARED_SUBJECTS": True,
        "DATA": {
            "DATASET": "Custom",
            "DATA_PATH": str(home / "videos"),
            "CACHED_PATH": str(home / "cache"),
            "BEGIN": 0,
            "END": 1,
            "FILTERING": {"SELECT_TASKS": True, "TASK_LIST": list(names)},
            "PREPROCESS": {
                "USE_PSEUDO_PPG_LABEL": True,
                "PSEUDO_LABEL_METHOD": teacher,
                "CHUNK_LENGTH": 150,
            },
        },
        **keys,
    }


def test_unlabelled_videos_give_a_model_a_report_and_a_config(cli, home, quick):
    outcome = cli("learn", home / "videos", "--out", "out", "--epochs", 2)
    assert outcome.status == 0, outcome.err
    run = rppgkit.load_run("out")
    training = run.summary["training"]
    [held] = training["held_out"]["recordings"]
    assert [p.recording for p in run.predictions] == [held] and held in RATES_BPM
    assert run.windows.estimate_bpm.median() == pytest.approx(RATES_BPM[held], abs=3)
    assert (training["teaching"]["kept_clips"], training["teaching"]["clips"]) == (2, 3)
    assert list(run.skipped.recording) == ["torn"] and "torn" in outcome.err
    for text in (outcome.out, Path("out/report.html").read_text()):
        for words in ("agreement with BLEND, not accuracy", "Kept: 2 of 3 clips", "kept of doll"):
            assert words in text

    model = torch.load("out/model.pth", weights_only=True)
    assert held not in model["training"]["subjects"]
    video = home / f"videos/{held}.avi"
    [found] = cli("estimate", video, "--checkpoint", "out/model.pth", "--json").json["videos"]
    assert found["hr_bpm"] == pytest.approx(RATES_BPM[held], abs=3)
    again = rppgkit.run("out/config.yaml", out="again")
    torch.testing.assert_close(torch.load(again.checkpoint)["weights"], model["weights"])


def test_labels_are_used_where_there_are_some_and_put_in_step(home, quick):
    for name in RATES_BPM:
        Path("data", name).mkdir(parents=True)
        shutil.copy(home / f"videos/{name}.avi", f"data/{name}/vid.avi")
    shutil.copy(home / "videos/ann.avi", "data/stray.avi")
    for name in ("ann", "bob"):
        write_ground_truth(Path("data", name), -blood(name, TIMES_S - 0.3), TIMES_S)
    run = rppgkit.learn("data", "out", epochs=1)
    assert run.checkpoint == Path("out/model.pth")
    assert {(r.method, r.label_source) for r in run.results} == {
        ("PulseCells", "contact"),
        ("BLEND", "contact"),
    }
    training, warnings = run.summary["training"], " ".join(run.summary["warnings"])
    assert (training["recordings"], training["teaching"]["recordings"]) == (2, 1)
    assert "accuracy against your ground truth" in training["notes"][0]
    assert "s behind the face and is upside down" in warnings and "stray.avi" in warnings
    [tested] = {p.recording for p in run.predictions}
    sensed = -blood(tested, TIMES_S - 0.3)[:240]
    assert np.corrcoef(run.predictions[0].label, sensed)[0, 1] > 0.999
    for clip in rppgkit.clip_dataset(
        "out/config.yaml", "train", {"TRAIN.AUGMENT.SPEED_RANGE": [1, 1]}
    ):
        assert np.corrcoef(clip["pulse"], blood(clip["subject"])[:240])[0, 1] > 0.8


def test_videos_that_teach_nothing_give_no_model(cli, home):
    outcome = cli("learn", home / "videos/doll.avi", "--out", "out")
    outcome.refuses("doll.avi", "show no usable pulse", "0 of their 1 clip")
    assert not Path("out/model.pth").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--teacher", "BLEMD"], ["BLEMD", "BLEND"]),
        (["--teacher", "gone.pth"], ["gone.pth"]),
        (["--hold-out", "20"], ["--hold-out", "0.5"]),
        (["--out", "mine"], ["model.pth", "overwritten"]),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, home, arguments, words):
    Path("mine").mkdir()
    Path("mine/model.pth").write_text("my own")
    cli("learn", home / "videos", "--out", "out", *arguments).refuses(*words)
    assert not list(Path().glob("*/cache")) and Path("mine/model.pth").read_text() == "my own"


def people(*entries):
    """Each is a subject, a take, and s for a sensor's label, t for a teacher's or j for junk."""
    marks = {"s": {}, "t": {"clip_weights": [0.8]}, "j": {"clip_weights": [0.0]}}
    return [
        recordings.PreparedRecording(
            e[:2], e[0], None, {}, teacher="BLEND" * (e[2] != "s"), **marks[e[2]]
        )
        for e in entries
    ]


@pytest.mark.parametrize(
    ("entries", "share", "expected", "words"),
    [
        ("a1t", 0.2, ("nothing", ("a1",), ()), "Nothing is held out"),
        ("a1t b1j", 0.2, ("nothing", ("a1",), ()), "not accuracy"),
        ("a1t a2s", 0.2, ("videos", ("a2",), ("a2",)), "nothing about other people"),
        ("a1t b1s b2t b3j c1t", 0.5, ("people", ("b1",), ("b1", "b2", "b3")), "ground truth"),
        ("a1t b1s", 0, ("nothing", ("b1",), ()), "has learnt from"),
    ],
)
def test_who_is_held_out(entries, share, expected, words):
    held = choose_hold_out(people(*entries.split()), share, seed=1)
    assert (held.unit, held.tested, held.withheld) == expected
    assert words in held.notes("BLEND")[0]


@pytest.mark.parametrize("teacher", ["pos", "ICA", "SSR", "builtin"])
def test_every_teacher_gives_the_sensor_s_sign(home, quick, teacher):
    clips = rppgkit.clip_dataset(experiment(home, teacher, "bob"))
    label = np.concatenate([clip["pulse"] for clip in clips])
    assert np.corrcoef(label, blood("bob"))[0, 1] > 0.7


def test_a_changed_checkpoint_teaches_anew_and_its_path_is_not_kept(home, quick):
    content = torch.load(BUILTIN_FILE)
    torch.save(content, "teacher.pth")
    config = experiment(home, str(Path("teacher.pth").absolute()), "bob")
    run = rppgkit.run(config, out="run")
    assert run.summary["teacher"] == run.summary["training"]["teaching"]["teacher"] == "teacher.pth"
    assert torch.load(run.checkpoint)["preprocessing"]["PSEUDO_LABEL_METHOD"] == "teacher.pth"
    other = rppgkit.run(experiment(home, "BLEND", "bob"), out="other")
    with pytest.raises(rppgkit.InputError, match=r"from teacher\.pth.*from BLEND"):
        rppgkit.compare([run, other])

    content["weights"]["smooth.weight"] *= 0
    torch.save(content, "teacher.pth")
    with pytest.raises(rppgkit.InputError, match=r"nothing to learn from: teacher\.pth"):
        rppgkit.run(config, out="run")


def test_a_teacher_keeps_off_a_gpu_that_the_run_was_not_given(home, quick, monkeypatch):
    """To open it there would also make that GPU the current one, in every rank."""
    places = []
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(Runtime, "place", lambda runtime, _: places.append(runtime.device.type))
    shutil.copy(BUILTIN_FILE, "own.pth")
    rppgkit.run(experiment(home, str(Path("own.pth").absolute()), "bob", DEVICE="cpu"), out="run")
    assert places == ["cpu"] * 3


def test_clips_are_weighed_by_their_quality():
    network = rppgkit.load_model("builtin", device="cpu").network
    frames = face_frames(clock(3), 72)[:, ::12, ::12].astype(np.float32).reshape(3, 30, 12, 11, 3)

    class Clips(list):
        frames = list.__getitem__

    def loss(*weights):
        labels = {"pulse": beat(clock(3), 72) * np.repeat([1, -1, 1], 30)}
        taught = recordings.PreparedRecording("a", "a", Clips(frames), labels, clip_weights=weights)
        clips = ClipSet([taught], Context(30, False), only_labelled=True)
        task = Task(correlation, schedule="constant")
        stepper = Stepper(network, task, Runtime(torch.device("cpu")), 0, 1, 1)
        return stepper.step(clips.batch(range(len(clips))), clips.context, 1 / len(clips)).item()

    first, second = loss(0.5, 0, 0), loss(0, 0.5, 0)
    assert abs(first - second) > 0.1
    assert loss(0.9, 0.3, 0) == pytest.approx(0.75 * first + 0.25 * second, abs=1e-5)


def test_the_toolbox_s_junk_gets_a_warning_and_is_all_kept(home, quick):
    summary = rppgkit.run(experiment(home, "", "bob", "doll"), out="run").summary
    assert any("TRAIN: in 1 of 2 recordings (doll)" in warning for warning in summary["warnings"])
    assert summary["training"]["teaching"]["kept_clips"] == 4


def test_a_label_that_fits_is_not_turned_for_a_rival_half_a_beat_away():
    times_s = clock(40)
    turns = 2 * np.pi * (1.7 * times_s + 0.3 * beat(times_s, 3))
    label = np.sin(turns) + 0.25 * np.cos(2 * turns)
    # The skin's wave has another shape, which is a little more like the label upside down.
    lesson = Lesson("BLEND", np.sin(turns) - 0.25 * np.cos(2 * turns), times_s + 1, True, "")
    lesson.wave[:] += np.random.default_rng(0).normal(0, 0.3, len(times_s))
    assert find_lag(lesson.wave, label, 30).is_upside_down
    alignment = Alignment(None, times_s, times_s, {"pulse": label}, (), ())
    found, _ = consult(lambda *_: lesson, None, Data(fs_hz=30), alignment)
    assert np.array_equal(found.labels["pulse"], label) and not found.warnings
