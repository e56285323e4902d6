"""Means, totals, ratios, proportions and distributions from a sample of points or quadrats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from transectkit._notebook import as_html
from transectkit._types import BoolArray, FloatArray, Seed
from transectkit.errors import InputError, listed, note
from transectkit.estimation._clustering import Clustering, clumping_index, hopkins_statistic, morisita_index
from transectkit.estimation._design_variance import SampleDesign
from transectkit.estimation._sample import Estimate
from transectkit.estimation._sample_table import Measured, measured_units
from transectkit.estimation._sample_units import Request, Units, samples_in
from transectkit.geometry._ground import Ground, to_lonlat
from transectkit.geometry._layout import Layout
from transectkit.geometry._positions import placed_rows, positions_of
from transectkit.sampling._seeds import resolve_seed
from transectkit.tables._account import Accounted, accounted
from transectkit.tables._forms import PLACES, SAMPLE
from transectkit.tables._hints import Columns, Missing, hints_for
from transectkit.tables._read import read
from transectkit.tables._reading import Reading

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
_MOST_CDF_VALUES = 500
_MOST_CLASSES = 200
_COLUMNS = ["statistic", "estimate", "se", "ci_low", "ci_high", "variance", "df", "n", "p_value"]


@dataclass(frozen=True, repr=False)
class SampleSummary(Accounted):
    """`estimates` has a row a statistic, `cdf` a row a value, and `units` the units with their final weights.

    Where the table holds several occasions, each is a sample of its own, and all three gain `occasion`.
    """

    estimates: pd.DataFrame
    cdf: pd.DataFrame
    units: pd.DataFrame
    confidence: float
    layout: Layout | None = None
    seed: int | None = None
    # The last sample's units, for the map.
    _mapped: Units | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return repr(self.estimates)

    def _repr_html_(self) -> str:
        return as_html("", estimates=self.estimates)


@accounted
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
    census: bool = False,
    columns: Columns = None,
    missing: Missing = None,
    day_first: bool | None = None,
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
    census
        Every unit of the population was measured, so there is no sampling error.
    columns, missing, day_first
        How to read the table, as for `estimate_area`.

    Examples
    --------
    >>> sample = pd.DataFrame({"weight": 10, "count": [3, 5, 10]})
    >>> float(summarize_sample(sample, "count").estimates.set_index("statistic")["estimate"]["total"])
    180.0
    """
    if not all(0 < level < 100 for level in percentiles):
        raise InputError("--percentiles must lie between 0 and 100.")
    names = [value] if isinstance(value, str) else list(value)
    if not names:
        raise InputError("Name a column of values with --value.")
    table = sample.layers[sample.kind] if isinstance(sample, Layout) else sample
    hints = hints_for(columns, missing, day_first, (SAMPLE, data), (SAMPLE, table), (PLACES, individuals))
    request = Request(names, by, [name for name in (per, *(distances or ())) if name], crs)
    seed = None if individuals is None else resolve_seed(rng)
    rows, curves, shown = [], [], []
    for units in samples_in(sample, data, request, hints):
        counted = []
        for name in names:
            has_value = ~pd.isna(units.values[name][1])
            if per is not None:
                has_value &= ~np.isnan(units.values[per][1])
            counted.append(measured := measured_units(units, has_value, variance, fpc=fpc, census=census))
            found, drawn = _summarize(measured, name, by, per, percentiles, confidence, census)
            rows += [row | {"occasion": units.occasion} for row in found]
            curves += [curve.assign(occasion=units.occasion) for curve in drawn]
        sampled = counted[0].units.take(counted[0].in_target)
        shown.append(_with_final_weights(sampled, names[0], counted[0].design.weight[counted[0].in_target]))
        if distances is not None or individuals is not None:
            mapped = None if individuals is None else read(individuals, PLACES, hints)
            labels = {"occasion": units.occasion, "variable": "individuals", "group": "all"}
            rows.append(labels | _hopkins(sampled, distances, mapped, crs, seed))
    leading = ["variable", "group"]
    if len(shown) > 1:
        leading.insert(0, "occasion")
        occasions = list(dict.fromkeys(row["occasion"] for row in rows))
        note(
            f"Each occasion is a sample of its own: {listed(occasions, most=10)}. To pool them, add --column occasion="
        )
        shown = [
            own if "occasion" in own else own.assign(occasion=name) for own, name in zip(shown, occasions, strict=True)
        ]
    cdf = pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=["occasion", "variable", "group"])
    cdf = cdf[[*leading, *cdf.columns.drop(["occasion", "variable", "group"])]]
    estimates = pd.DataFrame(rows, columns=[*leading, *_COLUMNS]).astype({"n": "Int64"})
    layout = sample if isinstance(sample, Layout) else None
    return SampleSummary(estimates, cdf, pd.concat(shown), confidence, layout, seed, sampled)


