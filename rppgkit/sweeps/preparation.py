"""The job that fills the cache for all cells of one dataset."""

from contextlib import closing
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.config.settings import from_tree
from rppgkit.core.errors import InputError, log
from rppgkit.core.progress import progress_bar
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.dataset.cache.shared_decoding import cache_crops_together
from rppgkit.dataset.preprocessing.recordings import Needs
from rppgkit.dataset.preprocessing.split import Journal, prepare_split
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.selection import Selection, select_recordings
from rppgkit.dataset.workers import run_in_workers, warm_workers, worker_count
from rppgkit.experiment.teacher import teach
from rppgkit.sweeps.jobs import Job


@warm_workers()
def prepare(job: Job) -> None:
    """What fails here is reported by the cells that need it."""
    splits, n_workers = [], job.content["workers"]
    for section, tree in job.content["sections"]:
        data = from_tree(Data, tree)
        try:
            splits.append((select_recordings(data, section), data))
        except InputError as error:
            log.warning("%s", error)
    _cut_all_crops(splits, n_workers)
    for selection, data in splits:
        try:
            needs = Needs(False, label="optional", teacher=teach)
            prepare_split(selection, data, n_workers, needs, Journal(progress=True))
        except InputError as error:
            log.warning("%s", error)


def _cut_all_crops(splits: list[tuple[Selection, Data]], n_workers: int) -> None:
    """Of the recordings that are wanted in several sizes or settings."""
    views: dict[str, dict[Path, tuple[Recording, Data]]] = {}
    for selection, data in splits:
        crops = crop_folder(data)
        for recording in selection.recordings:
            if isinstance(recording, Recording):
                views.setdefault(recording.id, {})[crops.path] = (recording, data)
    if not (shared := [list(own.values()) for own in views.values() if len(own) > 1]):
        return
    for data in {data for own in shared for _, data in own}:
        crop_folder(data).open()
    held_bytes = max(recording.held_bytes for own in shared for recording, _ in own)
    n_workers = worker_count(len(shared), n_workers, held_bytes)
    with closing(run_in_workers(cache_crops_together, shared, n_workers)) as outcomes:
        for _ in progress_bar(outcomes, "decoding", "recordings", show=True, total=len(shared)):
            pass
