"""What one video shows: the classifier's features, its pulse, and whether it could show one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy

from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import Rows
from rppgkit.core.signals.false_rhythms import HEAD
from rppgkit.core.signals.quality import BAND_HZ, in_band
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.faces.scan import Scan
from rppgkit.estimation.meter import Meter
from rppgkit.estimation.options import Options
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.scoring.heart_rates import read_wave, sliding_windows
from rppgkit.evaluation.scoring.reliability import Piece
from rppgkit.studies.deepfake_classifier import katz_dimension
from rppgkit.studies.deepfake_verdicts import Conditions, Evidence
from rppgkit.unsupervised_methods.steps import ratio

# The features of stored classifiers were measured under it.
_PROTOCOL = PROTOCOLS["pyvhr-whole"]
# The test pulse's amplitude, as a share of the green. A third of synthetic video's usual depth.
_FAINT_DEPTH = 0.002
_TEST_RATES_BPM = (55.0, 80.0, 110.0)
# Above this share of the highest frequency, and above the pulse's band, there is only noise.
_FAST_SHARE = 0.6
_SEGMENT_S = 2.0


class _PatchMeter(Meter):
    """Keeps the colours that it read, so that they can be read again with a test pulse in them."""

    scan: Scan

    def __init__(self) -> None:
        super().__init__("POS", None, None, False, Options("patches", pre_filters="butterworth"))

    def pieces_of(self, path: Path, scan: Scan, crops: Rows | None) -> list[Piece]:
        pieces = super().pieces_of(path, scan, crops)
        self.scan = scan  # only now, since a meter may try colours that POS refuses
        return pieces


def gather_evidence(path: Path) -> Evidence:
    meter = _PatchMeter()
    pieces = meter.pieces(path)
    scan, features = meter.scan, _features(path, pieces)
    clear = [piece for piece in pieces if piece.heartbeat.is_clear]
    has_pulse = any(not piece.false_rhythm for piece in clear)
    false_rhythm = clear[0].false_rhythm if clear and not has_pulse else ""
    return Evidence(
        features,
        _conditions(scan, max(piece.rhythm.duration_s for piece in pieces)),
        has_pulse,
        could_show_pulse=has_pulse or _shows_test_pulse(meter, path, scan),
        fault=scan.repeats.doubt or false_rhythm,
    )


def _features(path: Path, pieces: list[Piece]) -> tuple[float, ...]:
    """Those of `FEATURES`: means over all windows, and for the dimension over all patches."""
    dimensions, mads_bpm = [], []
    for piece in pieces:
        waves, fs_hz = piece.waves, piece.fs_hz
        if waves.regions_RT is not None:
            starts, length = sliding_windows(len(waves.pulse), fs_hz, _PROTOCOL)
            reading = read_wave(waves.pulse, waves.regions_RT, fs_hz, _PROTOCOL, (starts, length))
            mads_bpm += list(reading.mad_bpm)
            filtered_RT = _PROTOCOL.filtered(waves.regions_RT.astype(float), fs_hz)
            dimensions += [
                katz_dimension(filtered_RT[:, start : start + length]) for start in starts
            ]
    dimensions_N = np.concatenate([[], *dimensions])
    known = [values[np.isfinite(values)] for values in (dimensions_N, np.array(mads_bpm))]
    if not all(map(len, known)):
        raise RecordingError(f"{path}: its patches show no change. Give a colour video of a face.")
    return tuple(float(values.mean()) for values in known)


def _shows_test_pulse(meter: Meter, path: Path, scan: Scan) -> bool:
    """A positive control: finding no pulse means something only if one would have been found."""
    blood_C = np.array(Synthetic().channel_weights)
    for rate_bpm in _TEST_RATES_BPM:
        wave_T = _FAINT_DEPTH * np.sin(2 * np.pi * rate_bpm / 60 * scan.times_s)
        means_TRC = scan.traces.mean_TRC * (1 + wave_T[:, None, None] * blood_C / blood_C[1])
        planted = replace(scan, traces=replace(scan.traces, mean_TRC=means_TRC))
        if not any(
            piece.rhythm.shows(np.full(len(piece.rhythm.starts), rate_bpm))
            and not piece.false_rhythm
            for piece in meter.pieces_of(path, planted, None)
        ):
            return False
    return True


def _conditions(scan: Scan, duration_s: float) -> Conditions:
    """From the frames as they were taken, since resampling would smooth their noise."""
    traces, fs_hz = scan.traces[scan.has_face], mean_rate_hz(scan.times_s)
    red_RT, green_RT, blue_RT = np.log(traces.mean_TRC.clip(1)).T
    tint_RT = green_RT - (red_RT + blue_RT) / 2
    tint_RT = tint_RT - tint_RT.mean(axis=1, keepdims=True)
    # What all patches share is taken out, so that a face measures alike with and without a pulse.
    common_T = tint_RT.mean(axis=0)
    own_RT = tint_RT - np.outer(ratio(tint_RT @ common_T, common_T @ common_T), common_T)
    length = min(len(traces), round(_SEGMENT_S * fs_hz))
    at_hz, density_RF = scipy.signal.welch(own_RT, fs_hz, nperseg=length)
    slow_R = density_RF[:, (at_hz >= BAND_HZ[0]) & (at_hz <= BAND_HZ[1])].mean(axis=1)
    is_fast = at_hz > max(_FAST_SHARE * fs_hz / 2, BAND_HZ[1])
    fast_R = density_RF[:, is_fast].sum(axis=1) / max(1, is_fast.sum())
    assert traces.around_TK is not None
    head_2T = traces.around_TK[:, HEAD].T
    return Conditions(
        noise_percent=100 * float(np.sqrt(np.median(slow_R) * np.ptp(BAND_HZ))),
        whiteness=float(np.sqrt(np.median(ratio(fast_R, slow_R)))),
        motion_percent=100 * float(in_band(head_2T - head_2T[:, :1], fs_hz).std()),
        duration_s=duration_s,
    )
