"""Errors whose message is written for the user: the file or key, the cause and the remedy."""

import difflib
import logging
from collections.abc import Iterable

# For warnings, which are written for the user too.
log = logging.getLogger("rppgkit")


class RppgError(Exception):
    """Base of all errors that the command line prints without a traceback."""


class InputError(RppgError):
    """A file, setting or argument that the user has to change."""


class ConfigError(InputError):
    """An unknown key, a wrong type or an impossible value."""


class RecordingError(InputError):
    """One recording cannot be read or measured. Others may still be fine."""


class MissingLabelError(RecordingError):
    """A recording has no label file, which matters only where a label is needed."""


class NoDataError(InputError):
    """DATA_PATH leads to no recording at all. Only then may a cache stand in for it."""


class NoManifestError(NoDataError):
    """DATA_PATH names a manifest that is not there."""


class MissingExtraError(InputError):
    """An optional library is not installed."""


class ModelError(InputError):
    """A face detector or parser cannot be used, whatever the recording."""


class NoHeaderError(InputError):
    """No line of a table names the columns that are looked for."""


class TrainingError(InputError):
    """Training cannot go on with these settings."""


class UnwritableError(InputError):
    """A folder for the cache or the results cannot be written to."""


class DownloadError(InputError):
    """A file did not arrive, or is not the one that was asked for."""


class DiskFullError(RppgError):
    """There is no room to write. This ends a run whatever ON_ERROR says."""


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `name`, ignoring letter case."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def offer_choices(name: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among `choices`."""
    choices = [choice for choice in choices if choice]
    guess = nearest(name, choices)
    return (f"Did you mean {guess}? " if guess else "") + f"Choose from: {', '.join(choices)}."