def _summarize(
    measured: Measured,
    name: str,
    by: str | None,
    per: str | None,
    percentiles: Sequence[float],
    confidence: float,
    census: bool,
) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
    """One value's statistics and distribution, overall and for each subgroup."""
    rows, curves = [], []
    for group, part, members in _groups(measured, by):
        column, values = part.units.values[name]
        labels = {"variable": column, "group": group, "variance": measured.design.method, "n": int(members.sum())}
        found = list(
            _statistics(part, name, members, per, confidence, has_total=census or "weight" in part.units.facts)
        )
        if values.dtype != object:
            curves.append(_cdf(part.design, values, members, confidence).assign(variable=column, group=group))
            found += _percentiles(part.design, values, members, percentiles, confidence)
            found += _clustering(part.units.facts[members], values[members])
        rows += [labels | row for row in found]
    return rows, curves


def _with_final_weights(units: Units, name: str, weight: FloatArray) -> pd.DataFrame:
    column, values = units.values[name]
    table = units.shown.copy()
    table[column] = values
    return table.assign(**{"design_weight" if column == "weight" else "weight": weight})


def _classes(labels: Any, what: str) -> list[str]:
    if len(names := sorted(set(labels))) > _MOST_CLASSES:
        raise InputError(f"'{what}' has over {_MOST_CLASSES} classes. Group them first.")
    return names


def _groups(measured: Measured, by: str | None) -> Iterator[tuple[str, Measured, BoolArray]]:
    """Each group with the strata that hold it, since no other stratum adds to its degrees of freedom."""
    yield "all", measured, measured.in_target
    if by is not None:
        labels = measured.units.facts["group"].to_numpy(object)
        for name in _classes(labels[measured.in_target], by):
            members = measured.in_target & (labels == name)
            held = np.isin(measured.design.stratum, measured.design.stratum[members])
            part = (
                measured
                if held.all()
                else Measured(measured.units.take(held), measured.in_target[held], measured.design.only(held))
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
    measured: Measured, value: str, members: BoolArray, per: str | None, confidence: float, *, has_total: bool
) -> Iterator[dict[str, Any]]:
    """A subgroup is a domain: its units keep their values and all others are zero, as its size is random."""
    design, units, inside = measured.design, measured.units, members.astype(float)
    column, values = units.values[value]
    if values.dtype == object:
        for name in _classes(values[measured.in_target], column):
            share = (inside * (values == name))[:, None]
            yield _row("proportion", design.ratio(share, inside), confidence, 0, 1) | {"variable": f"{column}={name}"}
            if has_total:
                yield _row("total", design.total(share), confidence, 0) | {"variable": f"{column}={name}"}
        return
    y = np.where(members, values, 0.0)[:, None]
    floor = 0 if (y >= 0).all() else -np.inf
    yield _row("mean", design.ratio(y, inside), confidence, floor)
    if has_total:
        yield _row("total", design.total(y), confidence, floor)
    divisors = {"density": ("area_m2", units.facts["area_m2"].to_numpy(float))} if "area_m2" in units.facts else {}
    for statistic, (name, divisor) in (divisors | ({"ratio": units.values[per]} if per else {})).items():
        if np.isnan(divisor[members]).any():
            note(f"'{name}' has blanks, so there is no {statistic}.")
        yield _row(statistic, design.ratio(y, np.where(members, divisor, 0)), confidence, floor)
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


def _clustering(facts: pd.DataFrame, values: FloatArray) -> list[dict[str, Any]]:
    """For counts, from whole quadrats only: a cut one has a lower mean, which would pass for clustering."""
    area = facts["area_m2"].to_numpy(float) if "area_m2" in facts else np.full(len(facts), np.nan)
    counts = values if np.isnan(area).all() else values[area > 0.99 * np.nanmax(area)]
    if len(counts) < 2 or not ((values >= 0) & (values == np.round(values))).all():
        return []
    return [
        _tested("morisita", morisita_index(counts), len(counts)),
        _tested("clumping", clumping_index(counts), len(counts)),
    ]


def _hopkins(
    units: Units,
    columns: tuple[str, str] | None,
    individuals: Reading | None,
    crs: Any,
    seed: int | None,
) -> dict[str, Any]:
    if columns is not None or individuals is None:
        first, second = (units.values[name][1] for name in columns or ())
        return _tested("hopkins", hopkins_statistic(first, second), int((~np.isnan(first)).sum()))
    from scipy.spatial import KDTree

    places, places_crs, (found, found_crs) = units.positions(), units.crs, positions_of(individuals, crs)
    places, found = places[~np.isnan(places).any(axis=1)], found[placed_rows(individuals, found)]
    if (places_crs is None) != (found_crs is None) or len(found) < 3:
        raise InputError("Hopkins' statistic needs three or more individuals with positions, in a known CRS.")
    if places_crs is not None and found_crs is not None:
        ground = Ground.around(to_lonlat(places, places_crs))
        places, found = ground.from_crs(places, places_crs), ground.from_crs(found, found_crs)
    # The F distribution holds only while few of the individuals are used.
    count, stream, tree = min(len(places), max(2, len(found) // 10)), np.random.default_rng(seed), KDTree(found)
    to_nearest = tree.query(stream.choice(places, count, replace=False))[0]
    between = tree.query(stream.choice(found, count, replace=False), 2)[0][:, 1]
    return _tested("hopkins", hopkins_statistic(to_nearest, between), count)
