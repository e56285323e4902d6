"""The points to be kriged: their plane, values and covariates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from transectkit._columns import (
    as_text,
    find_column,
    in_time_order,
    measured_values,
    number_values,
    optional_numbers,
    optional_text,
    place_of,
    refuse_value,
    require_column,
    source_of,
    text_values,
)
from transectkit._status import statuses
from transectkit._types import FloatArray
from transectkit.errors import InputError, listed, note
from transectkit.geometry._ground import Ground, convert, fits_crs, to_lonlat, true_course
from transectkit.geometry._positions import positions_of
from transectkit.geometry._raster import Raster, values_at


@dataclass(frozen=True)
class Plane:
    """Metres to work in: the points' own CRS where it is true to 0.1%, as gstat would use it, else a local one."""

    crs: Any
    ground: Ground | None = None
    metres: float = 1.0

    @classmethod
    def for_points(cls, xy: FloatArray, crs: pyproj.CRS | None) -> "Plane":
        if crs is None:
            return cls(None)
        if crs.is_projected:
            unit = crs.axis_info[0].unit_conversion_factor
            if np.abs(metres_per_unit(xy.mean(axis=0), crs) / unit - 1).max() < 1e-3:
                return cls(crs, None, unit)
        return cls(crs, Ground.around(to_lonlat(xy, crs)))

    def of(self, xy: FloatArray) -> FloatArray:
        return xy * self.metres if self.ground is None or self.crs is None else self.ground.from_crs(xy, self.crs)


def metres_per_unit(at: FloatArray, crs: pyproj.CRS) -> FloatArray:
    """Ground metres for a step of one unit in x, and in y."""
    step = 1e-4 if crs.is_geographic else 1.0
    return true_course(to_lonlat(np.array([at, at]), crs), to_lonlat(at + step * np.eye(2), crs))[1] / step


@dataclass(frozen=True)
class Observations:
    """`xy` is in the points' CRS, `values` are as measured, and `transects` is None for points not on tracks."""

    xy: FloatArray
    values: FloatArray
    covariates: FloatArray
    transects: Any
    sites: Any
    plane: Plane
    support_m2: float


def gather_observations(
    table: pd.DataFrame, value: str, covariates: Sequence[str | Raster], occasion: Any, support: float | None, crs: Any
) -> Observations:
    source = source_of(table, "The points")
    table = _one_occasion(
        table if table.attrs.get("indexed_by_line") else table.reset_index(drop=True), as_text(occasion), source
    )
    xy, own = positions_of(table, crs=crs)
    if own is None and not (np.abs(xy) > (180, 90)).any():
        note(f"{source} names no CRS, so x and y are taken as metres. If they are degrees, add --crs EPSG:4326.")
    values = measured_values(table, require_column(table, value, source))
    values[~np.isin(statuses(table), ["", "sampled"])] = np.nan
    full = optional_numbers(table, ["size_m"]) ** 2
    if support is None and (full > 0).any():
        support, searched = float(np.nanmedian(full)), np.fmin(optional_numbers(table, ["area_m2"]), full)
        note(
            f"Values are taken as counts, and scaled to quadrats of {support:g} m2. Quadrats over half cut are left "
            "out. For other values, give --support 1."
        )
        values = values * support / np.where((searched > 0) & ~(searched < 0.5 * full), searched, np.nan)
    if support is not None and not 0 < support < np.inf:
        raise InputError("--support must be an area above 0.")
    placed: Any = ~np.isnan(xy).any(axis=1)
    terms = covariate_values(table, np.where(placed[:, None], xy, 0), own, covariates)
    kept = placed & ~np.isnan(values) & ~np.isnan(terms).any(axis=1)
    if kept.sum() < 2:
        raise InputError(f"{source} has under two points with a position, a value and any covariates. Check --value.")
    if not kept.all():
        first = (
            place_of(table, kept.argmin())
            if table.attrs.get("indexed_by_line")
            else f"feature {table.index[kept.argmin()] + 1}"
        )
        note(
            f"{source}: {(~kept).sum():,} points, from {first} on, were not sampled or lack a position, value or "
            "covariate, and are left out."
        )
    tracks = optional_text(table, ["transect"])[kept]
    sites = optional_text(table, ["site"])[kept]
    transects = sites + "/" + tracks if 1 < len(set(tracks)) <= kept.sum() / 2 else None
    return Observations(
        xy[kept], values[kept], terms[kept], transects, sites, Plane.for_points(xy[kept], own), support or 1.0
    )


def _one_occasion(table: pd.DataFrame, wanted: str, source: str) -> pd.DataFrame:
    column = find_column(table, ["occasion", "year"])
    labels = np.full(len(table), "") if column is None else text_values(table[column])
    occasions = in_time_order(labels.tolist())
    if wanted and wanted not in (*occasions, "all"):
        raise InputError(f"{source} has no occasion '{wanted}'. It has: {listed(occasions, most=20) or 'none'}.")
    if len(occasions) < 2 or wanted == "all":
        return table
    if not wanted:
        note(
            f"{source} has several occasions; the last, {occasions[-1]}, is used. Choose with --occasion, or pool "
            "them with --occasion all."
        )
    return table[labels == (wanted or occasions[-1])]


def covariate_values(
    table: pd.DataFrame | None, xy: FloatArray, crs: Any, covariates: Sequence[str | Raster]
) -> FloatArray:
    columns: list[FloatArray] = [np.empty((len(xy), 0))]
    for covariate in covariates:
        if isinstance(covariate, Raster):
            if crs is None:
                raise InputError("A covariate raster needs points with a CRS. Name it with --crs.")
            columns.append(values_at(covariate, to_lonlat(xy, crs)))
        elif table is None:
            raise InputError(f"A map needs covariate '{covariate}' everywhere. Give it as a raster, or use --at.")
        else:
            columns.append(number_values(table, require_column(table, covariate, "The targets")))
    return np.column_stack(columns)


def target_positions(targets: pd.DataFrame, plane: Plane, crs: Any) -> FloatArray:
    """Targets in the points' CRS. A table of x and y is taken to be in it already."""
    xy, own = positions_of(targets, crs=crs)
    if (blank := np.isnan(xy).any(axis=1)).any():
        raise refuse_value(
            targets, targets.columns[0], int(blank.argmax()), "has no position. Add one, or remove the row."
        )
    if own is not None and plane.crs is None:
        raise InputError("The targets have a CRS but the points have none. Name theirs with --crs.")
    if own is None and plane.crs is not None and not fits_crs(xy, plane.crs):
        raise InputError(
            f"{source_of(targets, 'The targets')}: x and y are not in the points' CRS. Name theirs with --crs."
        )
    return xy if own is None else convert(xy, own, plane.crs)
