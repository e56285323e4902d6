"""Change between occasions at each site, and the trend over three or more."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from transectkit._columns import as_text, source_of
from transectkit._progress import progress
from transectkit._types import IntArray
from transectkit.errors import InputError, listed, note, note_each
from transectkit.estimation._area import TOO_SPARSE, chosen_variances, with_design
from transectkit.estimation._differences import Change, combined, paired, subset, weighted_mean, welch
from transectkit.estimation._repeats import MATCH_RULES, find_repeats
from transectkit.estimation._sample import Estimate, Stations, divide
from transectkit.estimation._transect_table import Surveys, prepare_table
from transectkit.estimation._variance import ESTIMATORS, Estimator
from transectkit.tables._account import accounted
from transectkit.tables._forms import TRANSECTS
from transectkit.tables._hints import Columns, Hints, Missing, hints_for

_LEAST_PAIRS = 3
_TREND_COLUMNS = [
    *("site", "first", "last", "occasions", "n", "slope_m2", "se_m2", "ci_low_m2", "ci_high_m2"),
    *("p_value", "df", "relative", "variance", "note"),
]


@accounted
def estimate_change(
    table: pd.DataFrame,
    *,
    variance: str | Sequence[str] | None = None,
    before: Any = None,
    after: Any = None,
    match: str = "both",
    tolerance: float = 20.0,
    lengths: str = "auto",
    design: str | None = None,
    confidence: float = 0.95,
    columns: Columns = None,
    missing: Missing = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Change in area between each site's successive occasions, with a test and intervals.

    The `method` is 'paired' for repeat transects, 'welch' for a new draw, and 'combined' for some of each.
    `relative` is a share of the earlier area: -0.25 is a loss of a quarter.

    Parameters
    ----------
    before, after
        Compare these occasions instead. With only one given, every other occasion is compared with it.
    match
        What makes a transect a repeat: 'both' its id and its position, 'id', 'position' or 'none'.
    tolerance
        Metres of station within which two transects can be the same.

    Other parameters are those of `estimate_area`.
    """
    surveys = _prepare(
        table, lengths, design, match, tolerance, hints_for(columns, missing, day_first, (TRANSECTS, table))
    )
    comparisons = _comparisons(surveys, as_text(before), as_text(after), source_of(table, "The transect table"))
    choices = chosen_variances(surveys, variance)
    rows = []
    for first, second in progress(comparisons, "Comparing"):
        pairs = _repeats(surveys, first, second, match, tolerance)
        rows += [_compare(surveys, first, second, pairs, names, confidence) for names in choices]
    changes = pd.DataFrame(rows)
    if match == "both" and surveys.rows["station_m"].isna().any() and (changes["method"] != "welch").any():
        note("With no stations, transects are paired by id alone. If they were drawn anew, add --match none.")
    note_each("The note column qualifies the result for", changes["site"][changes["note"] != ""].unique())
    return changes


