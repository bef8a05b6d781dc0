"""A face through any video, as evenly sampled stretches."""

from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dataset.clips import AlignedCrops
from dataset.crops import FaceCropper, check_clock, frame_clock_s
from dataset.defects import LONGEST_BRIDGE_S, lit_frames
from dataset.face_follower import Framing, find_sightings, steady_track
from dataset.faces import DETECTORS
from dataset.npy import NpyFile, write_blocks
from dataset.video import Frame, FrameSource
from rppg_core.limits import MIN_DURATION_S
from rppg_core.resampling import Resampler, even_clock
from unsupervised_methods.steps import ratio
from unsupervised_methods.traces import ColourTraces

Watch = Callable[[Iterable[Frame], str, int | None], Iterable[Frame]]


@dataclass(frozen=True)
class Stretch:
    start_s: float
    traces: ColourTraces
    crops: AlignedCrops | None


def face_stretches(
    source: FrameSource,
    fs_hz: float,
    framing: Framing,
    watch: Watch,
    crops_path: Path | None = None,
) -> tuple[np.ndarray, list[Stretch]]:
    """The times of all frames, and each stretch that shows the face long enough to measure.

    `watch` wraps each pass over the frames, given its title and the number of frames if known.
    The crops are kept only if there is a `crops_path` to stream them to.
    """
    stamps_s = array("d")

    def stamped() -> Iterator[Frame]:
        for frame in watch(source.frames(), "finding the face", None):
            stamps_s.append(frame.time_s)
            yield frame

    sightings = list(find_sightings(stamped(), DETECTORS["HC"]))
    times_s = frame_clock_s(source, stamps_s)
    check_clock(source, times_s)
    track, with_face = steady_track(source, sightings, framing)
    cropper = FaceCropper(track, *framing.size_wh)
    crops = cropper.crops(watch(source.frames(), "measuring", len(times_s)))
    if crops_path:
        write_blocks(crops_path, (crop[None] for crop in crops))
    else:
        deque(crops, maxlen=0)
    traces = cropper.traces()

    stretches = []
    for frames in with_face:
        shown = frames.start + np.flatnonzero(lit_frames(traces[frames]))
        for run in np.split(shown, np.flatnonzero(np.diff(times_s[shown]) > LONGEST_BRIDGE_S) + 1):
            clock_s = even_clock(times_s[run[0]], times_s[run[-1]], fs_hz)
            if len(clock_s) + 2 >= MIN_DURATION_S * fs_hz:
                moves = (
                    np.flatnonzero(np.diff(np.searchsorted(track.starts, run, side="right"))) + 1
                )
                joined = _without_steps(traces[run], moves)
                resampler = Resampler.between(times_s[run], clock_s)
                in_file = Resampler(run[resampler.sources], resampler.weights)
                aligned = AlignedCrops(NpyFile(crops_path), in_file) if crops_path else None
                stretches.append(Stretch(float(clock_s[0]), joined.resampled(resampler), aligned))
    return times_s, stretches


def _without_steps(traces: ColourTraces, moves: np.ndarray) -> ColourTraces:
    """A box that moves takes in other pixels. Rescale what follows, so the colour does not jump."""
    steps_TRC = np.ones_like(traces.mean_TRC)
    before, after = traces.mean_TRC[moves - 1], traces.mean_TRC[moves]
    steps_TRC[moves] = ratio(before, after, otherwise=1.0)
    gain_TRC = np.cumprod(steps_TRC, axis=0)
    assert traces.moment_TRCC is not None
    moment_TRCC = traces.moment_TRCC * gain_TRC[..., :, None] * gain_TRC[..., None, :]
    return ColourTraces(traces.mean_TRC * gain_TRC, moment_TRCC)
