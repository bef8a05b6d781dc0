"""What meets a shaking camera: augmentation, and crops that move with the face."""

from dataclasses import replace

import numpy as np
import pytest
from fakes import beat, clock, face_frames, moving, write_video

from rppgkit.core.config.data import SKIN_TYPE, CropFace, Detection, Preprocess, Resize
from rppgkit.core.config.schema import Augment
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.faces.scan import FaceScanner
from rppgkit.dataset.preprocessing.clips import AlignedCrops, ComputedClips
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.dataset.video import open_frames
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.tasks import Context

N_FRAMES = 90


class Held:
    def __init__(self, frames):
        self.frames, self.shape = frames, frames.shape

    def read(self, start, stop):
        return self.frames[start:stop]


def versions(frames, n_draws=12, **settings):
    """The draws that changed the clip. The label must be the same in all."""
    steps, label = np.arange(len(frames), dtype=float), beat(clock(len(frames) / 30), 72)
    crops = AlignedCrops(Held(frames), Resampler.between(steps, steps))
    clips = ComputedClips(crops, PixelStatistics(0, 1, 1), ("Raw",), label, N_FRAMES)
    recording = PreparedRecording("a", "a", clips, {"pulse": label}, source=clips)
    changed = []
    for seed in range(n_draws):
        batch = ClipSet([recording], Context(30, False)).batch([0], Augment(**settings), [seed])
        clip = batch.clips_BTHWC[0].numpy()
        assert batch.labels["pulse"][0].numpy() == pytest.approx(label[:N_FRAMES], abs=1e-6)
        changed += [clip] * (not np.array_equal(clip, frames[:N_FRAMES]))
    assert 0 < len(changed) < n_draws
    return changed


def test_motion_moves_the_picture_by_no_more_than_its_share():
    frames = np.zeros((N_FRAMES + 1, 41, 41, 3), np.uint8)
    frames[:, 19:22, 19:22] = 200
    columns = [clip.sum(axis=(1, 3)) for clip in versions(frames, motion=0.2)]
    reaches_px = [abs(c @ np.arange(-20, 21) / c.sum(axis=1)).max() for c in columns]
    assert 0.1 * 41 < max(reaches_px) <= 0.2 * 41


def test_shading_is_uneven_has_no_colour_and_beats_like_a_heart():
    frames = np.full((N_FRAMES + 1, 8, 8, 3), (150, 100, 50), np.uint8)
    gains = np.array(versions(frames, shading=0.3)) / frames[0] - 1
    assert 0.1 < abs(gains).max() <= 0.3
    assert np.ptp(gains, axis=-1).max() < 1e-5
    assert np.ptp(gains, axis=(2, 3)).max() > 0.05
    power = (abs(np.fft.rfft(gains[:, :, 0, 0, 0] * np.hanning(N_FRAMES))) ** 2).sum(axis=0)
    assert power[3:10].sum() > 0.1 * power.sum() > 10 * power[12:].sum()


def test_compression_loses_the_grain_and_keeps_a_strong_pulse():
    frames = face_frames(clock()[: N_FRAMES + 1], 72, depth=0.06, noise=4)[:, 50:93, 45:82]
    for clip in versions(frames, compression=20):
        darkness = -clip[..., 1].mean(axis=(1, 2))
        assert np.corrcoef(darkness, beat(clock(3), 72))[0, 1] > 0.9
        assert np.diff(clip, axis=0).std() < 0.8 * np.diff(frames.astype(float), axis=0).std()


def test_a_stabilised_crop_keeps_the_face_and_its_mask_in_place(tmp_path):
    video = write_video(tmp_path / "a.avi", list(moving(face_frames(clock(2), 72, noise=0))))
    held = Preprocess(
        data_types=(SKIN_TYPE,),
        crop_face=CropFace(detection=Detection(tracking="kalman")),
        resize=Resize(36, 36),
    )
    crops = []
    for preprocess in (held, replace(held, crop_face=CropFace(stabilise=True))):
        source = open_frames(video)
        scanner = FaceScanner(source, preprocess, "MediaPipe")
        crops.append(np.array(list(scanner.crops(source.frames())), float))
    shaking, steady = (crop[:, 9:27, 9:27, :3].std(axis=0).mean() for crop in crops)
    assert steady < shaking / 4
    is_skin = crops[1][..., 3] > 127
    assert np.mean(is_skin[0] != is_skin[-1]) < 0.05 < is_skin[-1].mean()
    red, _, blue, _ = crops[1][-1][is_skin[-1]].T
    assert np.mean(red > blue + 15) > 0.95
