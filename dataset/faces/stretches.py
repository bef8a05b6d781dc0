"""A face through any video, as evenly sampled stretches."""

from collections.abc import Iterator
from dataclasses import dataclass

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
    start_s: float
    traces: ColourTraces
    crops: AlignedCrops | None


def face_stretches(scan: Scan, fs_hz: float, crops: Rows | None) -> Iterator[Stretch]:
    """Each stretch that shows the face for long enough to measure. Short gaps are bridged."""
    times_s, shown = scan.times_s, np.flatnonzero(scan.has_face & live_frames(scan.traces))
    for run in np.split(shown, np.flatnonzero(np.diff(times_s[shown]) > LONGEST_BRIDGE_S) + 1):
        clock_s = even_clock(times_s[run[0]], times_s[run[-1]], fs_hz)
        if len(clock_s) + 2 >= MIN_DURATION_S * fs_hz:
            within = Resampler.between(times_s[run], clock_s)
            resampler = Resampler(run[within.sources], within.weights)
            yield Stretch(
                float(clock_s[0]),
                scan.traces.resampled(resampler),
                AlignedCrops(crops, resampler) if crops else None,
            )
