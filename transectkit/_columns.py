"""Finding a table's columns by name, and reading their values as ids or numbers."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from transectkit._types import FloatArray
from transectkit.errors import InputError, listed, note
from transectkit.parsing._fields import UnreadableError
from transectkit.parsing._numbers import MISSING_WORDS, parse_numbers
from transectkit.parsing._times import DAY, parse_dates

SITE_NAMES = ("site", "site_code", "site_id", "site_name")


def source_of(table: pd.DataFrame, fallback: str) -> str:
    """The file that a table was read from, for messages."""
    return str(table.attrs.get("source", fallback))


def place_of(table: pd.DataFrame, position: Any) -> str:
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
        return unicodedata.normalize("NFC", value.strip())
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def text_values(column: pd.Series) -> Any:
    """A column as an object array of text, with '' where it is missing."""
    codes, distinct = pd.factorize(column)
    return np.array([*(as_text(value) for value in distinct), ""], dtype=object)[codes]


def refuse_value(table: pd.DataFrame, column: str, position: int, problem: str) -> InputError:
    """The error for one bad cell. `problem` finishes the sentence "'x' in column 'y' ..."."""
    value = as_text(table[column].iloc[position])
    return InputError(
        f"{source_of(table, 'The table')}, {place_of(table, position)}: '{value}' in column '{column}' {problem}"
    )


def parsed_values(table: pd.DataFrame, column: str, parse: Callable[[list[str]], FloatArray]) -> FloatArray:
    """A text column through a parser that sees each distinct value once. Blanks give NaN."""
    codes, distinct = pd.factorize(table[column])
    texts = [value.strip() if type(value) is str else as_text(value) for value in distinct.tolist()]
    present = np.flatnonzero([text not in MISSING_WORDS for text in texts])
    values = np.full(len(texts) + 1, np.nan)
    try:
        if len(present):
            values[present] = parse([texts[index] for index in present.tolist()])
    except UnreadableError as error:
        position = int(np.argmax(codes == present[error.index]))
        raise refuse_value(table, column, position, error.problem) from None
    return values[codes]


def number_values(table: pd.DataFrame, column: str) -> FloatArray:
    """A column as finite floats, with NaN for blanks. Any other text is refused."""
    if not pd.api.types.is_numeric_dtype(table[column]):
        return parsed_values(table, column, lambda texts: parse_numbers(texts, table.attrs.get("decimal")))
    numbers = table[column].to_numpy(dtype=float, na_value=np.nan, copy=True)
    if np.isinf(numbers).any():
        raise refuse_value(table, column, int(np.isinf(numbers).argmax()), "is not a finite number. Correct it.")
    return numbers


def required_numbers(table: pd.DataFrame, name: str, *, above: float = -np.inf, least: float = -np.inf) -> FloatArray:
    """A column that must be there, with a number in range in every row."""
    column = require_column(table, name, "The table")
    numbers = number_values(table, column)
    if (wrong := ~((numbers > above) & (numbers >= least))).any():
        limit = f" above {above:g}" if above > -np.inf else f", {least:g} or more" if least > -np.inf else ""
        raise refuse_value(table, column, int(wrong.argmax()), f"must be a number{limit}. Correct it.")
    return numbers


def optional_text(table: pd.DataFrame, names: Iterable[str], default: str = "") -> Any:
    column = find_column(table, names)
    return np.full(len(table), default, dtype=object) if column is None else text_values(table[column])


def optional_numbers(table: pd.DataFrame, names: Iterable[str]) -> FloatArray:
    column = find_column(table, names)
    return np.full(len(table), np.nan) if column is None else number_values(table, column)


def occasion_times(occasions: list[str]) -> FloatArray | None:
    """Distinct occasions as decimal years (plain numbers as they are), or None if they do not say when they were."""
    months = [re.fullmatch(r"((?:19|20)\d\d)-?(0[1-9]|1[0-2])", name) for name in occasions]
    if all(months):
        return np.array([int(month[1]) + (int(month[2]) - 0.5) / 12 for month in months if month])
    if all(re.fullmatch(r"\d{1,4}(\.\d+)?", name) for name in occasions):
        return np.array(occasions, float)
    with contextlib.suppress(UnreadableError):
        return 1970 + parse_dates(occasions)[0] / (365.2425 * DAY)
    years = [_year_in(name) for name in occasions]
    return np.array(years, float) if all(years) and len(set(years)) == len(years) else None


def _year_in(name: str) -> int:
    found = re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", name)
    return int(found[0]) if found else 0


def in_time_order(occasions: Iterable[str]) -> list[str]:
    """Distinct occasions by date; failing that by year, with 'before' first, and otherwise as they first appear."""
    distinct = list(dict.fromkeys(occasions))
    if len(distinct) > 1 and (times := occasion_times(distinct)) is not None:
        return [distinct[index] for index in times.argsort(kind="stable")]
    return sorted(distinct, key=lambda name: (name.lower() not in ("before", "pre", "baseline"), _year_in(name)))


def measured_values(table: pd.DataFrame, column: str) -> FloatArray:
    """Numbers, with -9999 as missing; and -99 too, where nothing else is negative."""
    numbers = number_values(table, column)
    coded = np.isin(numbers, (-9999, -99))
    coded = coded & (numbers == -9999) if (numbers[~coded] < 0).any() else coded
    if coded.any():
        note(f"{numbers[coded][0]:g} in '{column}' is read as a missing value.")
    return np.where(coded, np.nan, numbers)
