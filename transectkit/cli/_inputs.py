"""Reading the inputs that several commands take."""

import re
from pathlib import Path
from typing import Any

import transectkit as tk
from transectkit.errors import InputError


def read_sites(
    sites: Path | None,
    layer: str | None,
    median: Path | None,
    median_layer: str | None,
    crs: str | None,
    *,
    stored_lines: bool = False,
) -> tuple[Any, Any]:
    """With `stored_lines`, a GeoPackage of `sites` that has `median_lines` too brings them along."""
    from transectkit.io._stored_layers import has_layers

    if stored_lines and sites is not None and median is None and has_layers(sites, "sites", "median_lines"):
        median, median_layer = sites, "median_lines"
    return (
        None if sites is None else tk.read_layer(sites, layer=layer, kind="polygons", crs=crs),
        None if median is None else tk.read_layer(median, layer=median_layer, kind="lines", crs=crs),
    )


def read_beds(paths: tuple[Path, ...], layer: str | None, crs: str | None) -> dict[str, Any]:
    """Bed maps by occasion: the year in each file's name, or else that name."""
    from transectkit.io._rasters import RASTER_DRIVERS

    beds: dict[str, Any] = {}
    for path in paths:
        year = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", path.stem)
        label = year[0] if year else path.stem
        if label in beds:
            raise InputError(
                f"Two bed maps are of occasion '{label}'. Merge them, or put each one's own year in its name."
            )
        raster = path.suffix.lower() in RASTER_DRIVERS
        beds[label] = (
            tk.read_raster(path, crs=crs) if raster else tk.read_layer(path, layer=layer, kind="polygons", crs=crs)
        )
    return beds


def comma_list(values: tuple[str, ...]) -> list[str]:
    """An option that may be repeated, or given once with commas."""
    return [part.strip() for value in values for part in value.split(",") if part.strip()]


def read_points(path: Path, *, crs: str | None, layer: str | None = None, kind: str | None = "points") -> Any:
    """A layer, or a table with coordinate columns as a layer of points."""
    from transectkit.geometry._positions import as_layer
    from transectkit.io._read_tracks import read_records

    return as_layer(read_records(path, layer=layer, crs=crs, kind=kind), crs)


def read_sample(path: Path, *, sheet: str | None = None, layer: str | None = None, crs: str | None = None) -> Any:
    """A stored design as a Layout; any other file as a table or a layer."""
    from transectkit.io._read_tracks import read_records
    from transectkit.io._stored_layers import has_layers

    if layer is None and has_layers(path, "waypoints"):
        return tk.read_layout(path)
    return read_records(path, sheet=sheet, layer=layer, crs=crs, kind=None)


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in comma_list((text,))]
    except ValueError:
        raise InputError(f"{option} takes numbers, not '{text}'.") from None


def by_name(text: str | None, option: str, *, one_for_all: bool = False) -> Any:
    """'A=12,B=18' as a mapping. A name may hold commas."""
    if text is None:
        return None
    if one_for_all and re.fullmatch(r"\s*-?\d+\s*", text):
        return int(text)
    pair = r"\s*(.+?)\s*=\s*(-?\d*\.?\d+)\s*(?:,|$)"
    if re.sub(pair, "", text) or not text:
        raise InputError(f"{option} takes {'a whole number, or ' * one_for_all}a list such as A=12,B=18; not '{text}'.")
    return {name: float(value) for name, value in re.findall(pair, text)}


def read_history(history: Path | bool | None) -> Any:
    return tk.read_table(history) if isinstance(history, Path) else bool(history)
