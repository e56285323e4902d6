"""The transect table: checked, sorted, and split into samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transectkit._columns import (
    SITE_NAMES,
    find_column,
    in_time_order,
    number_values,
    optional_numbers,
    optional_text,
    place_of,
    refuse_value,
    require_column,
    required_numbers,
    source_of,
)
from transectkit._types import FloatArray, IntArray
from transectkit.errors import InputError, note, note_each
from transectkit.estimation._sample import Sample, Stations, divide
from transectkit.sampling._stations import LINE_DESIGNS

_OPTIONAL_NUMBERS = ("station_m", "planned_m", "axis_m", "shallowest", "deepest")


@dataclass(frozen=True)
class Surveys:
    """Transects sorted by site, occasion and station, and a row for each site-occasion.

    `rows` has cover and length (raw or area-true, as chosen) and position. `groups` has site, occasion,
    design, site_m2, axis_m, n, first (its first row) and raw_fraction.
    """

    rows: pd.DataFrame
    groups: pd.DataFrame
    lengths: str

    def sample(self, rows: IntArray) -> Sample:
        cover, length, position = (self.rows[name].to_numpy()[rows] for name in ("cover", "length", "position"))
        return Sample(cover, length, Stations(position))

    def fractions(self) -> FloatArray:
        cover, length = (
            np.bincount(self.rows["group"], self.rows[name], len(self.groups)) for name in ("cover", "length")
        )
        return divide(cover, length)

    def batches(self, groups: IntArray) -> Iterator[tuple[IntArray, Sample]]:
        """These groups as samples, those of one size together. Empty groups are passed over."""
        sizes, first = self.groups["n"].to_numpy()[groups], self.groups["first"].to_numpy()[groups]
        for n in np.unique(sizes[sizes > 0]):
            for part in in_parts(np.flatnonzero(sizes == n), n):
                yield groups[part], self.sample(first[part, None] + np.arange(n))


def in_parts(samples: IntArray, n: int) -> list[IntArray]:
    """Few enough at a time that an n by n matrix for each stays small."""
    return np.array_split(samples, min(len(samples), 1 + len(samples) * min(n, 100) ** 2 // 200_000))


def prepare_table(table: pd.DataFrame, lengths: str = "auto") -> Surveys:
    source = source_of(table, "The transect table")
    if lengths not in ("auto", "raw", "true"):
        raise InputError(f"--lengths must be auto, raw or true, not '{lengths}'.")
    if table.empty:
        raise InputError(f"{source} has no rows.")
    raw_length, raw_cover = _lengths(table, "length_m", "cover_m")
    length, cover, used = raw_length, raw_cover, "raw"
    if lengths == "true" or (
        lengths == "auto" and find_column(table, ["wlength_m"]) and find_column(table, ["wcover_m"])
    ):
        length, cover = _lengths(table, "wlength_m", "wcover_m")
        used = "true"
    rows = pd.DataFrame(
        {
            "site": optional_text(table, SITE_NAMES, "site"),
            "occasion": optional_text(table, ["occasion", "year"]),
            "transect": optional_text(table, ["transect", "transect_id", "trk", "tran_num"]),
            "design": optional_text(table, ["design"]),
            "flags": optional_text(table, ["flags"]),
            "site_m2": required_numbers(table, "site_m2", above=0),
            **{name: optional_numbers(table, [name]) for name in _OPTIONAL_NUMBERS},
            "length": length,
            "cover": cover,
            "raw_length": raw_length,
            "raw_cover": raw_cover,
        }
    )
    group = _group_numbers(table, rows)
    if used == "true":
        _fill_from_raw(rows, group, source)
    # Blanking a plain length or cover is how a user strikes a transect out.
    rows["cover"] = rows["cover"].where((rows["raw_length"] + rows["raw_cover"]).notna())
    usable = ((rows["length"] > 0) & rows["cover"].notna()).to_numpy()
    note_each(
        f"{source}: transects with no length or no cover value do not count in n",
        (place_of(table, position) for position in np.flatnonzero(~usable)),
    )
    groups = _groups(table, rows, group, usable)
    placed = np.bincount(group, usable & rows["station_m"].isna(), len(groups)) == 0
    if not placed.all() and rows["station_m"].notna().any():
        note_each(
            f"{source}: some stations are blank, so rows are taken in file order for", groups["site"][~placed].unique()
        )
    rows["station_m"] = rows["station_m"].where(placed[group])
    order = np.lexsort((rows["station_m"].fillna(0), group))
    order = order[usable[order]]
    rows = rows.iloc[order].reset_index(drop=True).assign(group=group[order])
    rows["position"] = _positions(rows, groups)
    named = rows[rows["transect"] != ""]
    note_each(
        f"{source}: a transect id appears twice on one occasion, and both rows count",
        named["transect"][named.duplicated(["group", "transect"])].unique(),
    )
    return Surveys(rows, groups, used)


def _lengths(table: pd.DataFrame, length_name: str, cover_name: str) -> tuple[FloatArray, FloatArray]:
    columns = [require_column(table, name, "The transect table") for name in (length_name, cover_name)]
    length, cover = (number_values(table, column) for column in columns)
    for column, values in zip(columns, (length, cover), strict=True):
        if (values < 0).any():
            raise refuse_value(table, column, int((values < 0).argmax()), "is negative. Correct it or leave it blank.")
    if (over := cover > length * (1 + 1e-6) + 1e-6).any():
        raise refuse_value(table, columns[1], int(over.argmax()), f"is more than {length_name}. Correct one of them.")
    return length, np.minimum(cover, length)


def _fill_from_raw(rows: pd.DataFrame, group: IntArray, source: str) -> None:
    """A table joined from several sources may have area-true lengths for only some surveys."""
    lacking = (rows["length"] + rows["cover"]).isna() & (rows["raw_length"] + rows["raw_cover"]).notna()
    raw = np.isin(group, group[lacking])
    note_each(f"{source}: area-true lengths are incomplete, so raw ones are used for", rows["site"][raw].unique())
    rows.loc[raw, ["length", "cover"]] = rows.loc[raw, ["raw_length", "raw_cover"]].to_numpy()


def _group_numbers(table: pd.DataFrame, rows: pd.DataFrame) -> IntArray:
    """Site-occasions numbered by the order of the sites, then by time."""
    for name in ("site", "occasion"):
        blank = (rows[name] == "").to_numpy()
        if blank.any() and not blank.all():
            place = place_of(table, int(blank.argmax()))
            raise InputError(f"{source_of(table, 'The transect table')}, {place}: the {name} is blank. Fill it in.")
    occasions = pd.Index(in_time_order(rows["occasion"].unique()))
    key = pd.factorize(rows["site"])[0] * len(occasions) + occasions.get_indexer(rows["occasion"])
    return np.unique(key, return_inverse=True)[1]


def _groups(table: pd.DataFrame, rows: pd.DataFrame, group: IntArray, usable: Any) -> pd.DataFrame:
    first = np.unique(group, return_index=True)[1]
    groups = rows.iloc[first][["site", "occasion", "site_m2", "axis_m"]].reset_index(drop=True)
    if (differs := np.abs(rows["site_m2"].to_numpy() / groups["site_m2"].to_numpy()[group] - 1) > 1e-4).any():
        column = require_column(table, "site_m2", "")
        problem = "differs from the site's earlier rows. Give each site one area, or add site and occasion columns."
        raise refuse_value(table, column, int(differs.argmax()), problem)
    codes, designs = pd.factorize(rows["design"].str.lower())
    votes = np.bincount(group * len(designs) + codes, minlength=len(first) * len(designs)).reshape(len(first), -1)
    n = np.bincount(group, usable).astype(int)
    raw = [np.bincount(group, np.where(usable, rows[name], 0)) for name in ("raw_cover", "raw_length")]
    return groups.assign(
        design=designs[votes.argmax(axis=1)], n=n, first=np.cumsum(n) - n, raw_fraction=divide(raw[0], raw[1])
    )


def _positions(rows: pd.DataFrame, groups: pd.DataFrame) -> FloatArray:
    """Share of the way along the axis. Without its length, the ends are half a spacing past the outer transects."""
    group, station = rows["group"].to_numpy(), rows["station_m"].to_numpy()
    n, first, axis = (groups[name].to_numpy()[group] for name in ("n", "first", "axis_m"))
    even = (np.arange(len(rows)) - first + 0.5) / n
    spread = (divide(station - station[first], station[first + n - 1] - station[first]) * (n - 1) + 0.5) / n
    position = np.where(axis > 0, np.clip(divide(station, axis), 0, 1), spread)
    return np.where(np.isnan(position), even, position)


def note_defaults(surveys: Surveys) -> None:
    if not surveys.groups["design"].isin(LINE_DESIGNS).all():
        note("The table names no known design, so the standard variance is used. For STR or SYS, add --design.")
