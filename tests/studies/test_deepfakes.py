"""Telling fakes by their missing pulse, and knowing when that cannot be done."""

import json
import shutil
from itertools import takewhile
from pathlib import Path

import av
import numpy as np
import pytest
from fakes import beat, clock, face_frames, write_video
from processes import ROOT
from sharing import once

import rppgkit
from rppgkit.estimation.meter import Meter
from rppgkit.studies.deepfake_classifier import katz_dimension
from rppgkit.studies.deepfake_evidence import gather_evidence
from rppgkit.studies.deepfake_verdicts import Conditions, Evidence, GenuineVideo, verdict_on

OLD_MODEL = ROOT / "tests/release/stored/deepfake/model.json"
H264 = ("libx264", "yuv420p", {"crf": "18", "preset": "veryfast"})


def drawn(name, bpm, depth, codec=None, **look):
    return write_video(Path(name), face_frames(clock(8), bpm, depth, **look), codec=codec)


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """A folder with `real`, `fake`, and in `out` the classifier that was fitted on them."""

    def fit(folder):
        for name, depth in (("real", 0.02), ("fake", 0)):
            for bpm in (60, 75, 90):
                drawn(folder / name / f"{bpm}.avi", bpm, depth)
        rppgkit.fit_deepfake(folder / "real", folder / "fake", out=folder / "out", progress=False)

    return once(tmp_path_factory, "deepfake", fit)


def judged(video, model):
    [row] = rppgkit.score_deepfake(video, model, progress=False).videos
    return row


def test_katz_dimension_by_hand():
    # Four steps of 2, 1, 2 and 1, which reach 3 from the start: log 4 over log (3 / 1.5).
    assert katz_dimension(np.array([[0, 2, 1, 3, 2], [0, 1, 2, 3, 4.0]])) == pytest.approx([2, 1])


def test_deepfake_tells_faces_with_a_pulse_from_faces_without(cli, fitted):
    shutil.copytree(fitted / "fake", "fake")
    Path("fake/empty.mp4").touch()
    real = fitted / "real"
    fit = cli("deepfake", "--real", real, "--fake", "fake", "--out", "out", "--json").json
    assert (fit["accuracy"], fit["folds"], fit["skipped"], fit["undecided"]) == (1, 3, 1, 0)
    assert len(json.loads(Path("out/model.json").read_text())["weights"]) == 2
    drawn("new/genuine.avi", 110, 0.02)
    drawn("new/pulseless.avi", 110, 0)
    scored = cli("deepfake", "new", "--model", "out/model.json", "--json").json["videos"]
    assert [(v["verdict"], v["reason"]) for v in scored] == [("real", None), ("fake", None)]
    cli("deepfake", "new", "--model", "out/videos.csv").refuses("videos.csv", "model.json")


@pytest.mark.parametrize(
    ("name", "look", "reason"),
    [
        ("noisy.avi", {"depth": 0.002, "noise": 12}, "lost in the noise"),
        ("compressed.mp4", {"depth": 0.003, "codec": H264}, "Compression"),
        ("faint.avi", {"depth": 0.0007}, "shows a clear pulse"),
    ],
)
def test_a_genuine_video_that_scores_as_fake_is_not_called_so(fitted, name, look, reason):
    video = drawn(name, 70, **look)
    row = judged(video, fitted / "out")
    assert (row["score"] > 0, row["verdict"]) == (True, "cannot tell")
    assert reason in row["reason"]
    assert judged(video, OLD_MODEL)["verdict"] != "fake"


def test_a_video_unlike_the_fitted_ones_gets_no_verdict_and_the_reason(cli, fitted):
    done = cli("deepfake", drawn("noisier.avi", 70, 0.04, noise=6), "--model", fitted / "out")
    assert done.status == 0
    assert "cannot tell" in done.out
    assert "it is noisier" in " ".join(done.out.split())


def test_a_flickering_lamp_does_not_make_a_fake_real(fitted):
    lamp = 1 + 0.02 * beat(clock(8), 80)[:, None, None, None] * np.array([0, 1, 0])
    frames = np.uint8((0.9 * face_frames(clock(8), 70, 0) * lamp).round())
    row = judged(write_video(Path("lamp.avi"), frames), fitted / "out")
    assert (row["score"] < 0, row["verdict"]) == (True, "cannot tell")
    assert "lamp" in row["reason"]


