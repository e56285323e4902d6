"""Cover as a share from 0 to 1, whether it was recorded as presence, a fraction or a percentage."""

import re

import numpy as np
import pandas as pd

from transectkit._columns import number_values, parsed_values, refuse_value
from transectkit._types import FloatArray
from transectkit.errors import InputError, note
from transectkit.geometry._positions import MISSING_CODES
from transectkit.parsing._numbers import parse_numbers

_WORDS = dict.fromkeys(("yes", "y", "true", "t", "present", "p", "x", "good", "ok"), "1") | dict.fromkeys(
    ("no", "n", "false", "f", "absent", "a", "poor", "bad"), "0"
)


def coded_values(table: pd.DataFrame, column: str) -> FloatArray:
    """Numbers, with words such as yes and no as 1 and 0, and NaN for the missing-value codes."""
    if pd.api.types.is_numeric_dtype(table[column]):
        values = number_values(table, column)
    else:
        decimal = table.attrs.get("decimal")
        values = parsed_values(
            table, column, lambda texts: parse_numbers([_WORDS.get(t.lower(), t.rstrip("% ")) for t in texts], decimal)
        )
    return np.where(np.isin(values, MISSING_CODES), np.nan, values)


def cover_values(table: pd.DataFrame, column: str, scale: str | None) -> FloatArray:
    values = coded_values(table, column)
    most = 1 if scale == "fraction" else 100
    if (wrong := (values < 0) | (values > most)).any():
        raise refuse_value(table, column, int(wrong.argmax()), f"is not cover from 0 to {most}. Correct it.")
    return values


def says_percent(table: pd.DataFrame, column: str) -> bool:
    """Whether a column's name or its values say that it is a percentage."""
    signed = not pd.api.types.is_numeric_dtype(table[column]) and any("%" in str(v) for v in table[column].head(200))
    return signed or bool(re.search(r"%|pct|perc", column, re.IGNORECASE))


def full_cover(name: str, largest: float, scale: str | None, *, says_percent: bool = False) -> float:
    """The value that stands for full cover: 1 or 100."""
    if scale not in (None, "fraction", "percent"):
        raise InputError(f"--cover-scale must be fraction or percent, not '{scale}'.")
    if scale is None and largest > 1 and not says_percent:
        note(f"{name} reaches {largest:g}, so it is read as a percentage. Classes such as 0-5 need recoding first.")
    return 100.0 if scale == "percent" or (scale is None and (largest > 1 or says_percent)) else 1.0
