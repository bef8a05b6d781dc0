"""A CSV or workbook that lists a user's recordings, a row for each."""

import math
import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from rppgkit.core.errors import InputError, nearest
from rppgkit.core.files.table_reader import Table, parse_number, plain_name, read_table
from rppgkit.core.files.text import UNDECODABLE, Row, read_text
from rppgkit.core.files.workbook import is_workbook
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppgkit.core.names import abridged
from rppgkit.dataset.labels.headings import KINDS, role_of
from rppgkit.dataset.readers.folders import entries
from rppgkit.dataset.recording import Kind

_COLUMNS = {
    "video": re.compile(r"videos?(_?(path|file))?"),
    "label": re.compile(r"labels?(_?(path|file))?"),
    "subject": re.compile(r"(subject|participant)s?(_?id)?"),
    "fps": re.compile(r"(video_?)?fps|frame_?rate"),
    "label_fs": re.compile(r"label_?fs(_?hz)?"),
    "offset_s": re.compile(r"offset(_?s)?"),
    "label_column": re.compile(r"label_?(column|col|channel)"),
    "label_kind": re.compile(r"label_?kind"),
}
_FILE = r"(_?(path|file|name|file_?(name|path)))?"
# These count only where the column of our own name is absent, and may as well be conditions.
_SYNONYMS = {
    "video": re.compile(rf"(vid|videos?|clip|movie|recording|file|path){_FILE}"),
    "label": re.compile(
        r"(labels?|ground_?truth|gt|truth|ref|reference|target|sensor|signal|physio|pulse|ppg|bvp"
        rf"|ecg|hr|rr|ibi)(_(ppg|bvp|ecg|hr|signal))?{_FILE}"
    ),
    "subject": re.compile(r"(subj|person|patient|volunteer)(_?id)?"),
    "label_fs": re.compile(
        r"((label|gt|ppg|bvp|ecg|sensor)_?(fs|hz|sampl(e|ing)_?(rate|frequency))"
        r"|sampl(e|ing)_?(rate|frequency))(_?hz)?"
    ),
    "label_kind": re.compile(r"label_?type"),
}
_NOTHING = ("", "na", "n/a", "nan", "none", "null", "-")
_RANGES = {
    "fps": (MIN_FS_HZ, MAX_FS_HZ),
    "label_fs": (0.01, 10 * MAX_FS_HZ),
    "offset_s": (-86400.0, 86400.0),
}
_CODE_PAGE = "cp1252"


@dataclass(frozen=True)
class Entry:
    """One of the user's recordings, from a manifest's row or from a folder."""

    video: Path
    label: Path | None
    subject: str = ""
    fps: float | None = None
    label_fs: float | None = None
    offset_s: float | None = None
    conditions: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    label_column: str = ""
    label_kind: Kind | None = None
    manifest_warnings: tuple[str, ...] = ()


def read_manifest(path: Path) -> list[Entry]:
    """Its paths count from its own folder."""
    table = read_table(path, _is_known, "the column video", _CODE_PAGE)
    columns = {name: table.column(heading) for name, heading in _COLUMNS.items()}
    columns |= {name: _by_synonym(table, name) for name in _SYNONYMS if columns[name] is None}
    conditions = _condition_columns(table, columns)
    if columns["video"] is None:
        raise InputError(f"{path}: there is no column video. Put that word in the first line.")
    is_guessed = not is_workbook(path) and UNDECODABLE in read_text(path)
    unlabelled = (
        f"{path} has no column label among {abridged(table.headings)}, so its videos are predicted "
        "but not scored. To score them, list their label files under that heading."
    )
    lines: dict[Path, int] = {}
    found = []
    for row in table.rows:
        cells = {name: "" if at is None else row.cells[at] for name, at in columns.items()}
        if not cells["video"]:
            raise InputError(f"{path}, line {row.line}: it names no video. Give one, or remove it.")
        video = _locate(path.parent, cells["video"])
        if (first := lines.setdefault(video.resolve(), row.line)) != row.line:
            raise InputError(f"{path}, lines {first} and {row.line}: both list {video}. Keep one.")
        warnings = []
        if is_guessed and not "".join(row.cells).isascii():
            warnings.append(f"{path} is not in UTF-8, so its row is read as Windows-1252.")
        if columns["subject"] is not None and not cells["subject"]:
            warnings.append(
                f"line {row.line} of {path} has no subject, so its video counts as a separate "
                "subject."
            )
        found.append(
            Entry(
                video,
                _locate(path.parent, cells["label"]) if _text(cells["label"]) else None,
                _composed(cells["subject"]),
                **{name: _number(table, row, columns[name], *_RANGES[name]) for name in _RANGES},
                conditions={
                    name: _composed(row.cells[at])
                    for name, at in conditions.items()
                    if row.cells[at]
                },
                warnings=tuple(warnings),
                label_column=_text(cells["label_column"]),
                label_kind=_kind(table, row, columns["label_kind"]),
                manifest_warnings=(unlabelled,) * (columns["label"] is None),
            )
        )
    return found


