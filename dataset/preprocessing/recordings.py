"""Taking a split's recordings through the cache, to what methods and networks read."""

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import (
    DiskFullError,
    InputError,
    MissingExtraError,
    MissingLabelError,
    ModelError,
    RecordingError,
    UnwritableError,
)
from rppgkit.core.predictions import Prediction, Skipped, Span, Waves
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.cache.clip_tier import cached_clips, clip_folder, own_list_name
from rppgkit.dataset.cache.crop_tier import cached_crops, crop_folder
from rppgkit.dataset.cache.file_lists import file_list_path, names_a_list, write_file_list
from rppgkit.dataset.cache.toolbox import StoredRecording, stored_labels, stored_traces
from rppgkit.dataset.faces.crops import check_clock, check_duration
from rppgkit.dataset.faces.detectors import DETECTORS, usable_detector
from rppgkit.dataset.faces.repeats import find_repeats
from rppgkit.dataset.labels.alignment import align, beside, leave_out_artefacts
from rppgkit.dataset.labels.beat_waves import DRAWN_KINDS
from rppgkit.dataset.preprocessing.clips import Clips, ComputedClips, StoredClips
from rppgkit.dataset.preprocessing.defects import (
    LabelSurvey,
    Survey,
    array_digest,
    blind_spans,
    check_reference,
    lit_frames,
    picture_warnings,
)
from rppgkit.dataset.preprocessing.lessons import Teacher, consult
from rppgkit.dataset.preprocessing.normalisation import normalise_label
from rppgkit.dataset.readers import TOOLBOX_SUBJECTS
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.splits.selection import Selection
from rppgkit.dataset.workers import run_in_workers, worker_count
from rppgkit.unsupervised_methods.pseudo_label import pseudo_label
from rppgkit.unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class Needs:
    """What the caller will use, so that nothing else is read or has to be right.

    `label` is "wave" to learn from it, "any" to score against it, or "optional". `teacher` is
    called where PSEUDO_LABEL_METHOD asks for one.
    """

    traces: bool = True
    other_signals: tuple[str, ...] = ()
    label: Literal["wave", "any", "optional"] = "any"
    teacher: Teacher | None = None


@dataclass(frozen=True)
class PreparedRecording:
    """`labels` has "pulse", and those other signals that were asked for and exist.

    They and `traces` cover the joined clips. Clips that are read as they are have no `source`,
    the crops behind them, and have traces only if they have Raw channels. `label_source`,
    `blind`, `unlabelled`, `breathing` and `times_s` are as in a `Prediction`. Where a named
    `teacher` gave the label, `clip_weights` and `is_clear` are as in its `Lesson`.
    """

    id: str
    subject: str
    clips: Clips
    labels: dict[str, np.ndarray]
    traces: ColourTraces | None = None
    source: ComputedClips | None = None
    fingerprint: object = None
    blind: tuple[Span, ...] = ()
    warnings: tuple[str, ...] = ()
    conditions: Mapping[str, str] = field(default_factory=dict)
    label_source: str = "contact"
    unlabelled: tuple[Span, ...] = ()
    survey: Survey | None = None
    breathing: np.ndarray | None = None
    teacher: str = ""
    clip_weights: Sequence[float] = ()
    is_clear: bool = False
    video_digest: str = ""
    times_s: np.ndarray | None = None

    @property
    def has_wave(self) -> bool:
        """Whether the label's phase is the pulse's. One drawn from rates has only its frequency."""
        return self.label_source in ("contact", "ecg", "pseudo")

    def prediction(
        self, method: str, dataset: str, fs_hz: float, waves: Waves, label: np.ndarray
    ) -> Prediction:
        # rPPG-Toolbox's pseudo labels are POS's wave, which falls as the blood arrives.
        label_sign = -1 if self.label_source == "pseudo" and not self.teacher else 1
        return Prediction(
            method,
            dataset,
            self.id,
            self.subject,
            fs_hz,
            label=label,
            **vars(waves),
            breathing=self.breathing,
            blind=self.blind,
            label_source=self.label_source,
            unlabelled=self.unlabelled,
            conditions=self.conditions,
            video_digest=self.video_digest,
            times_s=self.times_s,
            label_sign=label_sign,
        )


