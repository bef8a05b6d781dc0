"""Head pose and facial movement in each recording, compared between datasets."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rppgkit.core.errors import InputError, MissingExtraError, NoHeaderError, RecordingError
from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.names import file_safe, natural_key
from rppgkit.core.plugins import load_plugins
from rppgkit.core.progress import progress_bar
from rppgkit.dataset.faces.head_pose import ANGLES, MEASURES, HeadMotion, motion_in, read_openface
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.dataset.video import open_frames
from rppgkit.dataset.video.container import VIDEO_NAME
from rppgkit.dataset.workers import run_in_workers, worker_count
from rppgkit.evaluation.plots.motion import compare_motion
from rppgkit.experiment.config.loading import load_config

if TYPE_CHECKING:
    import pandas as pd

Pathlike = str | os.PathLike[str]
# A dataset's name, a recording's, and the recording or its file.
Item = tuple[str, str, Recording | Path]

_COLUMNS = ("dataset", "recording", "tracker", "share_seen", *MEASURES, "error")


def motion(
    sources: Pathlike | Iterable[Pathlike], *, out: Pathlike | None = None, progress: bool = True
) -> "pd.DataFrame":
    """Measure head pose and facial movement, with a row for each recording.

    Args:
        sources: Configs, videos, OpenFace files, or folders of those.
        out: A folder for the tables and the plot. Without it, nothing is written.
        progress: Whether to show progress bars.

    Returns:
        A DataFrame with the columns of motion.csv.
    """
    import pandas as pd

    load_plugins()
    paths = list(map(Path, [sources] if isinstance(sources, str | os.PathLike) else sources))
    if out:
        OutputFolder(Path(out), "motion").claim(["motion.csv", "motion.png", "motion.pdf"])
    names = [path.absolute().stem for path in paths]
    names = [
        str(path) if names.count(name) > 1 else name
        for name, path in zip(names, paths, strict=True)
    ]
    items = [
        item
        for name, path in dict(zip(names, paths, strict=True)).items()
        for item in _items(name, path)
    ]
    with closing(run_in_workers(_measure, items, worker_count(len(items)))) as outcomes:
        found = {
            item[:2]: own
            for item, own in progress_bar(
                outcomes, "following", "recordings", show=progress, total=len(items)
            )
        }
    rows, contents = [], {}
    for dataset, recording, _ in items:
        row: dict[str, Any] = dict.fromkeys(_COLUMNS) | {"dataset": dataset, "recording": recording}
        if isinstance(own := found[dataset, recording], RecordingError):
            row["error"] = str(own)
        else:
            row |= {
                "tracker": "OpenFace" if own.facial_T is None else "mesh",
                "share_seen": own.share_seen,
                **own.measures(),
            }
            contents[f"poses/{file_safe(dataset)}/{file_safe(recording)}.csv"] = _pose_table(own)
        rows.append(row)
    if out:
        contents["motion.csv"] = csv_bytes(_COLUMNS, (row.values() for row in rows))
        if any(not row["error"] for row in rows):
            contents |= compare_motion(rows)
        OutputFolder(Path(out), "motion").replace(contents)
    return pd.DataFrame(rows).astype(dict.fromkeys(("share_seen", *MEASURES), float))


def _items(name: str, path: Path) -> Iterator[Item]:
    if path.suffix.lower() in (".yaml", ".yml"):
        sections = load_config(path).config.data_in_use()
        for section, data in sections.items():
            for recording in select_recordings(data, section).recordings:
                if not isinstance(recording, Recording):
                    raise InputError(
                        f"{path}: only its cache is there, and motion needs the videos. Set "
                        "DO_PREPROCESS to True."
                    )
                yield name if len(sections) == 1 else f"{name} {section}", recording.id, recording
    elif path.is_dir():
        files = sorted(
            (p for p in path.rglob("*") if p.name[0] != "."), key=lambda p: natural_key(str(p))
        )
        # Beside videos, a table is more likely a label than OpenFace's.
        chosen = [p for p in files if VIDEO_NAME.fullmatch(p.name)] or [
            p for p in files if p.suffix.lower() == ".csv"
        ]
        if not chosen:
            raise InputError(
                f"{path}: there is no video and no CSV file in it. For a dataset of images, give "
                "its config."
            )
        yield from ((name, file.relative_to(path).as_posix(), file) for file in chosen)
    else:
        yield name, path.name, path


def _measure(item: Item) -> HeadMotion:
    source = item[2]
    try:
        if isinstance(source, Recording):
            return motion_in(source.open_frames(), source.true_times)
        return (
            read_openface(source)
            if source.suffix.lower() == ".csv"
            else motion_in(open_frames(source))
        )
    except MissingExtraError:
        raise
    except NoHeaderError as error:
        raise RecordingError(f"{error} For a manifest, give its folder or its config.") from error
    except InputError as error:
        raise RecordingError(str(error)) from error


def _pose_table(found: HeadMotion) -> bytes:
    facial = [] if found.facial_T is None else [found.facial_T]
    rows = np.column_stack([found.times_s, found.angles_T3, *facial]).round(3).tolist()
    return csv_bytes(["time_s", *ANGLES, *["facial_movement_percent"] * len(facial)], rows)
