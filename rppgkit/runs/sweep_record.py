"""What a sweep leaves: sweep.json, results.csv, and the same for Python."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rppgkit.core.errors import InputError
from rppgkit.core.files.table_writer import Table
from rppgkit.core.files.writing import check_format
from rppgkit.evaluation.comparison.report import Comparison
from rppgkit.runs.record import Run, load_scores

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
SWEEP_FILE = "sweep.json"
DONE, FAILED, TO_DO = "done", "failed", "to do"
_AXES = ("method", "train", "test", "seed", "fold")


@dataclass(frozen=True)
class Sweep:
    """The result of `sweep`. A cell of a sweep is one method on one test set.

    Attributes:
        cells: A DataFrame with the status and scores of each cell, as in results.csv.
        comparisons: A `Comparison` of the cells for each protocol that was used.
        problems: A sentence for each cell that has no result.
        folder: The sweep's folder.
        summary: The contents of sweep.json.
    """

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    comparisons: list[Comparison] = field(default_factory=list, repr=False)

    @property
    def problems(self) -> list[str]:
        """A sentence for each cell that has no result."""
        return [
            f"{describe(cell)}: {cell['error'] or 'it has not been run yet.'}"
            for cell in self.summary["cells"]
            if cell["status"] != DONE
        ]

    @property
    def cells(self) -> "pd.DataFrame":
        """A row for each cell, as in results.csv."""
        import pandas as pd

        head, *rows = self.table()
        return pd.DataFrame(rows, columns=head)

    def scores(self) -> list[Run]:
        """Return a `Run` for each finished cell, without its waveforms."""
        finished = (cell for cell in self.summary["cells"] if cell["status"] == DONE)
        return [load_scores(self.folder / cell["folder"]) for cell in finished]

    def table(self) -> Table:
        cells = self.summary["cells"]
        keys = list(dict.fromkeys(key for cell in cells for key in cell["settings"]))
        metrics = list(dict.fromkeys(name for cell in cells for name in cell["metrics"]))
        counts, ends = ("status", "recordings", "skipped"), ("folder", "error")
        rows = (
            [
                *(cell[axis] for axis in _AXES),
                *(cell["settings"].get(key, "") for key in keys),
                *(cell[name] for name in counts),
                *(
                    cell["metrics"].get(name, {}).get(part)
                    for name in metrics
                    for part in ("value", "se")
                ),
                *(cell[name] for name in ends),
            ]
            for cell in cells
        )
        scores = [f"{name}{ending}" for name in metrics for ending in ("", "_se")]
        return [[*_AXES, *keys, *counts, *scores, *ends], *rows]


def load_sweep(folder: Path) -> Sweep:
    try:
        summary = json.loads((folder / SWEEP_FILE).read_bytes())
        check_format(folder / SWEEP_FILE, summary["format"], FORMAT_VERSION)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{folder / SWEEP_FILE}: it is damaged ({error}). Run the sweep again."
        ) from error
    return Sweep(folder, summary)


def describe(labels: Mapping[str, Any]) -> str:
    details = [
        f"{axis} {labels[axis]}" for axis in ("seed", "fold") if labels[axis] not in (None, "")
    ]
    details += [f"{key} {value}" for key, value in labels["settings"].items()]
    sets = [
        f"{words} {labels[axis]}"
        for axis, words in (("train", "trained on"), ("test", "tested on"))
        if labels[axis]
    ]
    return ", ".join([labels["method"], *sets, *details])
