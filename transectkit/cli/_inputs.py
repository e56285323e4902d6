"""Reading the inputs that several commands take."""

import re
from pathlib import Path
from typing import Any

import transectkit as tk
from transectkit.errors import InputError


def read_sites(
    sites: Path | None, layer: str | None, median: Path | None, median_layer: str | None, crs: str | None
) -> tuple[Any, Any]:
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
        label = year[0] if year and year[0] not in beds else path.stem
        if label in beds:
            raise InputError(f"Two bed maps are named '{label}'. Put each one's year in its name.")
        raster = path.suffix.lower() in RASTER_DRIVERS
        beds[label] = (
            tk.read_raster(path, crs=crs) if raster else tk.read_layer(path, layer=layer, kind="polygons", crs=crs)
        )
    return beds


def comma_list(values: tuple[str, ...]) -> list[str]:
    """An option that may be repeated, or given once with commas."""
    return [part.strip() for value in values for part in value.split(",") if part.strip()]
