"""Looking at a config's data before any experiment is run on it."""

from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError
from rppgkit.core.names import abridged, natural_key
from rppgkit.core.predictions import Skipped, covered
from rppgkit.core.signals.heart_rate import is_measurable
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.lag import find_lag
from rppgkit.core.signals.quality import clean_pulse
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal, prepare_split
from rppgkit.dataset.preprocessing.thumbnails import thumbnails, unprocessed
from rppgkit.dataset.readers.terms import may_be_shown
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.dataset.splits.subject_overlap import check_splits, describe_subjects
from rppgkit.experiment.config.loading import ConfigSource, Overrides, load_config
from rppgkit.unsupervised_methods.pipeline import Pipeline

_NOTABLE_LAG_S, _NOTABLE_DRIFT_S = 0.5, 0.25


@dataclass(frozen=True)
class Findings:
    """About one recording. None is a value that is not known. A positive lag is a late label."""

    recording: str
    subject: str
    conditions: dict[str, str]
    duration_s: float
    frames: int | None = None
    fps: float | None = None
    video_gap_s: float | None = None
    label_kind: str | None = None
    label_hz: float | None = None
    label_gap_s: float | None = None
    label_flat_s: float | None = None
    label_bpm: float | None = None
    video_bpm: float | None = None
    lag_s: float | None = None
    correlation: float | None = None
    drift_s: float | None = None
    lag_doubt: str = ""


@dataclass(frozen=True)
class Sample:
    """What the contact sheet shows of a recording. Both waves rise with the blood's volume."""

    findings: Findings
    fs_hz: float
    thumbnails: list[np.ndarray] = field(repr=False)
    label: np.ndarray | None = field(repr=False)
    pulse: np.ndarray | None = field(repr=False)


