"""A slow camera or call that was saved at 30 fps samples the pulse at its own rate."""

from pathlib import Path

import numpy as np
import pytest
from fakes import clock, face_frames, moving, write_ubfc_subject, write_video

import rppgkit


def held(bpm, pictures_hz, seconds=8, **options):
    return face_frames(clock(seconds, pictures_hz), bpm, **options).repeat(30 // pictures_hz, 0)


def lossy(frames, crf):
    codec = ("libx264", "yuv420p", {"crf": str(crf), "preset": "veryfast"})
    return write_video(Path("call.mp4"), frames, codec=codec)


def test_exact_repeats_are_refused(cli):
    path = write_video(Path("call.avi"), held(170, 5))
    cli("estimate", path).refuses("call.avi", "about 5 distinct frames a second")


def test_repeats_of_a_moving_face_are_refused_after_a_codec(cli):
    frames = np.array([*moving(face_frames(clock(8), 170))])[::6].repeat(6, 0)
    cli("estimate", lossy(frames, crf=23)).refuses("distinct frames a second")


def test_repeats_that_a_codec_has_blurred_are_doubted():
    result = rppgkit.estimate(lossy(held(170, 5, seconds=10, depth=0.008), crf=12))
    assert not result.reliable
    assert not any(window.reliable for window in result.windows)
    assert "change only 5.0 times a second" in result.warnings[0]


def test_15_pictures_a_second_are_enough():
    result = rppgkit.estimate(lossy(held(170, 15, seconds=10), crf=12))
    assert result.hr_bpm == pytest.approx(170, abs=1)
    assert (result.reliable, result.warnings) == (True, ())


@pytest.mark.parametrize("are_dropped", [False, True])
def test_a_slow_part_is_left_out(are_dropped):
    times_s = clock(15)
    is_new = (times_s < 10) | (np.arange(len(times_s)) % 6 == 0)
    frames = face_frames(times_s[is_new], 170)
    if are_dropped:
        result = rppgkit.estimate(frames, times_s=times_s[is_new])
    else:
        result = rppgkit.estimate(frames[is_new.cumsum() - 1], fps=30)
    assert result.hr_bpm == pytest.approx(170, abs=1)
    assert result.gaps_s == (pytest.approx((10, 15), abs=1.1),)
    assert "distinct frames a second" in result.warnings[0]


def test_a_stream_gives_no_rate():
    stream = rppgkit.Stream(update_s=None)
    for time_s, frame in zip(clock(8), held(170, 5), strict=True):
        stream.push(frame, time_s)
    reading = stream.read()
    assert reading.hr_bpm is None
    assert "about 5 distinct frames a second" in reading.warnings[0]


def test_a_dataset_run_stops(cli, config):
    write_ubfc_subject(Path("data/subject1"), 170, 8, frames=held(170, 5))
    cli("--config", config()).refuses("subject1", "about 5 distinct frames a second")
