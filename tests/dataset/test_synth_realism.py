"""What the generator adds to make its videos more like recordings."""

import av
import cv2
import numpy as np
import pytest

import rppgkit
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.dataset.synthesis.subjects import draw_subjects

PLAIN = {"size": 96, "face_width": 0.5, "rate_range_bpm": 90, "noise": 0}


def drawn(real_skin=False, **settings):
    ranges = {name: (value,) for name, value in (PLAIN | settings).items()}
    [video] = draw_subjects(Synthetic(1, 6, real_skin=real_skin, **ranges), 30)
    return np.array([frame.rgb()[..., 1] for frame in video.frames()], np.float32)


def shifts_px(frames, others):
    window = cv2.createHanningWindow(frames.shape[:0:-1], cv2.CV_32F)
    pairs = zip(frames, others, strict=True)
    return np.array([cv2.phaseCorrelate(a.copy(), b.copy(), window)[0] for a, b in pairs])


def test_the_head_recoils_at_the_heart_rate():
    moves = shifts_px(drawn(pulse_depth=0), drawn(pulse_depth=0, recoil=0.01))
    power = (abs(np.fft.rfft(moves - moves.mean(axis=0), axis=0)) ** 2).sum(axis=1)
    assert 10 * power.argmax() == 90  # a bin of 6 s is 10 bpm


def test_a_hand_moves_the_picture_by_the_shake():
    moves = shifts_px(drawn(), drawn(shake=0.05))
    assert np.sqrt(np.mean(moves**2)) == pytest.approx(0.05 * 48, rel=0.5)


def test_jitter_moves_the_pulse_and_not_the_stamps():
    strong = {"pulse_depth": 0.2, "pulse_noise": 0}
    even, uneven = drawn(**strong), drawn(frame_jitter=0.4, **strong)
    errors, steps = (uneven - even).mean(axis=(1, 2)), np.diff(even.mean(axis=(1, 2)))
    assert errors.std() == pytest.approx(0.4 * steps.std(), rel=0.3)


def test_grain_is_shared_by_neighbours_and_as_strong():
    noise = drawn(noise=4, grain_px=1) - drawn()
    assert noise.std() == pytest.approx(4, rel=0.15)
    assert np.mean(noise[..., 1:] * noise[..., :-1]) > 0.6 * noise.var()


def test_real_skin_gives_the_neck_a_pulse():
    def swing(**settings):
        neck = drawn(pulse_depth=0.1, **settings)[:, 88:92, 42:54].mean((1, 2))
        return abs(np.fft.rfft(neck / neck.mean()))[9]

    assert swing(real_skin=True) > 5 * swing()


def test_the_preset_reaches_the_encoder():
    rppgkit.synth("a", subjects=1, duration_s=4, size=32, compression=23, preset="medium")
    with av.open("a/videos/subject1.mp4") as file:
        assert b"subme=7" in bytes(next(file.demux()))
