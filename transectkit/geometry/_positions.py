"""The positions of a table's rows, from its geometry or its coordinate columns."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from transectkit._columns import (
    find_column,
    number_values,
    parsed_values,
    place_of,
    refuse_value,
    require_column,
    source_of,
)
from transectkit._types import FloatArray
from transectkit.errors import InputError, listed
from transectkit.geometry._ground import LONLAT, parse_crs
from transectkit.geometry._layers import layer_crs
from transectkit.parsing._angles import parse_angles

# Field programmes write these for a missing value.
MISSING_CODES = (-9999.0, -99.0)
_LON_NAMES = ("lon", "longitude", "long", "lng", "lon_dd", "long_dd", "longitude_dd", "decimal_longitude", "gps_lon")
_LAT_NAMES = ("lat", "latitude", "lat_dd", "latitude_dd", "decimal_latitude", "gps_lat")
_X_NAMES = ("x", "easting", "east", "x_m", "utm_e", "utm_x", "point_x", "xcoord")
_Y_NAMES = ("y", "northing", "north", "y_m", "utm_n", "utm_y", "point_y", "ycoord")


def positions_of(
    table: pd.DataFrame, *, x_field: str | None = None, y_field: str | None = None, crs: Any = None
) -> tuple[FloatArray, pyproj.CRS | None]:
    """Rows of (x, y), NaN where missing, and their CRS. That is None for x and y columns with no `crs`."""
    source = source_of(table, "The table")
    if hasattr(table, "crs") and x_field is None and y_field is None:
        geometries = table.geometry.to_numpy()
        present = ~(shapely.is_missing(geometries) | shapely.is_empty(geometries))
        xy = np.full((len(table), 2), np.nan)
        xy[present] = shapely.get_coordinates(shapely.centroid(geometries[present]))
        return xy, layer_crs(table, "points")
    x_column = require_column(table, x_field, source) if x_field else find_column(table, _LON_NAMES + _X_NAMES)
    y_column = require_column(table, y_field, source) if y_field else find_column(table, _LAT_NAMES + _Y_NAMES)
    if x_column is None or y_column is None:
        raise InputError(
            f"{source} has no columns of longitude and latitude, or x and y. Name them with --x-field and "
            f"--y-field. Its columns are: {listed(table.columns, most=25)}."
        )
    given = None if crs is None else parse_crs(crs)
    spelled = table[x_column].dropna().astype(str).head(20).str.contains(r"[EW°]|\dd").any() if x_field else False
    if not (spelled or find_column(table[[x_column]], _LON_NAMES) or (given and given.is_geographic)):
        xy = np.column_stack([number_values(table, column) for column in (x_column, y_column)])
        return np.where(xy == MISSING_CODES[0], np.nan, xy), given
    lonlat = np.column_stack([_degrees(table, x_column, "EW", 360), _degrees(table, y_column, "NS", 90)])
    # A receiver with no fix reports 0, 0.
    lonlat[(lonlat == 0).all(axis=1)] = np.nan
    return lonlat, given if given and given.is_geographic else LONLAT


def _degrees(table: pd.DataFrame, column: str, hemispheres: str, most: float) -> FloatArray:
    if pd.api.types.is_numeric_dtype(table[column]):
        degrees = number_values(table, column)
    else:
        degrees = parsed_values(table, column, lambda texts: parse_angles(texts, hemispheres))
    # -99 is a real longitude, so only a latitude can be missing by that code.
    degrees[np.isin(degrees, MISSING_CODES) & (np.abs(degrees) > most)] = np.nan
    if (wrong := np.abs(degrees) > most).any():
        raise refuse_value(
            table, column, int(wrong.argmax()), f"is over {most:g} degrees. Check that the columns are not swapped."
        )
    return degrees


def as_layer(table: pd.DataFrame, crs: Any = None) -> gpd.GeoDataFrame:
    """A layer as it is; a table as points, from its coordinate columns."""
    if isinstance(table, gpd.GeoDataFrame):
        return table
    xy, own = positions_of(table, crs=crs)
    if (blank := np.isnan(xy).any(axis=1)).any():
        raise InputError(
            f"{source_of(table, 'The table')}, {place_of(table, blank.argmax())} has no position. Add one."
        )
    layer = gpd.GeoDataFrame(table, geometry=shapely.points(xy), crs=own)
    layer.attrs = dict(table.attrs)
    return layer
