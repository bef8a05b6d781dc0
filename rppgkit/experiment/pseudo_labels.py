"""What a run says of its pseudo labels: whose they are, how much is kept, and which are junk."""

from collections.abc import Mapping, Sequence
from typing import Any

from rppgkit.core.config.data import Data
from rppgkit.core.errors import InputError
from rppgkit.core.names import abridged, counted
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.quality import Rhythm, least_quality
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.dataset.splits.subject_overlap import overlap_warning
from rppgkit.estimation.estimators import open_model
from rppgkit.experiment.teacher import names_checkpoint, open_teacher, teacher_name

_BETTER_VIDEO = "Steady light, a still head and less compression help."
# A short recording needs more to be reliable, which many a good label lacks.
_SELDOM_NOISE = 0.5


def teacher_of(data: Data) -> str:
    return teacher_name(data.preprocess.pseudo_label_method or "POS")


def announce_teacher(tested: Data, journal: Journal) -> str | None:
    """Whose pseudo labels TEST is scored against, if anyone's."""
    if not tested.preprocess.use_pseudo_label:
        return None
    teacher = teacher_of(tested)
    journal.warn(
        f"TEST uses pseudo labels, so its scores show agreement with {teacher}, not accuracy."
    )
    return teacher


def teacher_problem(data: Data) -> str:
    """The rest of a sentence that begins with the key. No checkpoint is opened yet."""
    name = data.preprocess.pseudo_label_method
    if name and data.dataset == "iBVP" and data.preprocess.ibvp.data_mode != "RGB":
        return "needs colour frames alone. Leave it out, or set IBVP.DATA_MODE to RGB."
    try:
        if name and not names_checkpoint(name):
            open_teacher(name)
    except InputError as error:
        return f"must name a method or a checkpoint. {error}"
    return ""


def teacher_leaks(sections: Mapping[str, Data], tested: Mapping[str, Any]) -> list[str]:
    """A teacher hands on what it knows of the test's people. Refuses one that cannot be opened."""
    names = dict.fromkeys(data.preprocess.pseudo_label_method for data in sections.values())
    return [
        warning
        for name in filter(names_checkpoint, filter(None, names))
        for seen in open_model(name, device="cpu").description.seen
        for warning in overlap_warning("the teacher's training", seen, "TEST", tested)
    ]


def may_be_chance(taught: Sequence[PreparedRecording]) -> bool:
    """Whether noise could have left as much. A few recordings of noise pass for a faint pulse."""
    weights = [weight for recording in taught for weight in recording.clip_weights]
    is_most_kept = sum(weight > 0 for weight in weights) > len(weights) / 2
    return not is_most_kept and not any(r.is_clear and any(r.clip_weights) for r in taught)


def junk_warnings(split: str, recordings: Sequence[PreparedRecording], data: Data) -> list[str]:
    pseudo = [recording for recording in recordings if recording.label_source == "pseudo"]
    if not pseudo:
        return []
    if pseudo[0].teacher:
        warning = (
            f"{split}: {pseudo[0].teacher} finds no clear pulse in any recording, and none at all "
            f"in most clips, so its pseudo labels may be noise. {_BETTER_VIDEO}"
        )
        return [warning] * may_be_chance(pseudo)
    junk = [recording.id for recording in pseudo if not _is_clear(recording, data)]
    warning = (
        f"{split}: in {len(junk)} of {counted(len(pseudo), 'recording')} ({abridged(junk)}), the "
        "pseudo label does not stand out from noise, and may be useless. It comes from POS on the "
        "whole frame. Set PREPROCESS.PSEUDO_LABEL_METHOD: BLEND to measure only the skin and leave "
        "out noisy clips."
    )
    return [warning] * bool(junk)


def _is_clear(recording: PreparedRecording, data: Data) -> bool:
    is_derivative = data.preprocess.label_type == "DiffNormalized"
    rhythm = Rhythm(summed(recording.labels["pulse"], is_derivative), data.fs_hz)
    return rhythm.quality >= min(least_quality(rhythm.duration_s), _SELDOM_NOISE)


def refuse_all_junk(split: str, recordings: Sequence[PreparedRecording]) -> None:
    if all(recording.teacher and not any(recording.clip_weights) for recording in recordings):
        raise InputError(
            f"{split} has nothing to learn from: {recordings[0].teacher} finds no pulse in any of "
            f"its clips, so the pseudo labels would be noise. {_BETTER_VIDEO} Or name another "
            "teacher under PREPROCESS.PSEUDO_LABEL_METHOD."
        )


def teaching_facts(
    recordings: Sequence[PreparedRecording],
    kept: Sequence[tuple[PreparedRecording, int]],
    data: Data,
) -> dict[str, Any] | None:
    """For the summary. `kept` has the clips that are learnt from, by recording and number."""
    pseudo = [recording for recording in recordings if recording.label_source == "pseudo"]
    if not (pseudo or data.preprocess.pseudo_label_method):
        return None
    own = [(recording, index) for recording, index in kept if recording.label_source == "pseudo"]
    weights = [recording.clip_weights[index] for recording, index in own if recording.teacher]
    teachers = dict.fromkeys(r.teacher or "POS on the whole frame" for r in pseudo)
    used = {id(recording) for recording, _ in own}
    return {
        "teacher": " and ".join(teachers) or teacher_of(data),
        "recordings": len(pseudo),
        "clips": sum(len(recording.clips) for recording in pseudo),
        "kept_clips": len(own),
        "kept_s": len(own) * data.preprocess.chunk_length / data.fs_hz,
        "quality": round(sum(weights) / len(weights), 3) if weights else None,
        "left_out": [recording.id for recording in pseudo if id(recording) not in used],
    }
