"""Finding a table's columns by name, and reading their values as ids or numbers."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from transectkit._types import FloatArray
from transectkit.errors import InputError, listed

SITE_NAMES = ("site", "site_code", "site_id", "site_name")


def source_of(table: pd.DataFrame, fallback: str) -> str:
    """The file that a table was read from, for messages."""
    return str(table.attrs.get("source", fallback))


def place_of(table: pd.DataFrame, position: int) -> str:
    """Where a row stands in its file, for messages. Readers index tables by line number."""
    if table.attrs.get("indexed_by_line"):
        return f"row {table.index[position]}"
    return f"{'feature' if hasattr(table, 'geometry') else 'row'} {position + 1}"


def plain_name(name: object) -> str:
    """A column name with case, spaces and punctuation ignored."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def find_column(table: pd.DataFrame, names: Iterable[str]) -> str | None:
    """The column that goes by the earliest of `names`."""
    by_plain_name = {plain_name(column): column for column in reversed(table.columns)}
    for name in names:
        if name in table.columns:
            return name
        if plain_name(name) in by_plain_name:
            return by_plain_name[plain_name(name)]
    return None


def require_column(table: pd.DataFrame, name: str, fallback_source: str) -> str:
    column = find_column(table, [name])
    if column is None:
        columns = listed((c for c in table.columns if c != "geometry"), most=25) or "none"
        raise InputError(f"{source_of(table, fallback_source)} has no column '{name}'. Its columns are: {columns}.")
    return column


def as_text(value: Any) -> str:
    """An id as text. A whole number that was stored as a float loses its '.0'."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def text_values(column: pd.Series) -> Any:
    """A column as an object array of text, with '' where it is missing."""
    codes, distinct = pd.factorize(column)
    return np.array([*(as_text(value) for value in distinct), ""], dtype=object)[codes]


def number_values(table: pd.DataFrame, column: str, fallback_source: str) -> FloatArray:
    """A column as finite floats, with NaN for blanks. Any other text is refused."""
    values = table[column]
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    suspects = np.flatnonzero(~np.isfinite(numbers))
    wrong = suspects[text_values(values.iloc[suspects]) != ""]
    if len(wrong):
        raise InputError(
            f"{source_of(table, fallback_source)}, {place_of(table, wrong[0])}: "
            f"'{values.iloc[wrong[0]]}' in column '{column}' is not a number. Correct it or leave it blank."
        )
    return numbers