def prepare_recordings(
    selection: Selection, data: Data, n_workers: int = 0, needs: Needs | None = None
) -> Generator[PreparedRecording | Skipped, None, None]:
    """Yield every recording as it finishes or fails. `n_workers` 0 sizes them to the machine."""
    is_raw = isinstance(selection.recordings[0], Recording)
    if is_raw:
        crop_folder(data).open()
        clip_folder(data).open()
    held_bytes = max(r.held_bytes if isinstance(r, Recording) else 0 for r in selection.recordings)
    n_workers = worker_count(len(selection.recordings), n_workers, held_bytes)
    inputs: list[Path] = []
    n_failed = 0
    is_registered = data.preprocess.crop_face.backend in DETECTORS
    task = partial(_prepare, data=data, needs=needs or Needs(), has_detector=is_registered)
    with closing(run_in_workers(task, selection.recordings, n_workers)) as outcomes:
        for recording, outcome in outcomes:
            if isinstance(outcome, RecordingError):
                n_failed += 1
                yield Skipped(data.dataset, recording.id, str(outcome))
                continue
            if isinstance(outcome.clips, StoredClips):
                inputs += outcome.clips.inputs
            yield outcome
    # Whoever reads a list takes it for the whole split, so one with holes is never written.
    if is_raw and inputs and not n_failed:
        path = file_list_path(data, own_list_name(data))
        if not (names_a_list(data) and path.exists()):
            write_file_list(path, inputs)


def _prepare(
    recording: Recording | StoredRecording, data: Data, needs: Needs, has_detector: bool = False
) -> PreparedRecording:
    if has_detector and isinstance(recording, Recording):
        # A stand-in must not take the place of a user's detector that this worker lacks.
        usable_detector(data.preprocess.crop_face.backend)
    try:
        if isinstance(recording, StoredRecording):
            prepared = _prepare_stored(recording, data, needs)
        else:
            prepared = _prepare_raw(recording, data, needs)
    except (DiskFullError, UnwritableError, MissingExtraError, ModelError):
        raise  # not the recording's fault
    except InputError as error:
        raise RecordingError(str(error)) from error
    except OSError as error:
        raise RecordingError(
            f"{error.filename}: cannot be read ({error.strerror}). Check the file and its disk."
        ) from error
    check_duration("its clips", len(prepared.labels["pulse"]) / data.fs_hz)
    return prepared


def _prepare_stored(recording: StoredRecording, data: Data, needs: Needs) -> PreparedRecording:
    _check_label_source(recording.label_source, needs)
    labels = stored_labels(recording, data)
    return PreparedRecording(
        recording.id,
        recording.subject,
        recording.clips,
        labels={name: labels[name] for name in ("pulse", *needs.other_signals) if name in labels},
        traces=stored_traces(recording.clips, data) if needs.traces else None,
        fingerprint=array_digest(labels["pulse"]),
        conditions=recording.conditions,
        label_source=recording.label_source,
        unlabelled=recording.unlabelled,
        teacher=recording.teacher,
        clip_weights=recording.clip_weights,
        is_clear=recording.is_clear,
        video_digest=recording.video_digest,
    )


