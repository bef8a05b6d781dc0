"""A few face crops of a recording, for people to look at."""

from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording, prepare_recordings
from rppgkit.dataset.readers.terms import may_be_shown
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.selection import Selection

N_THUMBNAILS = 4
# A strip then takes about 3 kB.
_STRIP_HEIGHT, _JPEG_QUALITY = 48, 60


def unprocessed(data: Data, selection: Selection) -> Data:
    """The same crops and clock, with the sensor's own label, and no clips written."""
    if not isinstance(selection.recordings[0], Recording):  # clips that are read as they are
        return data
    preprocess = replace(
        data.preprocess, data_types=(), label_type="", do_chunk=False, use_pseudo_label=False
    )
    return replace(data, preprocess=preprocess, cache_format="compact")


def face_strips(data: Data, selection: Selection, n_workers: int) -> dict[str, bytes]:
    """By recording, its thumbnails as one JPEG, unless the dataset's terms forbid showing them."""
    shown = {r.id for r in selection.recordings if may_be_shown(data.dataset, r)}
    data, needs = unprocessed(data, selection), Needs(traces=False, label="optional")
    with closing(prepare_recordings(selection, data, n_workers, needs)) as outcomes:
        prepared = (outcome for outcome in outcomes if isinstance(outcome, PreparedRecording))
        return {r.id: _strip(r) for r in prepared if r.id in shown}


def _strip(recording: PreparedRecording) -> bytes:
    strip_HWC = np.hstack(thumbnails(recording))
    size = (round(_STRIP_HEIGHT * strip_HWC.shape[1] / len(strip_HWC)), _STRIP_HEIGHT)
    bgr = cv2.cvtColor(cv2.resize(strip_HWC, size, interpolation=cv2.INTER_AREA), cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()


def thumbnails(recording: PreparedRecording) -> list[np.ndarray]:
    """Evenly spaced crops as uint8 RGB. Normalised and thermal ones are stretched to be seen."""
    if source := recording.source:
        places = np.linspace(0, len(source.crops) - 1, N_THUMBNAILS).astype(int)
        crops = [source.crops.read(place, place + 1)[0, ..., :3] for place in places]
    else:
        places = np.linspace(0, len(recording.clips) - 1, N_THUMBNAILS).astype(int)
        crops = [next(recording.clips.blocks(place))[0, ..., -3:] for place in places]
    low, high = np.percentile(crops, [1, 99])
    if low >= 0 and crops[0].shape[-1] == 3:
        low, high = 0, 255
    shares = ((np.array(crops) - low) / (high - low or 1)).clip(0, 1)
    return list(np.rint(255 * np.broadcast_to(shares, (*shares.shape[:3], 3))).astype(np.uint8))
