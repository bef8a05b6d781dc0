"""From the unbroken pieces of a pulse wave to an `Estimate`: rates, reliability and beats."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.quality import clean_pulse
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.core.signals.variability import is_normal
from rppgkit.estimation.result import Estimate, WindowRate
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.pyvhr.reading import read_piece
from rppgkit.evaluation.scoring.heart_rates import sliding_windows
from rppgkit.evaluation.scoring.reliability import Piece, Verdict, judge
from rppgkit.unsupervised_methods.pyvhr import run_window

_NOTABLE_GAP_S = 1.5


@dataclass(frozen=True)
class Origin:
    """What was measured, and how. `gap_cause` says why a part of it may have no wave."""

    name: str
    method: str
    roi: str
    times_s: np.ndarray
    gap_cause: str


def conclude(
    origin: Origin, pieces: Sequence[Piece], protocol: Protocol, warnings: Sequence[str]
) -> Estimate:
    figures_W4 = np.concatenate([_rates(piece, protocol) for piece in pieces])
    figures_W4 = figures_W4[np.isfinite(figures_W4[:, 2])]
    if not len(figures_W4):
        raise RecordingError(
            f"{origin.name}: {origin.method} finds a flat signal. Try another method."
            if origin.method
            else f"{origin.name}: it is flat, so it has no rate. The sensor may have been off."
        )
    rates_bpm, mad_bpm = figures_W4.T[2:]
    verdict = judge(pieces, figures_W4[:, :2], rates_bpm, protocol.reads_as_pyvhr)
    doubts = verdict.doubts or _too_wide(rates_bpm)
    total_s = float(origin.times_s[-1] + np.median(np.diff(origin.times_s)))
    if gaps_s := _gaps_s(pieces, total_s):
        measured = f"Only {total_s - np.diff(gaps_s).sum():.0f} s of {total_s:.0f} s are measured"
        warnings = [*warnings, f"{measured}: in the rest {origin.gap_cause}."]
    columns = (figures_W4, verdict.qualities, verdict.is_reliable, verdict.intervals_bpm_W2)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    low_bpm, high_bpm = np.median(verdict.intervals_bpm_W2, axis=0).tolist()
    return Estimate(
        path=origin.name,
        method=origin.method,
        roi=origin.roi,
        protocol=protocol,
        fps=mean_rate_hz(origin.times_s),
        duration_s=total_s,
        hr_bpm=float(np.median(rates_bpm)),
        hr_low_bpm=low_bpm,
        hr_high_bpm=high_bpm,
        mad_bpm=float(np.nanmedian(mad_bpm)) if np.isfinite(mad_bpm).any() else None,
        quality=verdict.quality,
        reliable=not doubts,
        **asdict(verdict.variability),
        gaps_s=gaps_s,
        warnings=(*doubts, *verdict.notes, *warnings),
        windows=tuple(
            WindowRate(start_s, end_s, hr_bpm, mad, quality, is_reliable, *interval_bpm)
            for (start_s, end_s, hr_bpm, mad), quality, is_reliable, interval_bpm in rows
        ),
        **_waveform(pieces, verdict),
        **_beats(verdict),
    )


def _rates(piece: Piece, protocol: Protocol) -> np.ndarray:
    """A row for each window: its start, end, rate and MAD."""
    waves, fs_hz = piece.waves, piece.fs_hz
    starts, length = sliding_windows(len(waves.pulse), fs_hz, protocol, reach_end=True)
    reading = read_piece(waves, fs_hz, protocol, (starts, length), run_window)
    starts_s = piece.start_s + starts / fs_hz
    return np.column_stack(
        [starts_s, starts_s + length / fs_hz, reading.rates_bpm, reading.mad_bpm]
    )


def _too_wide(rates_bpm: np.ndarray) -> tuple[str, ...]:
    if np.mean(np.abs(rates_bpm / np.median(rates_bpm) - 1) < 0.1) >= 0.25:
        return ()
    return (
        f"The rate runs from {rates_bpm.min():.0f} to {rates_bpm.max():.0f} bpm, so no single "
        "value describes it. Use --out to get the rate of each window.",
    )


def _gaps_s(pieces: Sequence[Piece], video_s: float) -> tuple[tuple[float, float], ...]:
    ends_s = [0.0, *(piece.end_s for piece in pieces)]
    gaps_s = zip(ends_s, [*(piece.start_s for piece in pieces), video_s], strict=True)
    return tuple((start, end) for start, end in gaps_s if end - start > _NOTABLE_GAP_S)


def _waveform(pieces: Sequence[Piece], verdict: Verdict) -> dict[str, Any]:
    """Where a wave's sign is not known, the shape of its beats tells."""
    signs = {id(piece): beats.sign for piece, beats in verdict.beats}
    clocks_s = [p.start_s + np.arange(len(p.waves.pulse)) / p.fs_hz for p in pieces]
    pulses = [
        (p.waves.sign or signs.get(id(p), 1))
        * clean_pulse(p.waves.pulse, p.fs_hz, p.heartbeat.band_hz)
        for p in pieces
    ]
    return {"times_s": np.concatenate(clocks_s), "pulse": np.concatenate(pulses)}


def _beats(verdict: Verdict) -> dict[str, Any]:
    times_s, intervals_ms = [], []
    for piece, beats in verdict.beats:
        if len(beats.times_s):
            times_s += list(piece.start_s + beats.times_s)
            intervals_ms += [
                np.nan,
                *np.where(is_normal(beats), 1000 * np.diff(beats.times_s), np.nan),
            ]
    return {"beat_times_s": np.array(times_s), "intervals_ms": np.array(intervals_ms)}
