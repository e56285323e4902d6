"""A table of sampled units: its design, and its weights adjusted for what happened in the field."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transectkit._columns import (
    find_column,
    optional_numbers,
    optional_text,
    plain_name,
    refuse_value,
    require_column,
    required_numbers,
    source_of,
    text_values,
)
from transectkit._status import statuses
from transectkit._types import BoolArray, FloatArray
from transectkit.errors import InputError, note, note_each
from transectkit.estimation._design_variance import VARIANCES, SampleDesign
from transectkit.geometry._ground import Ground, to_lonlat
from transectkit.geometry._layout import Layout
from transectkit.geometry._positions import positions_of

_DESIGN_COLUMNS = (
    "unit",
    "stratum",
    "design",
    "role",
    "weight",
    "prob",
    "start",
    "starts",
    "transect",
    "area_m2",
    "lon",
    "lat",
)


@dataclass(frozen=True)
class Measured:
    """The units that enter the estimates. Those outside the target population stay, as zeros."""

    rows: pd.DataFrame
    in_target: BoolArray
    design: SampleDesign


def join_sheet(sample: pd.DataFrame | Layout, sheet: pd.DataFrame | None) -> pd.DataFrame:
    """The design's units with the sheet's columns. The design's own columns are kept as drawn."""
    units = sample.layers[sample.kind] if isinstance(sample, Layout) else sample
    if sheet is None:
        return units
    source, known = source_of(sheet, "The sheet"), text_values(units[require_column(units, "unit", "The design")])
    column = require_column(sheet, "unit", source)
    ids = pd.Index(text_values(sheet[column]))
    if (wrong := ~ids.isin(known)).any():
        raise refuse_value(
            sheet, column, int(wrong.argmax()), "is not a unit of the design. Check that they go together."
        )
    if ids.has_duplicates:
        raise refuse_value(sheet, column, int(ids.duplicated().argmax()), "appears twice. Keep one row for each unit.")
    row = ids.get_indexer(known)
    if (lat := find_column(sheet, ["lat"])) and "lat" in units:
        moved = np.abs(optional_numbers(sheet, [lat])[row] - units["lat"].to_numpy())[row >= 0] > 5e-4
        if moved.mean() > 0.5:
            raise InputError(f"{source} has other positions than the design. Is it the sheet of another draw?")
    drawn = {plain_name(name) for name in _DESIGN_COLUMNS if name in units}
    added = [name for name in sheet.columns if name != "geometry" and plain_name(name) not in drawn]
    units = units.drop(columns=[own for name in added if (own := find_column(units, [name]))])
    joined = units.assign(**{name: sheet[name].reset_index(drop=True).reindex(row).to_numpy() for name in added})
    joined.index = (
        pd.Index(np.where(row >= 0, sheet.index.to_numpy()[row], 0))
        if sheet.attrs.get("indexed_by_line")
        else joined.index
    )
    joined.attrs = dict(sheet.attrs)
    return joined


def measured_units(
    table: pd.DataFrame, has_value: BoolArray, variance: str | None, *, fpc: bool, crs: Any = None
) -> Measured:
    source = source_of(table, "The sample")
    if column := find_column(table, ["unit"]):
        ids = pd.DataFrame({name: optional_text(table, [name]) for name in ("unit", "stratum", "start", "transect")})
        if (twice := (ids.duplicated() & (ids["unit"] != "")).to_numpy()).any():
            raise refuse_value(table, column, int(twice.argmax()), "appears twice. Summarize one survey at a time.")
    if find_column(table, ["weight"]):
        weight = required_numbers(table, "weight", above=0)
    else:
        note(f"{source} has no weight column, so units count equally and no total is given.")
        weight = np.ones(len(table))
    probability = _probabilities(table, weight) if fpc else np.zeros(len(table))
    stratum, names = pd.factorize(optional_text(table, ["stratum"]))
    if "" in names and len(names) > 1:
        column = require_column(table, "stratum", source)
        raise refuse_value(table, column, int(np.argmax(names[stratum] == "")), "is blank. Fill it in.")
    spare = np.char.lower(optional_text(table, ["role"]).astype(str)) == "spare"
    status = _statuses(table, has_value, spare)
    factor = _adjustment(weight, stratum, status, spare, probability >= 1)
    if not (status == "sampled").any():
        raise InputError(f"{source} has no unit with a value. Fill in the sheet, or check --value.")
    note_each(
        "No unit was measured in these strata, so the estimates leave them out",
        names[(np.bincount(stratum, status == "sampled") == 0) & (np.bincount(stratum, status == "not reached") > 0)],
    )
    used = factor > 0
    cluster_column = _cluster_column(table)
    method = _method(table, variance, cluster_column, len(names))
    cluster, empty = np.arange(len(table)), np.zeros(len(names), int)
    if method == "cluster" and cluster_column:
        cluster = pd.factorize(text_values(table[cluster_column]))[0]
        planned = pd.Series(optional_numbers(table, ["starts"])).groupby(stratum).max().fillna(0)
        empty = (planned - pd.Series(cluster).groupby(stratum).nunique()).clip(lower=0).to_numpy(int)
    xy = ground_positions(table[used], crs) if method == "local" else None
    design = SampleDesign(
        method,
        (weight * factor)[used],
        np.minimum(probability[used] / factor[used], 1),
        stratum[used],
        cluster[used],
        empty,
        xy,
    )
    note_each(
        "One draw gives no variance, so the SE is blank or errs on the wide side, in",
        (n or "the sample" for n in names[design.lone_strata]),
    )
    return Measured(table[used], (status == "sampled")[used], design)


