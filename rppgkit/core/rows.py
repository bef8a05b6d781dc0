"""Rows that are kept end to end in a flat, growing array."""

from array import array


def drop_first(n_dropped: int, n_rows: int, *flat: array) -> None:
    """From each array, which holds `n_rows` rows of some one length."""
    for values in flat:
        del values[: len(values) // max(n_rows, 1) * n_dropped]
