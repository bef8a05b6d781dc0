"""Heads that turn, talk and show action units, and the portraits behind them."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
from fakes import clock, face_frames, moving, portrait, write_video

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.meshes import MESHES_FILE
from rppgkit.dataset.synthesis.motion import GAPE, Movement
from rppgkit.dataset.synthesis.portraits import Portrait, framed
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.synthesis.solid_head import SolidHead
from rppgkit.dataset.synthesis.subjects import draw_subjects

ROOT = Path(__file__).parents[2]


def posed(image=None, source="hopper", turn_deg=0.0, gape=0.0):
    """A portrait with a face 120 pixels wide; and that, or `image` in its place, once moved."""
    picture, rest = framed(Portrait(source, 0.5), (240, 240), wants_mesh=True), np.zeros(1)
    image = picture.levels_HWC if image is None else image
    movement = Movement(np.radians([turn_deg]), rest, rest, rest, rest, rest + gape / GAPE)
    head = SolidHead(picture.face, picture.depths_N, image, movement)
    return picture, head.apply(image.copy(), picture.face, 0)


def poses(video, name):
    rppgkit.motion(video, out=name, progress=False)
    return pd.read_csv(next(Path(name).glob("poses/*/*.csv")))


def correlations(first, second):
    return {
        angle: np.corrcoef(np.interp(second.time_s, first.time_s, first[angle]), second[angle])[
            0, 1
        ]
        for angle in ("yaw_deg", "pitch_deg", "roll_deg")
    }


@pytest.mark.parametrize("source", ["astronaut", "hopper"])
def test_a_turn_of_20_degrees_is_read_as_15_or_more(source):
    picture = framed(Portrait(source), (320, 240), wants_mesh=True)
    turns_rad, rest = np.radians(20) * np.sin(np.pi * clock(2, 12)), np.zeros(24)
    movement = Movement(turns_rad, rest, rest, rest, rest, rest)
    head = SolidHead(picture.face, picture.depths_N, picture.levels_HWC, movement)
    frames = [head.apply(picture.levels_HWC.copy(), picture.face, at) for at in range(24)]
    write_video(Path("turn.avi"), np.clip(frames, 0, 255).astype(np.uint8), fps=12)
    found = poses("turn.avi", "out")
    assert 15 <= np.ptp(found.yaw_deg) / 2 < 24
    assert np.ptp(found.roll_deg) / 2 < 3


def test_the_cheek_that_turns_to_the_lamp_grows_brighter_and_the_room_does_not():
    grey = np.full((240, 240, 3), 100, np.float32)
    right, left = (posed(grey, turn_deg=turn)[1][..., 1] for turn in (20, -20))
    assert right[130, 90] > 105 > 100 > right[130, 180]
    assert left[130, 150] > 105 > 100 > left[130, 60]
    assert right[:, :30] == pytest.approx(100, abs=0.01)


def test_an_open_mouth_shows_teeth_and_a_hollow_between_whole_lips():
    picture, opened = posed(gape=0.1)
    lip = picture.face.points[14]
    column, row = int(lip.real), round(lip.imag)
    gap = opened[row + 1 : row + 11, column]
    assert np.ptp(gap[0]) < 40 < 120 < gap[0].min()  # white
    assert gap[-1].max() < 60
    lower_lip = picture.levels_HWC[row + 2 : row + 12, column, 1]
    assert np.corrcoef(lower_lip, opened[row + 14 : row + 24, column, 1])[0, 1] > 0.9


@pytest.mark.long
def test_a_drivers_pose_comes_back_from_its_first_frame():
    small = {"subjects": 1, "duration_s": 6, "fps": 12, "size": 200, "workers": 1}
    rppgkit.synth("driver", motion="talking", motion_strength=1.5, variety=True, **small)
    rppgkit.synth("driven", drivers="driver/videos", seed=1, **small)
    found = correlations(poses("driver/videos", "first"), poses("driven/videos", "second"))
    assert min(found.values()) > 0.9


@pytest.mark.long
def test_a_real_drivers_pose_comes_back(shared):
    driver = shared / "data/ubfc-compressed/subject10/vid.mp4"
    frames = rppgkit.open_frames(driver).frames()
    write_video(Path("driver.avi"), [next(frames).rgb()[::2, ::2] for _ in range(600)][::3], fps=10)
    rppgkit.synth("driven", drivers="driver.avi", subjects=1, duration_s=19, fps=10, workers=1)
    found = correlations(poses("driver.avi", "first"), poses("driven/videos", "second"))
    assert min(found["pitch_deg"], found["roll_deg"]) > 0.9


def test_motion_counts_time_from_the_first_frame():
    frames = list(moving(face_frames(clock(2, 10), 70)))
    frames[:5] = [np.full_like(frames[0], 120)] * 5
    write_video(Path("late.mkv"), frames, fps=10, times_s=3.4 + clock(2, 10))
    times_s = poses("late.mkv", "out").time_s
    assert 0.5 <= times_s.min() < times_s.max() == pytest.approx(1.9)


def test_action_units_change_the_face_and_not_the_room():
    video = FaceVideo(Pulse(72), 10, 2, noise_levels=0, shows_action_units=True)
    plain = replace(video, shows_action_units=False)
    changes = [
        cv2.absdiff(a.rgb(), b.rgb()) for a, b in zip(video.frames(), plain.frames(), strict=True)
    ]
    most = np.max(changes, axis=(0, 3))
    assert np.mean(most[80:160, 125:195] > 15) > 0.5
    assert max(most[5:-5, 5:70].max(), most[5:-5, 250:-5].max()) < 15


@pytest.mark.parametrize(("quarters", "said"), [(1, "side"), (2, "upside down"), (3, "side")])
def test_a_portrait_that_is_not_upright_is_refused(cli, quarters, said):
    cv2.imwrite("me.png", np.rot90(portrait()[0].astype(np.uint8), quarters)[..., ::-1])
    words = ["--faces=me.png", "--subjects=1", "--duration-s=4", "--workers=1"]
    cli("synth", "--out=out", *words).refuses("me.png", said)


def test_a_training_video_on_its_side_gives_an_upright_portrait():
    write_video(Path("ann.avi"), np.rot90(face_frames(clock(4, 10), 70), axes=(1, 2)), fps=10)
    small = {"subjects": 1, "duration_s": 4, "fps": 10, "size": 32, "workers": 1}
    rppgkit.synth("out", like="ann.avi", rates="uniform", **small)
    assert cv2.imread(str(next(Path("out").glob("faces_*/ann.png")))).shape[:2] == (144, 128)


def test_solid_heads_are_never_taken_for_the_first_releases():
    def names(**settings):
        data = Data("Synthetic", fs_hz=30.0, synthetic=Synthetic(**settings))
        return crop_folder(data).settings, draw_subjects(data.synthetic, 30)[0].fingerprint()

    solid, flat = (names(motion=("talking",), head=head) for head in ("solid", "flat"))
    assert all(new != old for new, old in zip(solid, flat, strict=True))
    assert "HEAD" not in flat[0]["SYNTHETIC"]
    assert names(head="solid") == names(head="flat")  # a still head is drawn as it was
    rppgkit.synth("out", subjects=1, duration_s=4, fps=10, size=32, workers=1)
    record = json.loads(Path("out/synth.json").read_text())
    assert (record["format"], record["settings"]["HEAD"]) == (2, "solid")


def test_the_stored_meshes_are_those_of_the_built_in_portraits():
    subprocess.run(
        [sys.executable, ROOT / "tools/write_portrait_meshes.py", "--out=m.npy"], check=True
    )
    assert np.load("m.npy") == pytest.approx(np.load(MESHES_FILE), abs=0.05)
