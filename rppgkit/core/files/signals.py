"""The signals in a sensor's file, whatever its format."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rppgkit.core.files.table_reader import Table

# From 1990 to 2100. A number of this size is a date, in whatever unit makes it so.
UNIX_S = (6e8, 4e9)
RATE_NAME = r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|f_?s|s_?rate|sfreq"


@dataclass(frozen=True)
class Signal:
    """A table's column, an array or a channel. `note` is its unit or sensor, where one is stated.

    `source` is the values, or a table and the index of the column, which need not be numbers.
    """

    name: str
    source: np.ndarray | tuple[Table, int]
    note: str = ""
    fs_hz: float | None = None

    def __len__(self) -> int:
        return len(self.source[0].rows if isinstance(self.source, tuple) else self.source)

    @cached_property
    def values(self) -> np.ndarray:
        """NaN where there is none."""
        if isinstance(self.source, tuple):
            return self.source[0].numbers(self.source[1])
        return self.source.astype(float)

    @property
    def is_constant(self) -> bool:
        cells = self.source[0].texts(self.source[1]) if isinstance(self.source, tuple) else None
        return len(np.unique(cells or self.values)) <= 1

    @property
    def is_empty(self) -> bool:
        if isinstance(self.source, tuple):
            return not any(self.source[0].texts(self.source[1]))
        return bool(np.isnan(self.values).all())