def _is_ours(name: str) -> bool:
    return any(heading.fullmatch(name) for heading in _COLUMNS.values())


def _is_known(name: str) -> bool:
    return _is_ours(name) or any(heading.fullmatch(name) for heading in _SYNONYMS.values())


def _by_synonym(table: Table, name: str) -> int | None:
    """The column with another usual name for ours, if its cells are of the right sort."""

    def fits(cell: str) -> bool:
        if name == "label_fs":
            return parse_number(cell) is not None
        if name == "label_kind":
            return role_of(cell) in KINDS
        is_path = re.search(r"\.[a-z]\w{1,4}$", cell, re.I)
        return name == "subject" or bool(is_path) or _locate(table.path.parent, cell).is_dir()

    found = []
    for at, heading in enumerate(table.headings):
        cells = [*filter(_text, table.texts(at))]
        if _SYNONYMS[name].fullmatch(plain_name(heading)) and any(map(fits, cells)):
            found.append(at)
    if len(found) > 1:
        names = " and ".join(f"'{table.headings[at]}'" for at in found)
        raise InputError(
            f"{table.path}: {names} could each be the {name}. Give one of them the heading {name}."
        )
    return found[0] if found else None


def _text(cell: str) -> str:
    return "" if cell.casefold() in _NOTHING else cell


def _kind(table: Table, row: Row, column: int | None) -> Kind | None:
    if column is None or not _text(row.cells[column]):
        return None
    if (kind := role_of(row.cells[column])) not in KINDS:
        raise table.bad_cell(row, column, f"one of {', '.join(KINDS)}")
    return cast(Kind, kind)


def _condition_columns(table: Table, columns: dict[str, int | None]) -> dict[str, int]:
    """All the others. A misspelt one of ours would be a setting that is silently lost."""
    conditions: dict[str, int] = {}
    absent = [name for name, at in columns.items() if at is None]
    files = (columns["video"], columns["label"])
    for index, heading in enumerate(table.headings):
        name = plain_name(heading)
        if _is_ours(name) or index in files or not name or name.startswith("unnamed_"):
            continue
        if index not in columns.values() and (meant := nearest(name, absent, cutoff=0.8)):
            raise InputError(
                f"{table.path}: the column '{heading}' is not a known column. Did you mean "
                f"{meant}? If it is a condition, give it a less similar name."
            )
        if conditions.setdefault(name, index) != index:
            raise InputError(f"{table.path}: two columns are named '{heading}'. Keep one.")
    return conditions


def _number(table: Table, row: Row, column: int | None, low: float, high: float) -> float | None:
    if column is None:
        return None
    number = parse_number(row.cells[column])
    if number is not None and math.isnan(number):
        return None
    as_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", row.cells[column])
    if number and as_thousands and number % 0.25 == 0 and low <= 1000 * number <= min(high, 1e4):
        raise table.bad_cell(row, column, f"clear: write {number:g} or {1000 * number:g}")
    if number is None or not low <= number <= high:
        raise table.bad_cell(row, column, f"a number from {low:g} to {high:g}")
    return number


def _locate(folder: Path, text: str) -> Path:
    """A manifest from Windows or macOS may differ in slashes, letter case and composed accents."""
    as_typed = folder / os.path.expanduser(text)  # noqa: PTH111 Path's fails on an unknown user
    if os.path.lexists(as_typed):
        return as_typed
    path = folder
    for part in Path(text.replace("\\", "/")).parts:
        is_folder = os.path.isdir(path) and not os.path.lexists(path / part)  # noqa: PTH112 no raise
        alike = [p for p in entries(path) if _folded(p.name) == _folded(part)] if is_folder else []
        path = alike[0] if len(alike) == 1 else path / part
    return path


def _folded(name: str) -> str:
    return _composed(name).casefold()


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
