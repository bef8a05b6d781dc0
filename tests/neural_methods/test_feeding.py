"""Clips that are finished on a device are those of the host. The CPU and `meta` stand in for it."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import torch

from rppgkit.core.config.data import CAPPED_TYPE, FRAME_SKIN_TYPE, MASKED_TYPES, SKIN_TYPE
from rppgkit.core.config.schema import Augment
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import NpyFile
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.clips import AlignedCrops, ComputedClips
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.neural_methods.training import crop_batch
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.disturbances import warped
from rppgkit.neural_methods.training.tasks import Context

META = torch.device("meta")
EVERYTHING = Augment(True, (0.7, 1.8), 0.2, 2.0, motion=0.1, shading=0.2, compression=10)
LENGTH = 10


def recording(name, fps, data_types, dtype=np.uint8, n_colours=3):
    """One second of noise, on a clock of 30 Hz."""
    has_mask, random = not MASKED_TYPES.isdisjoint(data_types), np.random.default_rng(fps)
    shape = (fps, 10, 12, n_colours + has_mask)
    np.save(f"{name}.npy", random.uniform(0, 255 * (name != "flat"), shape).astype(dtype))
    resampler = Resampler.between(np.arange(fps) / fps, np.arange(30) / 30)
    crops, label = AlignedCrops(NpyFile(Path(f"{name}.npy")), resampler), random.normal(size=30)
    clips = ComputedClips(crops, crops.statistics(has_mask), data_types, label, LENGTH)
    return PreparedRecording(name, name, clips, {"pulse": label}, source=clips)


@pytest.fixture
def arrivals(monkeypatch):
    """What is sent to `meta` stays where it is, so that its values can be seen."""
    seen = []

    def stay(values, device):
        seen.append(values if torch.is_tensor(values) else torch.tensor(values.copy()))
        return seen[-1]

    monkeypatch.setattr(crop_batch, "sent", stay)
    return seen


@pytest.mark.parametrize("augment", [None, Augment(flip=True), EVERYTHING])
@pytest.mark.parametrize(
    ("data_types", "dtype", "n_colours"),
    [
        (("DiffNormalized", "Standardized"), np.uint8, 3),
        (("DiffNormalized", SKIN_TYPE), np.uint8, 3),
        (("Raw",), np.uint8, 3),
        (("Standardized",), np.float32, 4),
    ],
)
def test_a_device_makes_the_same_clips(arrivals, augment, data_types, dtype, n_colours):
    rates = {"usual": 30, "slow": 25, "fast": 90, "flat": 31}
    recordings = [recording(*named, data_types, dtype, n_colours) for named in rates.items()]
    clips, numbers = ClipSet(recordings, Context(30, True)), [11, 2, 7, 0, 5, 8, 3, 1, 4, 6]
    on_host, on_device = (clips.batch(numbers, augment, [1], d) for d in (crop_batch.CPU, META))
    arrivals.clear()
    torch.testing.assert_close(on_device.clips_BTHWC, on_host.clips_BTHWC, rtol=0, atol=0)
    torch.testing.assert_close(on_device.labels, on_host.labels, rtol=0, atol=0)
    if dtype == np.uint8 and not (augment is EVERYTHING and SKIN_TYPE in data_types):
        assert arrivals[0].dtype == torch.uint8


def test_a_device_makes_skincan_s_clips_to_within_rounding(arrivals):
    """NumPy and torch add up a frame's pixels in different orders."""
    recordings = [recording(name, 30, (CAPPED_TYPE, FRAME_SKIN_TYPE)) for name in ("usual", "flat")]
    clips = ClipSet(recordings, Context(30, True))
    on_host, on_device = (clips.batch([0, 2, 4], device=d) for d in (crop_batch.CPU, META))
    torch.testing.assert_close(on_device.clips_BTHWC, on_host.clips_BTHWC)


def test_the_clips_are_the_toolbox_s(arrivals):
    clips = ClipSet([recording("a", 30, ("DiffNormalized", "Standardized"))], Context(30, True))
    video = np.load("a.npy").astype(float)
    steps = (video[1:] - video[:-1]) / (video[1:] + video[:-1] + 1e-7)
    motion = np.append(steps / steps.std(), np.zeros_like(steps[:1]), axis=0)
    expected = np.concatenate([motion, (video - video.mean()) / video.std()], axis=-1)
    found = clips.batch([0, 1, 2], device=META).clips_BTHWC.flatten(0, 1)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_device_shakes_as_opencv_does():
    random = np.random.default_rng(0)
    crops = random.uniform(0, 255, (20, 17, 23, 4)).astype(np.float32)
    steps = np.exp(random.uniform(-0.3, 0.3, (20, 2)) @ [1, 1j])
    origins = random.uniform(-9, 9, (20, 2)) @ [1, 1j]
    expected = [
        cv2.warpAffine(
            crop,
            np.array([[step.real, -step.imag, origin.real], [step.imag, step.real, origin.imag]]),
            (23, 17),
            borderMode=cv2.BORDER_REPLICATE,
        )
        for crop, step, origin in zip(crops, steps, origins, strict=True)
    ]
    np.testing.assert_allclose(warped(torch.tensor(crops), steps, origins), expected, atol=1e-4)


def test_crops_that_are_cut_off_in_use_are_refused():
    clips = ClipSet([recording("a", 30, ("Raw",))], Context(30, True))
    Path("a.npy").write_bytes(Path("a.npy").read_bytes()[:-1])
    with pytest.raises(RecordingError, match="cut off"):
        clips.batch([2], device=META)
