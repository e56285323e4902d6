"""Totals and change for a whole region, from its sites' estimates."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from transectkit._notebook import as_html
from transectkit.errors import InputError, note, note_each
from transectkit.estimation._region_tables import TOTAL, read_site_estimates, read_strata
from transectkit.estimation._sample import Estimate, divide, satterthwaite
from transectkit.estimation._stratum_totals import (
    Stratum,
    adjusted_total,
    areal_change,
    regional_change,
    relative_change,
    stratum_total,
)
from transectkit.tables._account import Accounted, accounted
from transectkit.tables._forms import SITE_ESTIMATES, SITE_STRATA, STRATA
from transectkit.tables._hints import Columns, Missing, hints_for

_ENOUGH_ROTATED = 10
_INTERVAL = ("se_m2", "ci_low_m2", "ci_high_m2")
_TOTAL_COLUMNS = [
    *("stratum", "occasion", "n", "area_m2", *_INTERVAL, "df", "sampling_se_m2", "measurement_se_m2"),
    *("adjusted_m2", "adjusted_se_m2", "unmatched_weight", "note"),
]
_CHANGE_COLUMNS = [
    *("stratum", "before", "after", "n", "relative", "relative_se"),
    *("change_m2", *_INTERVAL, "p_value", "df", "note"),
]
Visits = dict[tuple[str, str], pd.DataFrame]


@dataclass(frozen=True, repr=False)
class Region(Accounted):
    """A row for each stratum and occasion (or pair of them), and for the `total`. `note` explains any blank."""

    totals: pd.DataFrame
    changes: pd.DataFrame
    confidence: float

    def __repr__(self) -> str:
        return repr(self.totals)

    def _repr_html_(self) -> str:
        return as_html("", totals=self.totals, changes=self.changes)


@accounted
def estimate_region(
    estimates: pd.DataFrame,
    strata: pd.DataFrame,
    *,
    site_strata: pd.DataFrame | None = None,
    confidence: float = 0.95,
    columns: Columns = None,
    missing: Missing = None,
    day_first: bool | None = None,
) -> Region:
    """Stratum and regional totals, adjusted by the next year's matched sites, and their change (Skalski 2003).

    Parameters
    ----------
    estimates
        As `estimate_area` gives them, with a `stratum` for each site unless `site_strata` has that.
    strata
        Columns `stratum`, `method` and `sites`. A 'linear' stratum may have `length_m` (all its shore) and `frame_m`
        (that in whole sites). A 'ratio' one needs `area_m2`. A 'census' needs no more.
    site_strata
        A table of `site` and `stratum`, such as a rotation's schedule.
    columns, missing, day_first
        How to read the tables, as for `estimate_area`.
    """
    hints = hints_for(
        columns, missing, day_first, (SITE_ESTIMATES, estimates), (STRATA, strata), (SITE_STRATA, site_strata)
    )
    known = read_strata(strata, hints)
    sites, timeline = read_site_estimates(estimates, known, site_strata, hints)
    visits: Visits = {key: rows.set_index("site") for key, rows in sites.groupby(["stratum", "occasion"])}
    occasions, totals = [name for name in timeline.order if (sites["occasion"] == name).any()], []
    for occasion, following in zip(occasions, [*occasions[1:], None], strict=True):
        rows = [_stratum_row(stratum, occasion, following, visits) for stratum in known.values()]
        totals += [*_fill_lone_sites(rows, known), _region_row(rows, occasion)]
    table = _with_intervals(pd.DataFrame(totals).reindex(columns=_TOTAL_COLUMNS), "area_m2", confidence, 0)
    changes = [row for pair in pairwise(occasions) for row in _change_rows(*pair, known, visits, table)]
    change_table = _with_intervals(pd.DataFrame(changes, columns=_CHANGE_COLUMNS), "change_m2", confidence, -np.inf)
    if len(occasions) > 2 and (times := timeline.times_of(occasions)) is not None:
        steps = np.diff(times)
        note_each(
            "A year seems to be missing, so change and adjustment span the gap, after",
            np.array(occasions[:-1])[steps > 1.5 * steps.min()],
        )
    serious = table["note"].str.contains("no site|one site|only")
    note_each("The note column qualifies the total of", (table["stratum"] + " " + table["occasion"])[serious])
    if table["note"].str.contains("shaky").any():
        note(f"With under {_ENOUGH_ROTATED} sites rotated out of a stratum, adjusted totals are shaky. Prefer area_m2.")
    return Region(table, change_table, confidence)


def _stratum_row(stratum: Stratum, occasion: str, following: str | None, visits: Visits) -> dict[str, Any]:
    row, now = {"stratum": stratum.name, "occasion": occasion}, visits.get((stratum.name, occasion))
    if now is None:
        return row | {"n": 0, "note": "no site was surveyed"}
    if len(now) > stratum.sites:
        raise InputError(
            f"Stratum '{stratum.name}' has {len(now)} sites surveyed {occasion}, but only {stratum.sites} in all. "
            "Correct `sites`."
        )
    total, remarks = stratum_total(stratum, now), []
    later = None if following is None else visits.get((stratum.name, following))
    if stratum.method == "census":
        adjusted: Any = (
            ""
            if len(now) == stratum.sites
            else f"only {len(now)} of {stratum.sites} sites, expanded as if drawn at random"
        )
    else:
        adjusted = adjusted_total(stratum, now, later) if later is not None else "not adjusted: there is no next survey"
    found: dict[str, Any] = {"adjusted_m2": total.value, "adjusted_se_m2": np.sqrt(total.variance)}
    if isinstance(adjusted, str):
        remarks.append(adjusted)
    else:
        found = {
            "adjusted_m2": adjusted.value,
            "adjusted_se_m2": np.sqrt(adjusted.variance),
            "unmatched_weight": adjusted.unmatched_weight,
        }
        if adjusted.variance >= (total.variance if stratum.method == "ratio" else total.sampling):
            remarks.append("the adjustment does not help: its SE is no smaller")
        elif later is not None and (rotated := len(now.index.difference(later.index))) < _ENOUGH_ROTATED:
            remarks.append(f"the adjustment is shaky: its weight and SE rest on {rotated} sites rotated out")
    errors = dict(
        zip(("se_m2", "sampling_se_m2", "measurement_se_m2"), np.sqrt([total.variance, *total[1:]]), strict=True)
    )
    df = np.inf if len(now) == stratum.sites else max(len(now) - 1, 1)
    return row | {"n": len(now), "area_m2": total.value, "df": df, "note": "; ".join(remarks)} | errors | found


def _fill_lone_sites(rows: list[dict[str, Any]], strata: dict[str, Stratum]) -> list[dict[str, Any]]:
    """One site shows no spread, so it borrows the largest seen among the other strata's sites, or a CV of 1."""

    def lever(row: dict[str, Any]) -> float:
        return row["area_m2"] * np.sqrt(1 / row["n"] - 1 / strata[row["stratum"]].sites)

    cv = max((row["sampling_se_m2"] / lever(row) for row in rows if row["n"] > 1 and lever(row) > 0), default=1.0)
    for row in rows:
        if row["n"] and np.isnan(row["sampling_se_m2"]):
            row["sampling_se_m2"] = cv * lever(row)
            row["se_m2"] = row["adjusted_se_m2"] = np.hypot(row["sampling_se_m2"], row["measurement_se_m2"])
            row["note"] = f"one site gives no variance, so a CV of {cv:.2f} among sites is assumed"
    return rows


