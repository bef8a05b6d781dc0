"""Preparing a split for an experiment, and keeping count of what went wrong."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError, log
from rppgkit.core.names import counted
from rppgkit.core.predictions import Skipped
from rppgkit.core.progress import progress_bar
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording, prepare_recordings
from rppgkit.dataset.splits.selection import Selection


@dataclass
class Journal:
    """A run's warnings and failures. Of several processes, only the main one speaks."""

    progress: bool
    is_main: bool = True
    warnings: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)

    @property
    def shows_progress(self) -> bool:
        return self.progress and self.is_main

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                if self.is_main:
                    log.warning("%s", message)


def prepare_split(
    selection: Selection,
    data: Data,
    n_workers: int,
    needs: Needs,
    journal: Journal,
    split: str = "",
    on_ready: Callable[[PreparedRecording], None] = lambda recording: None,
) -> list[PreparedRecording]:
    """The recordings in the split's order, whichever worker was first.

    `split` is TRAIN or VALID, or empty for the split that is scored.
    """
    journal.warn(*selection.warnings)
    outcomes: dict[str, PreparedRecording | Skipped] = {}
    title, total = f"{split} {data.dataset}".strip(), len(selection.recordings)
    with closing(prepare_recordings(selection, data, n_workers, needs)) as prepared:
        for outcome in progress_bar(
            prepared, title, "recordings", show=journal.shows_progress, total=total
        ):
            if isinstance(outcome, Skipped):
                outcomes[outcome.recording] = dataclasses.replace(outcome, split=split)
            else:
                outcomes[outcome.id] = outcome
                on_ready(outcome)
    ordered = [outcomes[recording.id] for recording in selection.recordings]
    journal.skipped += [outcome for outcome in ordered if isinstance(outcome, Skipped)]
    recordings = [outcome for outcome in ordered if isinstance(outcome, PreparedRecording)]
    journal.warn(*(f"{r.id}: {warning}" for r in recordings for warning in r.warnings))
    return recordings


def stop_on_failures(skipped: Sequence[Skipped], on_error: str, is_empty: bool) -> None:
    """`is_empty` says that a split has no recording left, which no ON_ERROR can excuse."""
    if not (is_empty or (skipped and on_error == "stop")):
        return
    # Methods that fail on a recording for the same reason make one line.
    methods: dict[Skipped, list[str]] = {}
    for entry in skipped:
        methods.setdefault(dataclasses.replace(entry, method=""), []).append(entry.method)
    lines = [f"  {dataclasses.replace(e, method=', '.join(names))}" for e, names in methods.items()]
    count = counted(
        len({(entry.split, entry.dataset, entry.recording) for entry in skipped}), "recording"
    )
    remedy = (
        "Nothing is left to score."
        if is_empty
        else (
            "The others are cached. Fix these and run again, or add ON_ERROR=skip to go on without "
            "them."
        )
    )
    raise RecordingError("\n".join([f"{count} failed:", *lines, remedy]))
