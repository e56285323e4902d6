"""Means, totals, ratios, proportions and distributions from a sample of points or quadrats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from transectkit._columns import (
    find_column,
    measured_values,
    number_values,
    optional_numbers,
    require_column,
    text_values,
)
from transectkit._notebook import as_html
from transectkit._types import BoolArray, FloatArray, Seed
from transectkit.errors import InputError, note
from transectkit.estimation._clustering import Clustering, clumping_index, hopkins_statistic, morisita_index
from transectkit.estimation._design_variance import SampleDesign
from transectkit.estimation._sample import Estimate
from transectkit.estimation._sample_table import Measured, join_sheet, measured_units
from transectkit.geometry._ground import Ground, to_lonlat
from transectkit.geometry._layout import Layout
from transectkit.geometry._positions import positions_of
from transectkit.parsing._numbers import MISSING_WORDS, is_number
from transectkit.sampling._seeds import resolve_seed

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
_MOST_CDF_VALUES = 500
_MOST_CLASSES = 200
_COLUMNS = ["variable", "group", "statistic", "estimate", "se", "ci_low", "ci_high", "variance", "df", "n", "p_value"]


@dataclass(frozen=True, repr=False)
class SampleSummary:
    """`estimates` has a row a statistic, `cdf` a row a value, and `units` the units with their final weights."""

    estimates: pd.DataFrame
    cdf: pd.DataFrame
    units: pd.DataFrame
    confidence: float
    layout: Layout | None = None
    seed: int | None = None

    def __repr__(self) -> str:
        return repr(self.estimates)

    def _repr_html_(self) -> str:
        return as_html("", estimates=self.estimates)


def summarize_sample(
    sample: pd.DataFrame | Layout,
    value: str | Sequence[str],
    *,
    data: pd.DataFrame | None = None,
    by: str | None = None,
    per: str | None = None,
    variance: str | None = None,
    fpc: bool = True,
    percentiles: Sequence[float] = PERCENTILES,
    confidence: float = 0.95,
    distances: tuple[str, str] | None = None,
    individuals: gpd.GeoDataFrame | None = None,
    crs: Any = None,
    rng: Seed = None,
) -> SampleSummary:
    """Design-based estimates from a sample's `weight`, `stratum`, `start` and `status` columns.

    Parameters
    ----------
    sample, data
        A table or layer that holds the values; or a layout, with its filled sheet as `data`.
    value
        One or more columns. A column of words gets the proportion of each.
    by, per
        A column of subgroups, and a column to divide by for a ratio.
    variance
        'srs' or 'stratified' (the same, within any strata), 'cluster' or 'local'. The default follows the design.
    fpc
        Apply the finite population correction. The local variance has none.
    distances, individuals
        For Hopkins' statistic: two columns of distances to the nearest individual, from the unit and from an
        individual; or a layer of mapped individuals, some of which `rng` picks.

    Examples
    --------
    >>> sample = pd.DataFrame({"weight": 10, "count": [3, 5, 10]})
    >>> float(summarize_sample(sample, "count").estimates.set_index("statistic")["estimate"]["total"])
    180.0
    """
    if not all(0 < level < 100 for level in percentiles):
        raise InputError("--percentiles must lie between 0 and 100.")
    table = join_sheet(sample, data)
    rows, curves, units = [], [], []
    for name in [value] if isinstance(value, str) else value:
        column = require_column(table, name, "The sample")
        values = _values(table, column)
        has_value = ~pd.isna(values)
        if per is not None:
            has_value &= ~np.isnan(number_values(table, require_column(table, per, "The sample")))
        measured = measured_units(table.assign(**{column: values}), has_value, variance, fpc=fpc, crs=crs)
        units.append(measured.rows.assign(weight=measured.design.weight)[measured.in_target])
        for group, part, members in _groups(measured, by):
            labels = {"variable": column, "group": group, "variance": measured.design.method, "n": int(members.sum())}
            found = list(_statistics(part, column, members, per, confidence))
            if values.dtype != object:
                numbers = part.rows[column].to_numpy(float)
                curves.append(_cdf(part.design, numbers, members, confidence).assign(variable=column, group=group))
                found += _percentiles(part.design, numbers, members, percentiles, confidence)
                found += _clustering(part.rows[members], numbers[members])
            rows += [labels | row for row in found]
    if not units:
        raise InputError("Name a column of values with --value.")
    seed = None if individuals is None else resolve_seed(rng)
    if distances is not None or individuals is not None:
        rows.append({"variable": "individuals", "group": "all"} | _hopkins(units[0], distances, individuals, crs, seed))
    cdf = pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=["variable", "group"])
    cdf = cdf[["variable", "group", *cdf.columns.drop(["variable", "group"])]]
    layout = sample if isinstance(sample, Layout) else None
    return SampleSummary(
        pd.DataFrame(rows, columns=_COLUMNS).astype({"n": "Int64"}), cdf, units[0], confidence, layout, seed
    )


def _values(table: pd.DataFrame, column: str) -> Any:
    """Numbers; or words, if most entries are, since one word among numbers is a slip to be refused."""
    if not pd.api.types.is_numeric_dtype(table[column]):
        text = text_values(table[column])
        given = [word for word in text if word not in MISSING_WORDS or word.lower() == "none"]
        if given and np.mean([is_number(word) for word in given]) < 0.5:
            spelling = {word.casefold(): word for word in reversed(given)}
            return np.array([spelling.get(word.casefold()) for word in text], dtype=object)
    return measured_values(table, column)


def _classes(labels: Any, what: str) -> list[str]:
    if len(names := sorted(set(labels))) > _MOST_CLASSES:
        raise InputError(f"'{what}' has over {_MOST_CLASSES} classes. Group them first.")
    return names


def _groups(measured: Measured, by: str | None) -> Iterator[tuple[str, Measured, BoolArray]]:
    """Each group with the strata that hold it, since no other stratum adds to its degrees of freedom."""
    yield "all", measured, measured.in_target
    if by is not None:
        labels = text_values(measured.rows[require_column(measured.rows, by, "The sample")])
        for name in _classes(labels[measured.in_target], by):
            members = measured.in_target & (labels == name)
            held = np.isin(measured.design.stratum, measured.design.stratum[members])
            part = (
                measured
                if held.all()
                else Measured(measured.rows[held], measured.in_target[held], measured.design.only(held))
            )
            yield f"{by}={name}" if name in ("", "all") else name, part, members[held]


def _row(
    statistic: str, estimate: Estimate, confidence: float, low: float = -np.inf, high: float = np.inf
) -> dict[str, Any]:
    limits = np.clip(np.ravel(estimate.interval(confidence)), low, high)
    return {
        "statistic": statistic,
        "estimate": estimate.value[0],
        "se": estimate.se[0],
        "ci_low": limits[0],
        "ci_high": limits[1],
        "df": estimate.df[0] if np.isfinite(estimate.df[0]) else np.nan,
    }


def _statistics(
    measured: Measured, column: str, members: BoolArray, per: str | None, confidence: float
) -> Iterator[dict[str, Any]]:
    """A subgroup is a domain: its units keep their values and all others are zero, as its size is random."""
    design, rows, inside = measured.design, measured.rows, members.astype(float)
    weighted, values = find_column(rows, ["weight"]) is not None, rows[column].to_numpy()
    if not pd.api.types.is_numeric_dtype(rows[column]):
        for name in _classes(values[measured.in_target], column):
            share = (inside * (values == name))[:, None]
            yield _row("proportion", design.ratio(share, inside), confidence, 0, 1) | {"variable": f"{column}={name}"}
            if weighted:
                yield _row("total", design.total(share), confidence, 0) | {"variable": f"{column}={name}"}
        return
    y = np.where(members, values, 0.0)[:, None]
    floor = 0 if (y >= 0).all() else -np.inf
    yield _row("mean", design.ratio(y, inside), confidence, floor)
    if weighted:
        yield _row("total", design.total(y), confidence, floor)
    for statistic, divisor in (("density", "area_m2"), ("ratio", per)):
        if divisor and find_column(rows, [divisor]):
            if np.isnan(optional_numbers(rows, [divisor])[members]).any():
                note(f"'{divisor}' has blanks, so there is no {statistic}.")
            yield _row(
                statistic, design.ratio(y, np.where(members, optional_numbers(rows, [divisor]), 0)), confidence, floor
            )
    yield _row("proportion", design.ratio(1.0 * (y > 0), inside), confidence, 0, 1)


def _at_or_below(design: SampleDesign, values: FloatArray, members: BoolArray, limits: FloatArray) -> Estimate:
    return design.ratio(1.0 * (members[:, None] & (values[:, None] <= limits)), members.astype(float))


def _cdf(design: SampleDesign, values: FloatArray, members: BoolArray, confidence: float) -> pd.DataFrame:
    limits = np.unique(values[members])
    limits = limits[np.unique(np.linspace(0, len(limits) - 1, _MOST_CDF_VALUES).round().astype(int))]
    estimate = _at_or_below(design, values, members, limits).scaled(100)
    low, high = np.clip(estimate.interval(confidence), 0, 100)
    return pd.DataFrame({"value": limits, "percent": estimate.value, "se": estimate.se, "ci_low": low, "ci_high": high})


def _percentiles(
    design: SampleDesign, values: FloatArray, members: BoolArray, levels: Sequence[float], confidence: float
) -> list[dict[str, Any]]:
    """Interpolated on the weighted CDF, with Woodruff's interval: the CDF's own, read back through it."""
    distinct, index = np.unique(values[members], return_inverse=True)
    shares = np.cumsum(np.bincount(index, design.weight[members])) / design.weight[members].sum()
    rows = []
    for level in levels:
        estimate = np.interp(level / 100, shares, distinct)
        # Past the last value but one, the CDF is 1 and has no spread to read back.
        below = _at_or_below(design, values, members, np.minimum([estimate], distinct[-2:][0]))
        half = np.ravel(Estimate(np.zeros(1), np.ones(1), below.df).interval(confidence))
        low, high = np.interp(level / 100 + half * below.se[0], shares, distinct)
        rows.append(
            {
                "statistic": f"p{level:g}",
                "estimate": estimate,
                "se": (high - low) / (2 * half[1]),
                "ci_low": low,
                "ci_high": high,
            }
        )
    return rows


def _tested(statistic: str, result: Clustering, n: int) -> dict[str, Any]:
    return {
        "statistic": statistic,
        "estimate": float(result.value),
        "p_value": float(result.p_value),
        "variance": "",
        "n": n,
    }


def _clustering(rows: pd.DataFrame, values: FloatArray) -> list[dict[str, Any]]:
    """For counts, from whole quadrats only: a cut one has a lower mean, which would pass for clustering."""
    area = optional_numbers(rows, ["area_m2"])
    counts = values if np.isnan(area).all() else values[area > 0.99 * np.nanmax(area)]
    if len(counts) < 2 or not ((values >= 0) & (values == np.round(values))).all():
        return []
    return [
        _tested("morisita", morisita_index(counts), len(counts)),
        _tested("clumping", clumping_index(counts), len(counts)),
    ]


def _hopkins(
    units: pd.DataFrame,
    columns: tuple[str, str] | None,
    individuals: gpd.GeoDataFrame | None,
    crs: Any,
    seed: int | None,
) -> dict[str, Any]:
    if columns is not None:
        first, second = (number_values(units, require_column(units, name, "The sample")) for name in columns)
        return _tested("hopkins", hopkins_statistic(first, second), int((~np.isnan(first)).sum()))
    from scipy.spatial import KDTree

    (places, places_crs), (found, found_crs) = positions_of(units, crs=crs), positions_of(individuals, crs=crs)
    if (places_crs is None) != (found_crs is None) or len(found) < 3 or np.isnan(found).any():
        raise InputError("Hopkins' statistic needs three or more individuals with positions, in a known CRS.")
    if places_crs is not None and found_crs is not None:
        ground = Ground.around(to_lonlat(places, places_crs))
        places, found = ground.from_crs(places, places_crs), ground.from_crs(found, found_crs)
    # The F distribution holds only while few of the individuals are used.
    count, stream, tree = min(len(places), max(2, len(found) // 10)), np.random.default_rng(seed), KDTree(found)
    to_nearest = tree.query(stream.choice(places, count, replace=False))[0]
    between = tree.query(stream.choice(found, count, replace=False), 2)[0][:, 1]
    return _tested("hopkins", hopkins_statistic(to_nearest, between), count)