def _region_row(rows: list[dict[str, Any]], occasion: str) -> dict[str, Any]:
    heading = {"stratum": TOTAL, "occasion": occasion, "n": sum(row["n"] for row in rows)}
    if lacking := [row["stratum"] for row in rows if not row["n"]]:
        return heading | {"note": f"no total, since no site was surveyed in {', '.join(lacking)}"}
    sums = {name: sum(row[name] for row in rows) for name in ("area_m2", "adjusted_m2")}
    errors = {name: np.sqrt(sum(row[name] ** 2 for row in rows)) for name in _TOTAL_COLUMNS if name.endswith("se_m2")}
    worse = errors["adjusted_se_m2"] > errors["se_m2"] * (1 + 1e-9)
    return (
        heading
        | sums
        | errors
        | {"df": _pooled_df(rows), "note": "the adjustment does not help: its SE is larger" * bool(worse)}
    )


def _pooled_df(rows: list[dict[str, Any]]) -> float:
    return float(satterthwaite(*((np.array(row["se_m2"] ** 2), np.array(row["df"])) for row in rows)))


def _with_intervals(table: pd.DataFrame, column: str, confidence: float, floor: float) -> pd.DataFrame:
    estimate = Estimate(*(table[name].to_numpy(float) for name in (column, "se_m2", "df")))
    low, high = np.maximum(estimate.interval(confidence), floor)
    tested = {"p_value": estimate.p_value()} if "p_value" in table else {}
    return table.assign(ci_low_m2=low, ci_high_m2=high, df=table["df"].replace(np.inf, np.nan), **tested)