def test_a_classifier_of_the_first_release_still_finds_a_fake_and_warns(cli, fitted):
    content = json.loads((fitted / "out/model.json").read_text())
    old = {key: content[key] for key in json.loads(OLD_MODEL.read_text())}
    Path("old.json").write_text(json.dumps(old))
    done = cli("deepfake", fitted / "fake/75.avi", "--model", "old.json", "--json")
    assert done.json["videos"][0]["verdict"] == "fake"
    assert "Fit it again" in done.err


@pytest.mark.parametrize(
    ("n_sound", "n_misjudged", "change", "verdict"),
    [
        (5, 0, {}, "fake"),
        (4, 0, {}, "cannot tell"),
        (9, 1, {}, "fake"),
        (8, 2, {}, "cannot tell"),
        (9, 0, {"duration_s": 10}, "cannot tell"),
        (9, 0, {"noise_percent": 0.15}, "cannot tell"),
        (9, 0, {"motion_percent": 3}, "cannot tell"),
    ],
)
def test_poor_video_is_judged_where_its_like_shows_a_pulse(n_sound, n_misjudged, change, verdict):
    like = Conditions(noise_percent=0.1, whiteness=0.2, motion_percent=0.1, duration_s=30)
    genuine = [GenuineVideo(like, False)] * n_sound + [GenuineVideo(like, True)] * n_misjudged
    poor = Evidence((2, 15), like._replace(**change), has_pulse=False, could_show_pulse=False)
    assert verdict_on(poor, 1.0, genuine)[0] == verdict


@pytest.mark.parametrize(
    "damage", [{"whiteness": "high"}, {"whiteness": np.nan}, {"looks_fake": 2}]
)
def test_a_damaged_record_of_the_genuine_videos_is_refused(cli, fitted, damage):
    content = json.loads((fitted / "out/model.json").read_text())
    content["genuine"][0] |= damage
    Path("model.json").write_text(json.dumps(content))
    cli("deepfake", fitted / "fake", "--model", "model.json").refuses("model.json", "no model")


def copy_start(source, target, seconds):
    """The same packets, so that the video is not compressed again."""
    with av.open(str(source)) as whole, av.open(str(target), "w") as part:
        stream = part.add_stream_from_template(whole.streams.video[0])
        for packet in takewhile(lambda p: p.dts * p.time_base < seconds, whole.demux(video=0)):
            packet.stream = stream
            part.mux(packet)
    return target


@pytest.mark.long
def test_the_manuals_recipe_calls_no_real_clip_fake(cli, shared):
    """With fewer subjects, and the first 10 s of the long videos."""
    for folder, more in (("real", [0.02]), ("fake", [0, "--seed", 1])):
        cli("synth", "--out", folder, "--subjects", 3, "--duration-s", 8, "--pulse-depth", *more)
    fit = cli("deepfake", "--real", "real", "--fake", "fake", "--out", "out", "--json").json
    assert [v["verdict"] for v in fit["videos"]] == ["real"] * 3 + ["fake"] * 3
    videos = [
        copy_start(path, f"{path.parent.name}.mp4", 10)
        for path in sorted(shared.glob("data/ubfc-compressed/*/vid.mp4"))
    ]
    videos += [shared / "data/clips/face.mp4", shared / "data/clean-face/face.mkv"]
    rows = cli("deepfake", *videos, "--model", "out", "--json").json["videos"]
    assert len(rows) == 10
    assert sum(row["score"] > 0 for row in rows) >= 5  # which the score alone would call fake
    assert {row["verdict"] for row in rows} <= {"real", "cannot tell"}


def test_hdr_video_that_lost_its_colour_is_judged_by_the_colours_it_has(fitted, monkeypatch):
    """A meter then tries the video as grey, which has no noise in its tint at all."""
    video = fitted / "fake/60.avi"
    usual = gather_evidence(video)
    monkeypatch.setattr(Meter, "_has_lost_colour", lambda *_: True)
    assert gather_evidence(video) == usual
