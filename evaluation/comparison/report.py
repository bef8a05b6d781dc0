"""A whole comparison: its summary, and the files that it is written to."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rppgkit.core.files.table_writer import Table, as_text, csv_bytes, latex_bytes, markdown_bytes
from rppgkit.core.names import file_safe
from rppgkit.evaluation.comparison.entries import Entry
from rppgkit.evaluation.comparison.records import Question, Section
from rppgkit.evaluation.comparison.statistics import POST_HOC
from rppgkit.evaluation.comparison.tables import overview_table, score_table, section_tables
from rppgkit.evaluation.comparison.wording import conclusion
from rppgkit.evaluation.metrics import heading
from rppgkit.evaluation.protocols import Protocol

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`: how the methods rank, and which of them differ significantly.

    Attributes:
        conclusion: The outcome of the tests in plain sentences, with a line for each section.
        scores: A DataFrame with a row for each method and dataset.
        sections: The statistical tests: one for each dataset, and one over all datasets.
        protocol: The protocol under which the methods were scored.
        notes: Warnings about the runs that were compared.
        problems: A sentence for each cell of a sweep that failed.
        folder: The folder of the report, or None if nothing was written.
    """

    protocol: Protocol
    question: Question
    sections: list[Section]
    entries: Sequence[Entry] = field(repr=False)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    folder: Path | None = None

    @cached_property
    def score_table(self) -> Table:
        return score_table(self.entries, self.protocol, self.question.metric)

    @cached_property
    def overview_table(self) -> Table:
        return overview_table(self.entries, self.protocol, self.question.metric)

    @property
    def scores(self) -> "pd.DataFrame":
        """A row for each method and dataset."""
        import pandas as pd

        return pd.DataFrame(self.overview_table[1:], columns=self.overview_table[0])

    @property
    def conclusion(self) -> str:
        return "\n".join(
            f"{s.title}: {' '.join([*conclusion(s), *s.notes])}" for s in self.sections
        )

    def summary(self) -> dict[str, Any]:
        """Return what `rppgkit compare --json` prints."""
        head, *rows = self.overview_table
        return {
            "format": FORMAT_VERSION,
            "protocol": asdict(self.protocol),
            **asdict(self.question),
            "scores": [dict(zip(head, row, strict=True)) for row in rows],
            "sections": [_section_summary(section) for section in self.sections],
            "warnings": [*self.problems, *self.notes],
        }

    def files(self) -> dict[str, bytes]:
        """By their path in the folder."""
        from rppgkit.evaluation.comparison.plots import draw_section  # loads matplotlib
        from rppgkit.evaluation.reports.pages import render_page

        tables, parts = {"main": self.score_table, "overview": self.overview_table}, []
        contents: dict[str, bytes] = {}
        for number, section in enumerate(self.sections, 1):
            own_tables, own_plots = section_tables(section), draw_section(section)
            # Numbered, since two titles may differ only in their letter case.
            stem = f"{number}_{section.title[:60]}"
            tables |= {f"{stem}_{kind[:60]}": table for kind, table in own_tables.items()}
            for kind, files in own_plots.items():
                name = file_safe(f"{stem}_{kind[:60]}")
                contents |= {f"plots/{name}{ending}": file for ending, file in files.items()}
            shown = {kind: as_text(table) for kind, table in own_tables.items()}
            parts.append((section, conclusion(section), shown, own_plots, _texts(own_tables)))
        for name, table in tables.items():
            contents |= {f"tables/{file_safe(name)}.{e}": c for e, c in _forms(table).items()}
        contents["report.html"] = render_page(
            "comparison",
            title="comparison",
            comparison=self,
            metric=heading(self.question.metric),
            main=as_text(self.score_table),
            overview=as_text(self.overview_table),
            main_texts=_texts({"main": self.score_table}),
            has_seeds=any(row[4] > 1 for row in self.overview_table[1:]),
            parts_of_sections=parts,
        )
        return contents


def _forms(table: Table) -> dict[str, bytes]:
    return {
        "csv": csv_bytes(table[0], table[1:]),
        "md": markdown_bytes(table),
        "tex": latex_bytes(table),
    }


def _texts(tables: dict[str, Table]) -> dict[str, dict[str, str]]:
    """For copying out of the report. The table of every unit's scores would swell it."""
    return {
        kind: dict(
            zip(
                ("CSV", "Markdown", "LaTeX"), map(bytes.decode, _forms(table).values()), strict=True
            )
        )
        for kind, table in tables.items()
        if kind != "scores"
    }


def _section_summary(section: Section) -> dict[str, Any]:
    outcome = section.outcome
    keys = ("test", "statistic", "p", "is_normal", "has_equal_variances", "critical_difference")
    return {
        "dataset": section.title,
        "n": len(section.units),
        **{key: outcome and getattr(outcome, key) for key in keys},
        "post_hoc": outcome and POST_HOC.get(outcome.test),
        "methods": [asdict(standing) for standing in section.standings],
        "pairs": [asdict(pair) for pair in section.pairs],
        "breakdown": {
            name: [
                {**asdict(level), "scores": dict(zip(section.methods, level.scores, strict=True))}
                for level in levels
            ]
            for name, levels in section.breakdown.items()
        },
        "conclusion": " ".join(conclusion(section)),
        "warnings": section.notes,
    }
