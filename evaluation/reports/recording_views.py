"""What the report knows of each recording: its scores, its windows and its waveforms."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from rppgkit.core.predictions import Prediction, covered
from rppgkit.core.signals.filters import summed
from rppgkit.evaluation.metrics import mean_score, rates_bpm
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.reports.packing import BYTES_PER_SAMPLE, WaveStore, packed_json, rounded
from rppgkit.evaluation.results import Evaluation
from rppgkit.evaluation.scoring.recordings import RecordingScore
from rppgkit.evaluation.scoring.windows import SCORED, SHORTEST_WAVE_S, WindowScore

Key = tuple[str, str]
View = dict[str, Any]

# Base64 adds a third, which leaves a page under 10 MB with room for its text and pictures.
MOST_DATA_BYTES = 6_600_000
# The waveforms are stored at the highest of these rates that fits. The last holds 300 bpm.
_STORED_RATES_HZ = (30.0, 20.0, 15.0, 10.0)
_LEAST_WAVE_BYTES = MOST_DATA_BYTES // 10


def recording_views(
    evaluation: Evaluation, predictions: Sequence[Prediction], faces: Mapping[str, bytes]
) -> tuple[list[View], WaveStore]:
    """A recording's `traces` has an entry for each result, or None where it has no prediction."""
    columns = {(r.method, r.dataset): at for at, r in enumerate(evaluation.results)}
    windows: dict[tuple[str, ...], list[WindowScore]] = defaultdict(list)
    for window in evaluation.windows:
        windows[window.method, window.dataset, window.recording].append(window)
    verdicts = {(r.method, r.dataset, r.recording): r for r in evaluation.recordings}
    views: dict[Key, View] = {}
    members: dict[Key, list[tuple[Prediction, View]]] = defaultdict(list)
    for prediction in predictions:
        key = (prediction.dataset, prediction.recording)
        if key not in views:
            views[key] = {
                "name": prediction.recording,
                "subject": prediction.subject,
                "conditions": dict(prediction.conditions),
                "face": b64encode(faces.get(prediction.recording, b"")).decode(),
                "traces": [None] * len(columns),
            }
        own = (prediction.method, *key)
        trace = _trace(prediction, windows[own], verdicts.get(own))
        views[key]["traces"][columns[prediction.method, prediction.dataset]] = trace
        members[key].append((prediction, trace))
    room_bytes = max(MOST_DATA_BYTES - len(packed_json(list(views.values()))), _LEAST_WAVE_BYTES)
    store = _store_waves(list(members.values()), evaluation.protocol, room_bytes)
    return list(views.values()), store


def _trace(
    prediction: Prediction, windows: Sequence[WindowScore], verdict: RecordingScore | None
) -> View:
    scored = [window for window in windows if window.status == SCORED]
    label, estimate = rates_bpm(scored or windows)
    means = {
        "truth": label,
        "estimate": estimate,
        "error": abs(estimate - label) if scored else np.empty(0),
        "snr": np.array([window.snr_db for window in scored]),
        "quality": np.array([verdict.quality] if verdict else []),
    }
    figures = (mean_score(values).value for values in means.values())
    spans = {"blind": prediction.blind, "unlabelled": prediction.unlabelled}
    return {
        **{name: x and round(x, 3) for name, x in zip(means, figures, strict=True)},
        "reliable": bool(verdict and verdict.reliable),
        "seconds": round(len(prediction.pulse) / prediction.fs_hz, 2),
        "source": prediction.label_source,
        "isSigned": bool(prediction.sign),
        **{
            name: (np.array(own) / prediction.fs_hz).round(2).tolist()
            for name, own in spans.items()
        },
        "windows": {
            "start": rounded((w.start_s for w in windows), 1),
            "length": rounded((w.duration_s for w in windows), 1),
            "truth": rounded((w.label_bpm for w in windows), 1),
            "estimate": rounded((w.estimate_bpm for w in windows), 1),
            "low": rounded((w.hr_low_bpm for w in windows), 1),
            "high": rounded((w.hr_high_bpm for w in windows), 1),
            "reliable": [int(w.reliable) for w in windows],
            "status": ["" if w.status == SCORED else w.status for w in windows],
        },
    }


def _store_waves(
    recordings: list[list[tuple[Prediction, View]]], protocol: Protocol, room_bytes: int
) -> WaveStore:
    """Gives each trace its `bvp` and `ppg`. Where not all fit, the largest errors come first."""
    recordings.sort(key=lambda own: -np.mean([trace["error"] or 0 for _, trace in own]))
    seconds = np.cumsum([_distinct_seconds([p for p, _ in own]) for own in recordings])
    fitting = (hz for hz in _STORED_RATES_HZ if seconds[-1] * hz * BYTES_PER_SAMPLE <= room_bytes)
    stored_hz, store = next(fitting, _STORED_RATES_HZ[-1]), WaveStore()
    n_stored = max(1, int((seconds * stored_hz * BYTES_PER_SAMPLE <= room_bytes).sum()))
    for own in recordings[:n_stored]:
        labels: dict[tuple, dict[str, float] | None] = {}
        for prediction, trace in own:
            pulse, label = prediction.upright
            trace["bvp"] = store.add(*_shown(pulse, prediction, protocol, stored_hz))
            if (key := _label_key(prediction)) not in labels:
                label = np.where(covered(prediction.unlabelled, len(label)), np.nan, label)
                labels[key] = store.add(*_shown(label, prediction, protocol, stored_hz))
            trace["ppg"] = labels[key]
    return store


def _label_key(prediction: Prediction) -> tuple:
    """Equal for the methods that share a label, which is then stored once."""
    return hash(prediction.label.tobytes()), prediction.is_derivative, prediction.fs_hz


def _distinct_seconds(predictions: Sequence[Prediction]) -> float:
    labels_s = {_label_key(p): len(p.label) / p.fs_hz for p in predictions}
    return sum(labels_s.values()) + sum(len(p.pulse) / p.fs_hz for p in predictions)


def _shown(
    wave: np.ndarray, prediction: Prediction, protocol: Protocol, stored_hz: float
) -> tuple[np.ndarray, float]:
    """Filtered as the protocol does, at no more than `stored_hz`, and with its gaps kept."""
    fs_hz, is_known = prediction.fs_hz, np.isfinite(wave)
    if is_known.sum() < SHORTEST_WAVE_S * fs_hz or not np.ptp(wave[is_known]):
        return np.empty(0), fs_hz
    shown = protocol.filtered(summed(wave, prediction.is_derivative), fs_hz)
    if fs_hz > stored_hz:
        shown = scipy.signal.resample(shown, round(len(wave) * stored_hz / fs_hz))
    step = len(wave) / len(shown)
    is_known = is_known[(np.arange(len(shown)) * step).astype(int)]
    return np.where(is_known, shown, np.nan), fs_hz / step