@accounted
def estimate_site_trend(
    table: pd.DataFrame,
    *,
    variance: str | Sequence[str] | None = None,
    match: str = "both",
    tolerance: float = 20.0,
    lengths: str = "auto",
    design: str | None = None,
    confidence: float = 0.95,
    columns: Columns = None,
    missing: Missing = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Each site's linear trend in area, in square metres a year, over three or more occasions.

    It is the length-weighted mean slope of the transects that were run on every occasion. The SE is for
    the trend over those occasions: it does not say whether the trend will go on. Parameters are those of
    `estimate_change`.
    """
    surveys = _prepare(
        table, lengths, design, match, tolerance, hints_for(columns, missing, day_first, (TRANSECTS, table))
    )
    choices, rows = chosen_variances(surveys, variance), []
    for site, groups in surveys.groups[surveys.groups["n"] > 0].groupby("site", sort=False):
        if len(groups) < 3:
            continue
        transects = _always_repeated(surveys, groups.index.tolist(), match, tolerance)
        heading = {"site": site, "first": groups["occasion"].iloc[0], "last": groups["occasion"].iloc[-1]}
        heading |= {"occasions": len(groups), "n": transects.shape[1]}
        for names in choices:
            estimator = ESTIMATORS[names[groups.index[0]]]
            if transects.shape[1] < estimator.least_n:
                rows.append(heading | {"variance": estimator.name, "note": "too few transects were run every time"})
            else:
                rows.append(heading | _trend(surveys, groups, transects, estimator, confidence))
    return pd.DataFrame(rows, columns=_TREND_COLUMNS)


def _prepare(
    table: pd.DataFrame, lengths: str, design: str | None, match: str, tolerance: float, hints: Hints
) -> Surveys:
    if match not in MATCH_RULES:
        raise InputError(f"--match must be one of {', '.join(MATCH_RULES)}, not '{match}'.")
    if not tolerance > 0:
        raise InputError("--tolerance must be a distance above 0.")
    return with_design(prepare_table(table, lengths, hints), design)


def _comparisons(surveys: Surveys, before: str, after: str, source: str) -> list[tuple[int, int]]:
    groups = surveys.groups[surveys.groups["n"] > 0]
    before, after = (surveys.occasions.named(name, source) if name else "" for name in (before, after))
    if len(surveys.occasions.order) > 1 and not (before and after) and surveys.occasions.times is None:
        note(
            f"Occasions are not years or dates. They are taken in the order {listed(surveys.occasions.order, most=20)}."
        )
    comparisons, alone = [], []
    for site, own in groups.groupby("site", sort=False)["occasion"]:
        found = list(pairwise(own.index))
        if before or after:
            starts, ends = (own.index[own == name] if name else own.index for name in (before, after))
            found = [(a, b) for a in starts for b in ends if a < b or (before and after and a != b)]
        comparisons += found
        alone += [site] * (not found)
    if not comparisons:
        raise InputError(
            f"{source}: no site has two occasions to compare. Each needs rows of its own; if a column names them, add "
            "--column occasion=NAME."
        )
    note_each("Left out, for having no two occasions to compare", alone)
    return comparisons


def _rows_of(surveys: Surveys, group: int) -> IntArray:
    return surveys.groups["first"].iat[group] + np.arange(surveys.groups["n"].iat[group])


def _repeats(surveys: Surveys, first: int, second: int, match: str, tolerance: float) -> tuple[IntArray, IntArray]:
    before, after = (surveys.rows.iloc[_rows_of(surveys, group)] for group in (first, second))
    return find_repeats(before, after, match, tolerance)


def _compare(
    surveys: Surveys, first: int, second: int, pairs: tuple[IntArray, IntArray], names: pd.Series, confidence: float
) -> dict[str, Any]:
    groups = surveys.groups
    before, after = (surveys.sample(_rows_of(surveys, group)) for group in (first, second))
    areas = (groups["site_m2"].iat[first], groups["site_m2"].iat[second])
    estimators = [ESTIMATORS[names.iat[group]] for group in (first, second)]
    repeated, remarks, method = len(pairs[0]), [], "welch"
    levels = estimators[0](before).scaled(areas[0]), estimators[1](after).scaled(areas[1])
    change = welch(*levels)
    if repeated == before.n == after.n or repeated >= max(_LEAST_PAIRS, estimators[0].least_n):
        repeats = paired(subset(before, pairs[0]), subset(after, pairs[1]), areas, estimators[0])
        if repeated == before.n == after.n:
            change, method = repeats, "paired"
        elif repeats.absolute.se > 0 and repeated == min(before.n, after.n):
            change, method = repeats, "paired"
            remarks.append(f"{max(before.n, after.n) - repeated} run on one occasion only were left out")
        elif repeats.absolute.se > 0:
            change, method = combined(before, after, pairs, areas, estimators[0]), "combined"
    if repeated and method == "welch":
        remarks.append(f"the {repeated} repeated are too few or too alike to pair, which errs on the wide side")
    if abs(areas[1] / areas[0] - 1) > 0.01:
        remarks.append(f"the site's own area changed by {areas[1] / areas[0] - 1:+.0%}")
    if np.isnan(change.absolute.se):
        remarks.append(
            "one transect gives no variance" if min(before.n, after.n) == 1 else "too few transects for this estimator"
        )
    elif change.absolute.se == 0:
        remarks.append("no variation, so no test" if before.ratio or after.ratio else "no cover on either occasion")
    elif before.ratio == 0:
        remarks.append("no cover before, so no relative change")
    elif max(np.count_nonzero(before.cover), np.count_nonzero(after.cover)) < min(3, before.n):
        remarks.append(TOO_SPARSE)
    return {
        "site": groups["site"].iat[first],
        "before": groups["occasion"].iat[first],
        "after": groups["occasion"].iat[second],
        "method": method,
        **_change_columns(change, areas, confidence),
        "before_m2": float(levels[0].value),
        "after_m2": float(levels[1].value),
        "design_change_m2": float(
            after.ratio * areas[1] - before.ratio * areas[0] if method == "welch" else change.absolute.value
        ),
        "n_before": before.n,
        "n_after": after.n,
        "n_repeated": repeated,
        "variance": "/".join(dict.fromkeys(e.name for e in estimators[: 2 if method == "welch" else 1])),
        "note": "; ".join(remarks),
    }


def _tested(estimate: Estimate, confidence: float) -> dict[str, float]:
    low, high = estimate.interval(confidence) if estimate.se > 0 else (np.nan, np.nan)
    values = {
        "se_m2": estimate.se,
        "ci_low_m2": low,
        "ci_high_m2": high,
        "p_value": estimate.p_value(),
        "df": estimate.df,
    }
    return {name: float(value) for name, value in values.items()}


def _change_columns(change: Change, areas: tuple[float, float], confidence: float) -> dict[str, float]:
    absolute, relative = _tested(change.absolute, confidence), _tested(change.relative, confidence)
    for limit in ("ci_low_m2", "ci_high_m2"):
        absolute[limit] = float(np.clip(absolute[limit], -areas[0], areas[1]))
    return {
        "change_m2": float(change.absolute.value),
        **absolute,
        "relative": float(change.relative.value),
        "relative_se": relative["se_m2"],
        "relative_low": float(np.maximum(relative["ci_low_m2"], -1)),
        "relative_high": relative["ci_high_m2"],
    }


def _always_repeated(surveys: Surveys, groups: list[int], match: str, tolerance: float) -> IntArray:
    """Rows of the transects that were run every time, as occasions by transects."""
    rows = np.full((len(groups), surveys.groups["n"].iat[groups[0]]), -1)
    rows[0] = _rows_of(surveys, groups[0])
    for index, group in enumerate(groups[1:], 1):
        first, later = _repeats(surveys, groups[0], group, match, tolerance)
        rows[index, first] = _rows_of(surveys, group)[later]
    return rows[:, (rows >= 0).all(axis=0)]


def _trend(
    surveys: Surveys, groups: pd.DataFrame, rows: IntArray, estimator: Estimator, confidence: float
) -> dict[str, Any]:
    sample = surveys.sample(rows)
    dated = surveys.occasions.times_of(groups["occasion"].tolist())
    years = np.arange(len(groups), dtype=float) if dated is None else dated
    years = years - years.mean()
    areas = groups["site_m2"].to_numpy()[:, None] * sample.cover / sample.length
    length = sample.length.mean(axis=0)
    unit = groups["site_m2"].iloc[-1] / np.sqrt(2 * years @ years)
    slope = weighted_mean(
        years @ areas / (years @ years), length, Stations(sample.stations.position[0]), estimator, unit
    )
    return {
        "slope_m2": float(slope.value),
        **_tested(slope, confidence),
        "relative": float(divide(slope.value, np.average(areas.mean(axis=0), weights=length))),
        "variance": estimator.name,
        "note": "no variation, so no test" if not slope.se > 0 else "for each step, not each year" * (dated is None),
    }
