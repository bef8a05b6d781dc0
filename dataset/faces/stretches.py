"""A face through any video, as evenly sampled stretches."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rppgkit.core.files.npy import Rows
from rppgkit.core.limits import MIN_DURATION_S
from rppgkit.core.signals.resampling import Resampler, even_clock
from rppgkit.dataset.faces.scan import Scan
from rppgkit.dataset.preprocessing.clips import AlignedCrops
from rppgkit.dataset.preprocessing.defects import LONGEST_BRIDGE_S, live_frames
from rppgkit.unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class Stretch:
    """`resampler` takes the whole video's `colours` to this stretch's clock."""

    start_s: float
    colours: ColourTraces
    resampler: Resampler
    crops: AlignedCrops | None

    @cached_property
    def traces(self) -> ColourTraces:
        return self.colours.resampled(self.resampler)


def face_stretches(scan: Scan, fs_hz: float, crops: Rows | None) -> Iterator[Stretch]:
    """Each stretch that shows the face for long enough to measure. Short gaps are bridged."""
    is_shown = scan.has_face & live_frames(scan.traces) & ~scan.repeats.is_sparse
    for start_s, resampler in even_stretches(scan.times_s, is_shown, fs_hz):
        aligned = AlignedCrops(crops, resampler, scan.times_s) if crops else None
        yield Stretch(start_s, scan.traces, resampler, aligned)


def even_stretches(
    times_s: np.ndarray, is_usable: np.ndarray, fs_hz: float
) -> Iterator[tuple[float, Resampler]]:
    """The start of each, and what takes its usable samples to an even clock."""
    usable = np.flatnonzero(is_usable)
    breaks = np.flatnonzero(np.diff(times_s[usable]) > LONGEST_BRIDGE_S) + 1
    for run in np.split(usable, breaks) if len(usable) else ():
        clock_s = even_clock(times_s[run[0]], times_s[run[-1]], fs_hz)
        if len(clock_s) + 2 >= MIN_DURATION_S * fs_hz:
            within = Resampler.between(times_s[run], clock_s)
            yield float(clock_s[0]), Resampler(run[within.sources], within.weights)
