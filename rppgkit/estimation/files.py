"""What `estimate --out` writes for a video: waveform, rates, beats, a figure and a page."""

from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.files.writing import write_files
from rppgkit.estimation.page import render_estimate
from rppgkit.estimation.plot import SIZE_INCHES, draw_estimate
from rppgkit.estimation.result import Estimate, WindowRate
from rppgkit.evaluation.plots.scores import figure_files

_ENDINGS = ("_waveform.csv", "_rates.csv", "_beats.csv", ".png", ".pdf", "_report.html")


def claim_estimates(folder: Path, stems: list[str]) -> None:
    OutputFolder(folder, "estimate").claim(stem + ending for stem in stems for ending in _ENDINGS)


def write_estimate(result: Estimate, folder: Path, stem: str) -> list[Path]:
    waveform = np.column_stack([result.times_s, result.pulse]).round(5).tolist()
    beats = np.column_stack([result.beat_times_s.round(4), result.intervals_ms.round(1)]).tolist()
    rates = (
        [a if isinstance(a, bool) else round(a, 3) for a in astuple(w)] for w in result.windows
    )
    figure = draw_estimate(result, Figure(figsize=SIZE_INCHES, layout="constrained"))
    files = (
        csv_bytes(["time_s", "pulse"], waveform),
        csv_bytes([f.name for f in fields(WindowRate)], rates),
        csv_bytes(["time_s", "interval_ms"], beats),
        *figure_files(stem, figure).values(),
        render_estimate(result),
    )
    contents = {stem + ending: file for ending, file in zip(_ENDINGS, files, strict=True)}
    write_files(OutputFolder(folder, "estimate").listed(contents))
    return [folder / name for name in contents]
