"""A straight-line trend in yearly estimates."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from transectkit._columns import (
    find_column,
    measured_values,
    occasion_times,
    optional_text,
    require_column,
    source_of,
    text_values,
)
from transectkit.errors import InputError, note, note_each
from transectkit.estimation._sample import Estimate, divide

ALTERNATIVES = ("two-sided", "decline", "increase")
ROTATION_CAUTION = (
    "If a region's sites rotate, its yearly errors drift, and this test finds false trends far too often. "
    "Believe one only if the changes at matched sites, in region_change.csv, agree."
)
_COLUMNS = [
    *("first", "last", "n", "slope", "se", "ci_low", "ci_high", "t", "df", "p_value"),
    *("alternative", "start", "relative", "note"),
]


def yearly_series(table: pd.DataFrame, value: str, by: str | None) -> tuple[str, pd.DataFrame]:
    """The name of the grouping column, and rows of group, year and value."""
    source = source_of(table, "The table")
    occasions = text_values(
        table[find_column(table, ["occasion", "year", "date"]) or require_column(table, "occasion", source)]
    )
    names = list(dict.fromkeys(occasions))
    if (times := occasion_times(names)) is None:
        odd = next((name for name in names if occasion_times([name]) is None), names[-1])
        raise InputError(f"{source}: a trend needs a year or a date of its own for each occasion, and '{odd}' is not.")
    group = require_column(table, by, source) if by else find_column(table, ["site", "stratum"])
    columns = {
        "group": optional_text(table, [group or ""], "all"),
        "year": times[pd.Index(names).get_indexer(occasions)],
    }
    series = pd.DataFrame(columns | {"value": measured_values(table, require_column(table, value, source))})
    if (twice := series.duplicated(["group", "year"])).any():
        raise InputError(
            f"{source} has two rows for '{series['group'][twice.idxmax()]}' on one occasion. Keep one, or name the "
            "groups with --by."
        )
    return (group if by else group and group.lower()) or "group", series


def estimate_trend(
    table: pd.DataFrame,
    value: str = "area_m2",
    *,
    by: str | None = None,
    alternative: str = "two-sided",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """The least-squares slope over years, with its t test (Skalski 2003, section 6), for each site or stratum.

    `alternative` is 'two-sided', 'decline' or 'increase'; the interval is always two-sided. `relative` is the
    yearly slope over `start`, the fitted value in the first year. The test takes years as independent.
    Totals from a rotating panel are not, and for them its p-value is too small.
    """
    if alternative not in ALTERNATIVES:
        raise InputError(f"--alternative must be one of {', '.join(ALTERNATIVES)}.")
    name, series = yearly_series(table, value, by)
    rows = [
        {name: group} | _fit(own.dropna(), alternative, confidence)
        for group, own in series.groupby("group", sort=False)
    ]
    trends = pd.DataFrame(rows, columns=[name, *_COLUMNS])
    if (trends["n"] < 3).all():
        raise InputError(f"{source_of(table, 'The table')}: a trend needs three or more years with a value.")
    note_each("Years with no value are left out for", series["group"][series["value"].isna()].unique())
    if find_column(table, ["adjusted_m2"]):
        note(ROTATION_CAUTION)
    return trends


def _fit(series: pd.DataFrame, alternative: str, confidence: float) -> dict[str, Any]:
    years, values = series["year"].to_numpy(), series["value"].to_numpy()
    if len(years) < 3:
        return {"n": len(years), "note": "under three years give no test"}
    centred, df = years - years.mean(), len(years) - 2
    slope = centred @ (values - values.mean()) / (centred @ centred)
    residuals = values - values.mean() - slope * centred
    se = np.sqrt(residuals @ residuals / df / (centred @ centred))
    t = float(divide(slope, se if se > 1e-13 * np.abs(values).max() else 0))
    tail = {"decline": special.stdtr(df, t), "increase": special.stdtr(df, -t)}
    low, high = Estimate(slope, se, np.array(df, float)).interval(confidence)
    start = values.mean() + slope * centred.min()
    return {
        "first": f"{years.min():.6g}",
        "last": f"{years.max():.6g}",
        "n": len(years),
        "slope": slope,
        "se": se,
        "ci_low": float(low),
        "ci_high": float(high),
        "t": t,
        "df": df,
        "p_value": tail.get(alternative, 2 * min(tail.values())),
        "alternative": alternative,
        "start": start,
        "relative": float(divide(slope, start)),
        "note": "the years lie exactly on a line, so there is no test" if np.isnan(t) else "",
    }
