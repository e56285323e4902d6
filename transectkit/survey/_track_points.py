"""Field files, with their many column names and spellings, as one table of points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from transectkit._columns import (
    SITE_NAMES,
    as_text,
    find_column,
    parsed_values,
    place_of,
    plain_name,
    refuse_value,
    require_column,
    source_of,
)
from transectkit._types import FloatArray
from transectkit.errors import InputError, listed, note, note_each
from transectkit.geometry._ground import LONLAT, to_lonlat
from transectkit.geometry._positions import positions_of
from transectkit.parsing._times import DAY, has_date, parse_clock_times, parse_dates
from transectkit.survey._cover import coded_values, cover_values, full_cover, says_percent

_TRANSECT_NAMES = ("transect", "transect_id", "trk", "tran_num", "track", "track_id", "transect_no", "line")
_TIME_NAMES = ("date_time", "date_time_samp", "timestamp", "time", "gps_time", "time_utc", "utc", "time_local")
_DATE_NAMES = ("date", "survey_date", "date_utc", "gps_date")
_QUALITY_NAMES = ("video", "quality", "video_quality")
# Washington DNR's depths are heights above datum, even where most are positive.
_HEIGHT_NAMES = ("BSdepth_interp", "depth_interp", "BSdepth")
_DEPTH_NAMES = (*_HEIGHT_NAMES, "depth", "depth_m", "depth_ft")
_LONGEST_PAUSE_S = 1800.0
_DNR_SPECIES = {"zm", "zj", "phyllo", "undiff"}
_DNR_FILE = re.compile(r"(.+)_(\d{4})_\d+_TD", re.IGNORECASE)


@dataclass(frozen=True)
class TrackColumns:
    """The columns of track files, where they do not go by their usual names. None means look for one."""

    x: str | None = None
    y: str | None = None
    time: str | None = None
    date: str | None = None
    transect: str | None = None
    site: str | None = None
    quality: str | None = None
    depth: str | None = None
    occasion: str | None = None


@dataclass(frozen=True)
class TrackPoints:
    """Points sorted by run, then time. A run is one transect's points from one file and one visit.

    `points` has run, row, lon, lat, time, quality, judged (its file has a quality column), cover
    and depth. `runs` has source, site, occasion, name, and the number of rows that had no position.
    """

    points: pd.DataFrame
    runs: pd.DataFrame
    has_cover: bool
    depth_sign: float


def gather_points(
    tables: Sequence[pd.DataFrame],
    columns: TrackColumns,
    cover: Sequence[str],
    *,
    cover_scale: str | None,
    crs: Any,
    day_first: bool | None,
) -> TrackPoints:
    parts, runs, assumed, runs_so_far = [], [], [], 0
    for table in tables:
        time, guessed = _times(table, columns, day_first)
        if guessed:
            assumed.append(source_of(table, "The tracks"))
        run, described = _runs(table, columns, time)
        lon, lat = _lonlat(table, columns, crs).T
        quality, depth = _column(table, columns.quality, _QUALITY_NAMES), _column(table, columns.depth, _DEPTH_NAMES)
        part = {
            "run": run + runs_so_far,
            "row": table.index if table.attrs.get("indexed_by_line") else np.arange(1, len(table) + 1),
            "lon": lon,
            "lat": lat,
            "time": time,
            "quality": _quality(table, quality) if quality else 1.0,
            "judged": quality is not None,
            "depth": coded_values(table, depth) if depth else np.nan,
        }
        parts.append(pd.DataFrame(part))
        runs.append(described)
        runs_so_far += len(described)
    note_each("Dates such as 7/9/2024 were read month first (--day-first changes that) in", assumed)
    points, run_table = pd.concat(parts, ignore_index=True), pd.concat(runs, ignore_index=True)
    points["cover"] = _cover(tables, cover, cover_scale) if cover else np.nan
    located = np.isfinite(points["lon"] + points["lat"]).to_numpy()
    run_table["unplaced"] = np.bincount(points["run"], ~located, len(run_table)).astype(int)
    if not located.any():
        raise InputError(f"{source_of(tables[0], 'The tracks')}: no row has a position. Check the columns.")
    points = points if located.all() else points[located]
    # A row with no time keeps its place after the row before it.
    order = np.lexsort((points["time"].groupby(points["run"]).ffill().fillna(-np.inf), points["run"]))
    heights = any(find_column(table, _HEIGHT_NAMES) for table in tables) and columns.depth in (None, *_HEIGHT_NAMES)
    depth_sign = -1.0 if heights or (points["depth"] < 0).sum() > (points["depth"] > 0).sum() else 1.0
    return TrackPoints(*_split_at_pauses(points.iloc[order].reset_index(drop=True), run_table), bool(cover), depth_sign)


def _column(table: pd.DataFrame, named: str | None, usual: Sequence[str]) -> str | None:
    return require_column(table, named, "The tracks") if named else find_column(table, usual)


def _lonlat(table: pd.DataFrame, columns: TrackColumns, crs: Any) -> FloatArray:
    source = source_of(table, "The tracks")
    if hasattr(table, "crs") and not table.geom_type.dropna().isin(["Point", "MultiPoint"]).all():
        raise InputError(f"{source} holds lines or polygons, but tracks must be points. Check the file and layer.")
    xy, own = positions_of(table, x_field=columns.x, y_field=columns.y, crs=crs)
    if own is None:
        if (np.abs(xy) > (180, 90)).any():
            raise InputError(f"{source} has x and y but no CRS. Name it with --crs, such as --crs EPSG:32610.")
        note("Columns x and y are read as longitude and latitude. Name another CRS with --crs.")
    return xy if own is None or own is LONLAT else to_lonlat(xy, own)


def _times(table: pd.DataFrame, columns: TrackColumns, day_first: bool | None) -> tuple[FloatArray, bool]:
    """Seconds, NaN where unknown; and whether the order of day and month was assumed."""
    # R turns a damaged byte-order mark into a prefix such as 'ï..' on the first name.
    marked = [name for name in table.columns if re.fullmatch(r".{1,3}\.\.time", str(name))]
    time, date = _column(table, columns.time, (*_TIME_NAMES, *marked)), _column(table, columns.date, _DATE_NAMES)
    # Washington DNR is known to write the month first.
    trusted = bool(find_column(table, ["trk"]) and find_column(table, ["video"]))
    assumed = []

    def dates(texts: list[str]) -> FloatArray:
        seconds, guessed = parse_dates(texts, day_first)
        assumed.append(guessed and not trusted)
        return seconds

    first = "" if time is None or table[time].isna().all() else as_text(table[time].loc[table[time].notna()].iloc[0])
    if time and first and has_date(first) and not (date and first.startswith(("1899", "1900"))):
        return parsed_values(table, time, dates), any(assumed)
    day = parsed_values(table, date, dates) if date else np.full(len(table), np.nan)
    if not time or not first:
        return day, any(assumed)
    if re.fullmatch(r"\d{1,4}(\.\d{1,2})?", first):
        clock = coded_values(table, time)  # Seconds from a logger's start.
    else:
        clock = parsed_values(table, time, parse_clock_times)
    if np.isnan(day).all():
        known = ~np.isnan(clock)
        clock[known] = np.unwrap(clock[known], period=DAY)
        # Negative, so that it is never taken for a date.
        return clock - 1e6 * DAY, False
    # Sheets often give the date once, on the first row of the day.
    return pd.Series(day).ffill().to_numpy() // DAY * DAY + clock, any(assumed)


def _labels(table: pd.DataFrame, column: str | None, default: str) -> tuple[Any, list[str]]:
    if column is None:
        return np.zeros(len(table), int), [default]
    codes, distinct = pd.factorize(table[column], use_na_sentinel=False)
    merged, names = pd.factorize(np.array([as_text(value) for value in distinct], dtype=object))
    return merged[codes], list(names)


def _runs(table: pd.DataFrame, columns: TrackColumns, time: FloatArray) -> tuple[Any, pd.DataFrame]:
    source = source_of(table, "The tracks")
    stem = PurePath(source).stem
    dnr = _DNR_FILE.fullmatch(stem)
    if (site_column := _column(table, columns.site, SITE_NAMES)) and table[site_column].isna().any():
        note(f"{source}: blank cells of '{site_column}' take the site above them.")
        table = table.assign(**{site_column: table[site_column].ffill()})
    site, sites = _labels(table, site_column, dnr[1] if dnr else "")
    name, names = _labels(table, _column(table, columns.transect, _TRANSECT_NAMES), stem)
    if "" in names:
        place = place_of(table, int(np.argmax(name == names.index(""))))
        note(f"{source}: rows with no transect id, from {place} on, are listed as a track with no name.")
    named = _column(table, columns.occasion, ["occasion"])
    if named or not (time > -1e5 * DAY).any():
        in_name = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", stem)
        occasion, occasions = _labels(table, named or find_column(table, ["year"]), in_name[0] if in_name else "")
    else:
        seconds = pd.Series(time).groupby(name).ffill().bfill().ffill().to_numpy()
        occasion, years = pd.factorize(seconds.astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970)
        occasions = [str(year) for year in years]
    run, keys = pd.factorize((site * len(occasions) + occasion) * len(names) + name)
    site, occasion, name = np.unravel_index(keys, (len(sites), len(occasions), len(names)))
    described = {"site": np.take(sites, site), "occasion": np.take(occasions, occasion), "name": np.take(names, name)}
    return run, pd.DataFrame({key: values.tolist() for key, values in described.items()} | {"source": source})


def _quality(table: pd.DataFrame, column: str) -> FloatArray:
    codes = np.nan_to_num(coded_values(table, column))
    if (wrong := ~np.isin(codes, (1, 0, -1))).any():
        problem = (
            "is not 1 (good), 0 (poor) or -1 (off transect). Recode it, or rename a column that means something else."
        )
        raise refuse_value(table, column, int(wrong.argmax()), problem)
    return codes


def _check_one_scale(name: str, tables: Sequence[pd.DataFrame], values: list[FloatArray]) -> None:
    most = np.array([np.nanmax(part, initial=0) for part in values])
    if most.max() > 1 and (low := (most > 0) & (most <= 1)).any():
        raise InputError(
            f"'{name}' reaches {most.max():g} in {source_of(tables[int(most.argmax())], 'one table')} but never "
            f"passes 1 in {source_of(tables[int(low.argmax())], 'another')}. Put them on one scale, or confirm with "
            "--cover-scale percent."
        )


def _split_at_pauses(points: pd.DataFrame, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """After a long pause the boat has been elsewhere, so what follows is a run of its own."""
    run = points["run"].to_numpy()
    resumed = np.append(False, (np.diff(points["time"]) > _LONGEST_PAUSE_S) & (np.diff(run) == 0))
    if not resumed.any():
        return points, runs
    parent = np.sort(np.append(runs.index, run[resumed]))
    runs = runs.iloc[parent].reset_index(drop=True)
    runs["unplaced"] *= np.diff(parent, prepend=-1) > 0
    return points.assign(run=run + np.cumsum(resumed)), runs


def _cover(tables: Sequence[pd.DataFrame], names: Sequence[str], scale: str | None) -> FloatArray:
    """The largest of the named columns at each point."""
    found = {name: [find_column(table, [name]) for table in tables] for name in names}
    for index, table in enumerate(tables):
        if not any(columns[index] for columns in found.values()):
            require_column(table, names[0], "The tracks")
    absent = [name for name, columns in found.items() if not any(columns)]
    if typos := [name for name in absent if plain_name(name) not in _DNR_SPECIES]:
        raise InputError(
            f"No track file has a column '{typos[0]}'. The first has: {listed(tables[0].columns, most=25)}."
        )
    note_each("No track file has these cover columns", absent)
    shares = []
    for name, columns in found.items():
        pairs = list(zip(tables, columns, strict=True))
        values = np.concatenate([cover_values(t, c, scale) if c else np.full(len(t), np.nan) for t, c in pairs])
        percent = any(says_percent(table, column) for table, column in pairs if column)
        if scale is None and not percent:
            _check_one_scale(name, tables, np.split(values, np.cumsum([len(table) for table in tables])[:-1]))
        shares.append(values / full_cover(f"'{name}'", np.nanmax(values, initial=0), scale, says_percent=percent))
    return np.fmax.reduce(shares)