def _change_rows(
    before: str, after: str, strata: dict[str, Stratum], visits: Visits, totals: pd.DataFrame
) -> list[dict[str, Any]]:
    def areas_of(name: str, occasion: str) -> pd.Series:
        return visits[name, occasion]["area"] if (name, occasion) in visits else pd.Series(dtype=float)

    start, end = (totals[totals["occasion"] == occasion].set_index("stratum") for occasion in (before, after))
    rows = []
    for name, stratum in strata.items():
        row = _stratum_change(areas_of(name, before), areas_of(name, after), start.loc[name])
        if "relative" not in row and (row["n"] == stratum.sites or start["area_m2"][name] == 0):
            row |= _plain_change(start.loc[name], end.loc[name])
        rows.append({"stratum": name} | row)
    total: dict[str, Any] = {"stratum": TOTAL, "n": sum(row["n"] for row in rows)}
    if all("relative" in row for row in rows):
        found, areas = pd.DataFrame(rows), start.loc[list(strata)]
        relative, variance = regional_change(
            areas["area_m2"].to_numpy(),
            areas["se_m2"].to_numpy() ** 2,
            found["relative"].fillna(0).to_numpy(),
            found["relative_se"].fillna(0).to_numpy() ** 2,
        )
        total |= {"relative": relative, "relative_se": np.sqrt(variance), "df": _pooled_df(rows), "note": ""}
        total |= {"change_m2": found["change_m2"].sum(), "se_m2": np.linalg.norm(found["se_m2"])}
        if found["change_m2"][found["relative"].isna()].any() or not areas["area_m2"].any():
            total |= {"relative": np.nan, "relative_se": np.nan, "note": "no share is given: a stratum began bare"}
    else:
        total["note"] = "no change is given, since a stratum has none"
    return [row | {"before": before, "after": after} for row in (*rows, total)]


def _stratum_change(first: pd.Series, second: pd.Series, start: pd.Series) -> dict[str, Any]:
    matched = first.index.intersection(second.index)
    if len(matched) < 2 or not first[matched].any():
        return {"n": len(matched), "note": "no change is given: that needs 2 matched sites, with some cover before"}
    relative, relative_variance = relative_change(first[matched].to_numpy(), second[matched].to_numpy())
    change, variance = areal_change(start["area_m2"], start["se_m2"] ** 2, relative, relative_variance)
    negative = variance < 0
    return {
        "n": len(matched),
        "df": len(matched) - 1,
        "relative": relative,
        "relative_se": np.sqrt(relative_variance),
        "change_m2": change,
        "se_m2": np.sqrt(variance + negative * start["se_m2"] ** 2 * relative_variance),
        "note": "eq. 38 gave a negative variance, so its last term is left out" if negative else "",
    }


def _plain_change(start: pd.Series, end: pd.Series) -> dict[str, Any]:
    """For a lone core site, or a stratum that began bare: neither has a slope, but the region still needs them."""
    if not end["n"]:
        return {}
    ratio = divide(end["area_m2"], start["area_m2"])
    return {
        "df": np.inf if np.isnan(end["df"]) else end["df"],
        "relative": float(ratio - 1),
        "relative_se": float(divide(np.hypot(end["se_m2"], ratio * start["se_m2"]), start["area_m2"])),
        "change_m2": end["area_m2"] - start["area_m2"],
        "se_m2": np.hypot(start["se_m2"], end["se_m2"]),
        "note": "the matched sites give no slope, so this is the difference of the two totals",
    }
