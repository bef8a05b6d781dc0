"""An inspection as text, and as a folder with a report and contact sheets."""

import json
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.names import abridged, counted
from rppgkit.evaluation.metrics import Score
from rppgkit.evaluation.reports.pages import render_page
from rppgkit.inspection.recordings import Findings, Inspection, Section

NOTE = (
    "A gap is the longest time between two frames or two samples. The video's heart rate is "
    "measured with POS, or with GREEN in a grey video. A positive lag means that the label is "
    "late, and a negative r that it is upside down. Drift is how much the lag grows from start to "
    "end. A ? means that the waveforms are too noisy to tell."
)
_RECORD = "inspection.json"
_COLUMNS = {
    "frames": ("Frames", 0),
    "fps": ("True fps", 2),
    "video_gap_s": ("Gap (s)", 2),
    "label_kind": ("Label", None),
    "label_hz": ("Hz", 1),
    "label_gap_s": ("Gap (s)", 2),
    "label_flat_s": ("Flat (s)", 1),
    "label_bpm": ("Label bpm", 1),
    "video_bpm": ("Video bpm", 1),
    "lag_s": ("Lag (s)", 2),
    "drift_s": ("Drift (s)", 2),
    "correlation": ("r", 2),
}


def heading(section: Section) -> str:
    return f"{section.name}: {section.dataset}"


def facts(section: Section) -> list[str]:
    found = section.findings
    subjects = counted(len({entry.subject for entry in found}), "subject")
    minutes = sum(entry.duration_s for entry in found) / 60
    failed = f"; {len(section.failed)} more failed" if section.failed else ""
    lines = [f"{counted(len(found), 'recording')} of {subjects}, {minutes:.1f} minutes{failed}."]
    if section.rates_bpm:
        low, first, median, third, high = np.percentile(section.rates_bpm, [0, 25, 50, 75, 100])
        lines.append(
            f"The labels' rates run from {low:.0f} to {high:.0f} bpm. The median is {median:.0f}, "
            f"and half lie between {first:.0f} and {third:.0f}."
        )
    doubted: dict[str, list[str]] = {}
    for entry in (entry for entry in found if entry.lag_doubt):
        doubted.setdefault(entry.lag_doubt, []).append(entry.recording)
    lines += [f"The lag of {abridged(ids)} is in doubt: {why}." for why, ids in doubted.items()]
    for name, counts in section.conditions.items():
        lines.append(f"{name}: " + ", ".join(f"{value} ({n})" for value, n in counts.items()))
    return lines


def rows(section: Section) -> list[list[str]]:
    table = [["Recording", *(title for title, _ in _COLUMNS.values())]]
    for entry in section.findings:
        values = ((getattr(entry, name), decimals) for name, (_, decimals) in _COLUMNS.items())
        *cells, lag, drift, r = ((v or "n/a") if n is None else Score(v).text(n) for v, n in values)
        if entry.correlation is not None:
            lag, drift = (text.replace("n/a", "?") for text in (lag, drift))
            r = f"±{r}" if entry.lag_s is None else r
        table.append([entry.recording, *cells, lag, drift, r])
    return table


def claim_folder(folder: Path) -> None:
    OutputFolder(folder, "inspect").claim(["report.html", "recordings.csv", _RECORD])


def write_inspection(inspection: Inspection, folder: Path) -> None:
    from rppgkit.inspection.plots import contact_sheets, rate_histogram  # loads matplotlib

    sections = inspection.sections
    rates = rate_histogram(sections) if any(s.rates_bpm for s in sections) else {}
    sheets = {f"sheet-{n}.png": sheet for n, sheet in enumerate(contact_sheets(sections), start=1)}
    report = render_page(
        "inspection",
        title=", ".join(dict.fromkeys(section.dataset for section in sections)),
        sections=[{"heading": heading(s), "facts": facts(s), "rows": rows(s)} for s in sections],
        failed=[entry for section in sections for entry in section.failed],
        warnings=inspection.warnings,
        note=NOTE,
        rates=rates,
        sheets=sheets,
    )
    contents = {
        _RECORD: json.dumps({"format": 1, **inspection.summary()}, indent=2).encode(),
        "recordings.csv": _csv(sections),
        **rates,
        **sheets,
        "report.html": report,
    }
    OutputFolder(folder, "inspect").replace(contents)


def _csv(sections: Sequence[Section]) -> bytes:
    def cell(value: object) -> object:
        return "; ".join(map("=".join, value.items())) if isinstance(value, dict) else value

    header = ["section", "dataset", *(column.name for column in fields(Findings))]
    return csv_bytes(
        header, ([s.name, s.dataset, *map(cell, astuple(f))] for s in sections for f in s.findings)
    )