def _probabilities(table: pd.DataFrame, weight: FloatArray) -> FloatArray:
    if find_column(table, ["prob"]):
        return np.nan_to_num(optional_numbers(table, ["prob"]))
    # Layouts give `prob` wherever the frame is finite. In other tables a weight is a count of units.
    continuous = find_column(table, ["draw_order"]) or not find_column(table, ["weight"]) or weight.min() < 1
    return np.zeros(len(table)) if continuous else 1 / weight


def _statuses(table: pd.DataFrame, has_value: BoolArray, spare: BoolArray) -> Any:
    status = statuses(table)
    if overruled := int((has_value & ~np.isin(status, ["", "sampled"])).sum()):
        note(f"{overruled} units have a value but a status other than 'sampled', so the value is not used.")
    if assumed := int(((status == "") & has_value & spare).sum()):
        note(f"{assumed} spares have a value, and so count as used.")
    status[(status == "") & has_value] = "sampled"
    status[(status == "") & spare] = "unused"
    blank = np.isin(status, ["", "sampled"]) & ~has_value
    if blank.any() and has_value.any():
        note(f"{blank.sum()} units have no value, and count as not reached. Enter 0 where nothing was found.")
    status[blank | ((status == "unused") & ~spare)] = "not reached"
    return status


def _adjustment(weight: FloatArray, stratum: Any, status: Any, spare: BoolArray, certain: BoolArray) -> FloatArray:
    """Spares that were tried share the primaries' weight; then units measured take on that of those not reached."""

    def ratio(above: BoolArray, below: BoolArray) -> FloatArray:
        top, bottom = (np.bincount(stratum, weight * rows) for rows in (above, below))
        return (top / np.where(bottom > 0, bottom, np.inf))[stratum]

    tried, sampled, missed = status != "unused", status == "sampled", status == "not reached"
    shared = np.where(certain, 1.0, ratio(~spare & ~certain, tried & ~certain))
    weight = weight * shared
    # A unit of probability 1 stands for itself alone, unless no other is left to carry the load.
    carriers = sampled & (~certain | (np.bincount(stratum, sampled & ~certain) == 0)[stratum])
    return shared * np.where(carriers, ratio(carriers | missed, carriers), sampled | (status == "not target"))


def _cluster_column(table: pd.DataFrame) -> str | None:
    for name in ("start", "transect", "cluster"):
        if (column := find_column(table, [name])) and len(set(text_values(table[column]))) > (name == "start"):
            return column if table[column].notna().any() else None
    return None


def _method(table: pd.DataFrame, variance: str | None, cluster_column: str | None, strata: int) -> str:
    if variance is not None and variance not in VARIANCES:
        raise InputError(f"Unknown variance '{variance}'. Choose from {', '.join(VARIANCES)}.")
    if variance == "cluster" and not cluster_column:
        raise InputError("--variance cluster needs a column `start` with two or more starts, or `transect`.")
    if variance is None and cluster_column:
        return "cluster"
    if variance is None and set(np.char.lower(optional_text(table, ["design"]).astype(str))) <= {
        "grts",
        "lpm",
        "sys",
        "str",
    }:
        return "local"
    return variance or ("stratified" if strata > 1 else "srs")


def ground_positions(table: pd.DataFrame, crs: Any = None) -> FloatArray:
    xy, own = positions_of(table, crs=crs)
    if np.isnan(xy).any():
        raise InputError(f"{source_of(table, 'The sample')}: the local variance needs every unit's position.")
    if own is None:
        return xy
    lonlat = to_lonlat(xy, own)
    return Ground.around(lonlat).from_lonlat(lonlat)