@dataclass(frozen=True)
class Section:
    name: str
    dataset: str
    samples: list[Sample]
    failed: list[Skipped]

    @property
    def findings(self) -> list[Findings]:
        return [sample.findings for sample in self.samples]

    @property
    def rates_bpm(self) -> list[float]:
        return [entry.label_bpm for entry in self.findings if entry.label_bpm]

    @property
    def conditions(self) -> dict[str, dict[str, int]]:
        """How many recordings have each value of each condition."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for entry in self.findings:
            for name, value in entry.conditions.items():
                counts[name][value] += 1
        return {n: {v: c[v] for v in sorted(c, key=natural_key)} for n, c in counts.items()}


@dataclass(frozen=True)
class Inspection:
    """The result of `inspect`: what was found in the recordings that a config reads.

    Attributes:
        sections: The findings for each DATA section of the config.
        duplicates: The recordings that occur more than once.
        warnings: A sentence for each problem.
    """

    sections: list[Section]
    duplicates: list[dict[str, Any]]
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """Return what `rppgkit inspect --json` prints."""
        sections = [
            {
                "section": section.name,
                "dataset": section.dataset,
                "subjects": len({entry.subject for entry in section.findings}),
                "conditions": section.conditions,
                "recordings": [asdict(entry) for entry in section.findings],
                "failed": [{"recording": s.recording, "reason": s.reason} for s in section.failed],
            }
            for section in self.sections
        ]
        return {"sections": sections, "duplicates": self.duplicates, "warnings": self.warnings}


def inspect(
    config: ConfigSource, overrides: Overrides = (), *, progress: bool = True
) -> Inspection:
    """Survey the data that a config would read. The crops stay cached for its experiment.

    Args:
        config: The path of a YAML file, or a mapping with the same keys.
        overrides: `KEY=VALUE` strings, or a mapping from dotted keys to values.
        progress: Whether to show progress bars.
    """
    checked = load_config(config, overrides, open_checkpoint=True)
    settings, journal = checked.config, Journal(progress)
    journal.warn(*checked.warnings)
    sections, subjects = [], {}
    digests: dict[tuple[str, str], dict[tuple[str, str], str]] = defaultdict(dict)
    for name, data in settings.data_in_use().items():
        selection = select_recordings(data, name)
        subjects[name] = who = describe_subjects(data, selection)
        data = unprocessed(data, selection)
        n_failed, needs = len(journal.skipped), Needs(label="optional")
        prepared = prepare_split(selection, data, settings.num_workers, needs, journal)
        shown = {r.id for r in selection.recordings if may_be_shown(data.dataset, r)}
        samples = [_sample(recording, data, recording.id in shown) for recording in prepared]
        sections.append(Section(name, data.dataset, samples, journal.skipped[n_failed:]))
        journal.warn(*(warning for sample in samples for warning in _doubts(sample.findings)))
        for recording in prepared:
            for key in _digests(recording):
                title = f"{recording.id} ({name})" if name != "UNSUPERVISED" else recording.id
                digests[key].setdefault((who["source"], recording.id), title)
    duplicates = [
        {"kind": kind, "recordings": list(titles.values())}
        for (kind, _), titles in digests.items()
        if len(titles) > 1
    ]
    journal.warn(*(f"{abridged(d['recordings'])} have the same {d['kind']}." for d in duplicates))
    journal.warn(*check_splits(subjects, is_allowed=True))
    return Inspection(sections, duplicates, journal.warnings)


def _digests(recording: PreparedRecording) -> list[tuple[str, str]]:
    survey = recording.survey
    if survey is None:
        return [("label", str(recording.fingerprint))] * (recording.label_source != "none")
    return [("video", survey.digest), *([("label", survey.label.digest)] if survey.label else [])]


def _sample(recording: PreparedRecording, data: Data, is_shown: bool) -> Sample:
    fs_hz, wave = data.fs_hz, recording.labels["pulse"]
    wave = wave.cumsum() if data.preprocess.label_type == "DiffNormalized" else wave
    label = None if recording.label_source == "none" else clean_pulse(wave, fs_hz)
    pulse = _video_pulse(recording, fs_hz)
    facts: dict[str, Any] = {}
    if survey := recording.survey:
        facts |= {"frames": survey.n_frames, "fps": survey.fps, "video_gap_s": survey.longest_gap_s}
        if own := survey.label:
            facts |= {"label_kind": own.kind, "label_hz": own.rate_hz}
            facts |= {"label_gap_s": own.longest_gap_s, "label_flat_s": own.flat_s}
    if label is not None:
        facts["label_bpm"] = _median_rate_bpm(
            wave[~covered(recording.unlabelled, len(wave))], fs_hz
        )
    if pulse is not None:
        facts["video_bpm"] = _median_rate_bpm(pulse, fs_hz)
    if label is not None and pulse is not None and recording.label_source != "hr":
        lag = find_lag(pulse, label, fs_hz)
        facts |= {"lag_s": lag.lag_s, "drift_s": lag.drift_s, "lag_doubt": lag.doubt}
        facts["correlation"] = -lag.correlation if lag.is_upside_down else lag.correlation
    findings = Findings(
        recording.id, recording.subject, dict(recording.conditions), len(wave) / fs_hz, **facts
    )
    return Sample(findings, fs_hz, thumbnails(recording) if is_shown else [], label, pulse)


def _video_pulse(recording: PreparedRecording, fs_hz: float) -> np.ndarray | None:
    if recording.traces is None:
        return None
    try:
        wave = Pipeline("GREEN" if recording.traces.is_grey else "POS")(
            recording.traces, fs_hz
        ).upright
    except RecordingError:
        return None
    return clean_pulse(wave, fs_hz)


def _median_rate_bpm(pulse: np.ndarray, fs_hz: float) -> float | None:
    return float(np.median(heartbeat_of(pulse, fs_hz).rates_bpm)) if is_measurable(pulse) else None


def _doubts(found: Findings) -> list[str]:
    doubts = []
    if found.lag_s is not None and abs(found.lag_s) > _NOTABLE_LAG_S:
        side = "behind" if found.lag_s > 0 else "ahead of"
        doubts.append(f"seems to be {abs(found.lag_s):.2f} s {side} the video.")
    if found.correlation is not None and found.correlation < 0:
        doubts.append("seems to be upside down: it falls as the blood arrives.")
    if found.drift_s is not None and abs(found.drift_s) > _NOTABLE_DRIFT_S:
        doubts.append(
            f"drifts by {found.drift_s:+.2f} s against the video in {found.duration_s:.0f} s. "
            "Check the frame rate and the label's sampling rate."
        )
    return [f"{found.recording}: its label {doubt}" for doubt in doubts]
