"""The exceptions that transectkit raises, and the warning that carries its notes."""

import warnings
from collections.abc import Iterable

__all__ = ["InputError", "OutputError", "TransectkitError", "TransectkitWarning"]


class TransectkitError(Exception):
    """A refusal. The message names the cause and the fix."""


class InputError(TransectkitError, ValueError):
    """A file, table or option cannot be used as given."""


class OutputError(TransectkitError):
    """Results cannot be written. Earlier results are untouched."""


class TransectkitWarning(UserWarning):
    """Something was repaired, dropped or assumed."""


def note(message: str) -> None:
    """Tell the user of a repair or an assumption. Commands print these on stderr."""
    warnings.warn(message, TransectkitWarning, stacklevel=2)


def listed(items: Iterable[object], most: int = 6) -> str:
    """Name the first few items, for a message.

    >>> listed("abcd", most=2)
    'a, b and 2 more'
    """
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def note_each(message: str, items: Iterable[object]) -> None:
    """One note for all the items that it applies to, or none if there are none."""
    if names := listed(items):
        note(f"{message}: {names}.")
