"""The cascade takes the model shuttle beside this astronaut for a larger face."""

import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from fakes import BLOOD, beat, clock, face_frames, write_ubfc_subject
from skimage import data

import rppgkit
from rppgkit.dataset.cache.clip_tier import clip_folder
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.detectors import haar_cascade, widest
from rppgkit.dataset.preprocessing.recordings import Needs, _prepare
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import load_config

FACE_XY = (155, 90)


@pytest.fixture(scope="module")
def _beside_a_model(tmp_path_factory):
    picture = 0.85 * cv2.resize(data.astronaut()[:300, 30:430], (320, 240)).astype(np.float32)
    skin = cv2.ellipse(np.zeros((240, 320), np.float32), FACE_XY, (33, 45), 0, 0, 360, 1, -1)
    grains = np.random.default_rng(0).normal(0.5, 1.5, (31, *picture.shape)).astype(np.float32)
    scenes = [(picture + grain).clip(0, 250) for grain in grains]
    first = next(n for n, s in enumerate(scenes) if widest(haar_cascade(np.uint8(s))).x > 190)
    change = 0.02 * BLOOD * skin[..., None] * picture
    frames = [
        np.uint8(scenes[(first + index) % 31] - np.float32(blood) * change)
        for index, blood in enumerate(beat(clock(6), 77))
    ]
    root = tmp_path_factory.mktemp("model")
    write_ubfc_subject(root / "subject1", 77, 6, frames=frames)
    return root


@pytest.fixture
def beside_a_model(_beside_a_model):
    return shutil.copytree(_beside_a_model, "data")


def prepared(path):
    """In this process, where the tests' patches hold."""
    data = load_config(path).config.unsupervised.data
    [recording] = select_recordings(data, "UNSUPERVISED").recordings
    crop_folder(data).open()
    clip_folder(data).open()
    return _prepare(recording, data, Needs())


def boxes_xywh():
    [path] = Path("cache").glob("*_crops_*/*_track.npz")
    with np.load(path) as track:
        return track["boxes_xywh"]


def middles_xy(boxes):
    return boxes[:, :2] + boxes[:, 2:] / 2


def green_bpm(recording):
    green = recording.traces.mean_TRC[:, 0, 1]
    return abs(np.fft.rfft(green - green.mean(), 1800)).argmax()


@pytest.mark.parametrize("has_mediapipe", [True, False])
def test_own_data_is_cropped_at_the_face(beside_a_model, config, monkeypatch, has_mediapipe):
    if not has_mediapipe:
        monkeypatch.setattr(mediapipe_models, "why_missing", lambda: "It is not installed.")
    Path("data/subject1/vid.avi").rename("data/a.avi")
    shutil.rmtree("data/subject1")
    rows = np.c_[clock(6), beat(clock(6), 77)]
    np.savetxt("data/a.csv", rows, "%.4f", ",", header="time_s,ppg", comments="")
    assert green_bpm(prepared(config(DATASET="Custom"))) == pytest.approx(77, abs=2)
    assert abs(middles_xy(boxes_xywh()) - FACE_XY).max() < 12


def test_a_toolbox_config_refuses_an_empty_box_and_its_remedy_works(beside_a_model, cli, config):
    cli("--config", config()).refuses("subject1", "has no face in it", "DATA.FACE_BOX to follow")
    assert green_bpm(prepared(config(FACE_BOX="follow"))) == pytest.approx(77, abs=2)
    with pytest.raises(rppgkit.RecordingError, match="has no face in it"):
        prepared(config())


def test_an_empty_box_in_an_older_cache_is_not_used(beside_a_model, config, monkeypatch):
    path = config(TIMING="timestamps", preprocess={"DATA_TYPE": ["Raw"]})
    with monkeypatch.context() as unwatched:
        unwatched.setattr("rppgkit.dataset.faces.box_watch.BoxWatch._check", lambda *_: None)
        prepared(path)
    [record] = Path("cache").glob("*_crops_*/subject1.json")
    content = json.loads(record.read_text())
    del content["details"]["holds_face"]
    record.write_text(json.dumps(content))
    [clip] = Path("cache").glob("*_clips_*/subject1_input0.npy")
    of_the_model = np.load(clip)
    assert green_bpm(prepared(path)) == pytest.approx(77, abs=2)
    assert abs(np.load(clip) - of_the_model).mean() > 20


def test_a_face_that_leaves_its_box_is_followed(config):
    wide = np.pad(face_frames(clock(8), 78), ((0, 0), (0, 0), (0, 80), (0, 0)), mode="edge")
    drifting = [np.roll(frame, index // 3, axis=1) for index, frame in enumerate(wide)]
    write_ubfc_subject(Path("data/subject1"), 78, 8, frames=drifting)
    prepared(config(TIMING="timestamps"))
    assert abs(middles_xy(boxes_xywh())[:, 0] - (63 + np.arange(240) / 3)).max() < 25


def test_a_face_that_stays_keeps_the_toolbox_s_box(config, ubfc):
    prepared(config(TIMING="timestamps", END=0.5))
    first = next(rppgkit.open_frames(ubfc / "subject1/vid.avi").frames()).rgb()
    box = widest(haar_cascade(np.ascontiguousarray(first))).enlarged(1.5)
    assert (boxes_xywh() == box).all()