def _prepare_raw(recording: Recording, data: Data, needs: Needs) -> PreparedRecording:
    preprocess = data.preprocess
    fills_in = bool(preprocess.pseudo_label_method) and needs.label == "wave"
    own_needs = replace(needs, label="optional") if fills_in else needs
    references, respiration = _references(recording, preprocess.use_pseudo_label, own_needs)
    pulse = references.get("pulse")
    is_pseudo = preprocess.use_pseudo_label or (fills_in and pulse is None)
    label_source = "pseudo" if is_pseudo else _label_source(pulse)
    _check_label_source(label_source, needs)
    video = recording.open_frames()
    video_fingerprint = video.fingerprint()
    crops = cached_crops(crop_folder(data).entry(recording.id, video_fingerprint), video, data)
    times_s = recording.true_times(crops.times_s) if recording.true_times else crops.times_s
    check_clock(video, times_s)
    repeats = find_repeats(times_s, crops.traces, crops.changes_T2)
    if not crops.has_face.all():
        check_duration("the part with the face", crops.has_face.sum() / mean_rate_hz(times_s))

    has_clock = video.has_clock or bool(recording.true_times)
    lit = lit_frames(crops.traces)
    alignment = align(times_s, has_clock, lit, references, data.fs_hz, data.timing)
    measured = repeats.blanked(crops.traces)
    is_toolboxs = data.timing == "nominal" and data.dataset in TOOLBOX_SUBJECTS
    if label_source == "contact" and not is_toolboxs:
        alignment = leave_out_artefacts(alignment, data.fs_hz)
    blind = blind_spans(measured, crops.has_face, alignment.source_s, alignment.target_s)
    marks: dict[str, Any] = {}
    if preprocess.pseudo_label_method and (is_pseudo or (fills_in and label_source != "hr")):
        assert needs.teacher
        alignment, marks = consult(needs.teacher, recording, data, alignment)
    waves = {"pulse": np.zeros(len(alignment.frames)), **alignment.labels}
    if is_pseudo and not marks:
        waves["pulse"] = pseudo_label(crops.scene.resampled(alignment.frames), data.fs_hz)
    labels = {
        # Resampling leaves fractions where a unit switches.
        name: np.rint(wave)
        if name == "action_units"
        else normalise_label(wave, preprocess.label_type)
        for name, wave in waves.items()
    }

    facts: dict[str, Any] = {
        "subject": recording.subject,
        "conditions": dict(recording.conditions),
        "label_source": label_source,
        "unlabelled": alignment.unlabelled,
        **marks,
    }
    aligned = (labels["pulse"], alignment.frames.sources, alignment.frames.weights)
    fingerprint = [video_fingerprint, *map(array_digest, aligned)]
    fingerprint += [crops.followed_by] * bool(crops.followed_by)
    clip_entry = clip_folder(data).entry(recording.id, [fingerprint, facts])
    # Of the whole frames' colours, which no setting of the crop changes. It is added after the
    # entry is named, so that clips which were stored without it stay fresh.
    facts["video_digest"] = array_digest(crops.scene.mean_TRC.round(3))[:16]
    crops = replace(crops, times_s=alignment.source_s)
    clips, source = cached_clips(clip_entry, crops, alignment.frames, labels["pulse"], data, facts)

    kept = slice(len(clips) * preprocess.chunk_length if preprocess.do_chunk else None)
    label_survey = LabelSurvey.of(pulse, mean_rate_hz(alignment.source_s)) if pulse else None
    breathing = beside(respiration, alignment) if respiration and needs.label == "any" else None
    steps_s = np.diff(alignment.target_s)
    warnings = [
        *recording.warnings,
        *crops.warnings,
        *repeats.warnings,
        *[repeats.doubt] * bool(repeats.doubt),
        *picture_warnings(crops.traces, crops.has_face, alignment.source_s, blind, data.fs_hz),
        *(label_survey.warnings() if label_survey else ()),
        *alignment.warnings,
    ]
    return PreparedRecording(
        recording.id,
        clips=clips,
        labels={name: label[kept] for name, label in labels.items()},
        traces=crops.traces.resampled(alignment.frames)[kept] if needs.traces else None,
        source=source,
        fingerprint=fingerprint,
        blind=blind,
        warnings=tuple(dict.fromkeys(warnings)),
        survey=Survey.of(alignment.source_s, crops.traces, label_survey),
        breathing=None if breathing is None else breathing[kept],
        times_s=None if np.allclose(steps_s, 1 / data.fs_hz, 1e-3) else alignment.target_s[kept],
        **facts,
    )


def _references(
    recording: Recording, use_pseudo_label: bool, needs: Needs
) -> tuple[dict[str, Reference], Reference | None]:
    """The references to align, and any respiration. With pseudo labels there need be none."""
    wanted = needs.other_signals if use_pseudo_label else ("pulse", *needs.other_signals)
    try:
        found = recording.read_references() if wanted else {}
    except MissingLabelError:
        if not use_pseudo_label and needs.label != "optional":
            raise
        found = {}
    references = {name: found[name] for name in wanted if name in found}
    for name, reference in references.items():
        check_reference(reference, may_be_flat=name == "action_units")
    return references, found.get("respiration")


def _label_source(pulse: Reference | None) -> str:
    if pulse is None:
        return "none"
    return pulse.kind if pulse.kind in DRAWN_KINDS else "contact"


def _check_label_source(label_source: str, needs: Needs) -> None:
    if needs.label == "wave" and label_source == "none":
        raise RecordingError(
            "it has no label to learn from. Set PREPROCESS.USE_PSEUDO_PPG_LABEL to True, and "
            "PREPROCESS.PSEUDO_LABEL_METHOD to BLEND."
        )
