"""Which videos `learn` reports on, and what a figure on them is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rppgkit.core.names import abridged, counted, natural_key
from rppgkit.dataset.preprocessing.recordings import PreparedRecording


@dataclass(frozen=True)
class HoldOut:
    """`tested` and `withheld` are ids of recordings. `unit` is "people", "videos" or "nothing"."""

    unit: str
    names: tuple[str, ...]
    tested: tuple[str, ...]
    withheld: tuple[str, ...]
    has_ground_truth: bool

    def notes(self, teacher: str) -> list[str]:
        names = abridged(self.names)
        people = "1 person" if len(self.names) == 1 else f"{len(self.names)} people"
        whom = {
            "people": f"The scores are on {people} whom the network has not seen: {names}.",
            "videos": (
                f"There is only one person to learn from, so the scores are on "
                f"{counted(len(self.names), 'held-out video')} of the same face ({names}). They "
                "say nothing about other people."
            ),
            "nothing": (
                f"Nothing is held out: the scores are on video that the network has learnt from "
                f"({names}), and say nothing about any other."
            ),
        }
        what = (
            "They measure its accuracy against your ground truth."
            if self.has_ground_truth
            else f"No video has a label, so they are agreement with {teacher}, not accuracy."
        )
        return [f"{whom[self.unit]} {what}"]


def teaches(recording: PreparedRecording) -> bool:
    return not recording.teacher or any(recording.clip_weights)


def choose_hold_out(recordings: Sequence[PreparedRecording], share: float, seed: int) -> HoldOut:
    """By lot, among those with ground truth if any have it, and else those that the teacher reads.

    At least half of the labels are left to learn from, unless all are of one person.
    """
    useful = [recording for recording in recordings if teaches(recording)]
    labelled = [recording for recording in useful if not recording.teacher]
    is_one_person = len({recording.subject for recording in useful}) == 1

    def name(recording: PreparedRecording) -> str:
        return recording.id if is_one_person else recording.subject

    everyone = {name(recording) for recording in useful}
    candidates = sorted({name(recording) for recording in labelled or useful}, key=natural_key)
    count = max(1, min(round(share * len(everyone)), len(candidates) // 2))
    drawn = np.sort(np.random.default_rng(seed).permutation(len(candidates))[:count])
    names = tuple(candidates[index] for index in drawn)
    tested = tuple(recording.id for recording in labelled or useful if name(recording) in names)
    if not share or len(everyone) == 1:
        return HoldOut("nothing", names, tested, (), bool(labelled))
    withheld = tuple(recording.id for recording in recordings if name(recording) in names)
    return HoldOut("videos" if is_one_person else "people", names, tested, withheld, bool(labelled))
