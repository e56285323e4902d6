"""The result of every layout: named GIS layers and the seed that drew them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import pyproj
import shapely

from transectkit.errors import InputError, note_each
from transectkit.geometry._axis import Axis
from transectkit.geometry._ground import parse_crs, reproject
from transectkit.geometry._sites import Site, prepare_sites

# Quadrats may come with the transects that they lie along, so they are looked for first.
UNIT_LAYERS = ("quadrats", "points", "transects", "segments")
# Whole-number columns of the transects that only some designs fill.
OPTIONAL_COUNTS = ("stratum", "start")
_NAME_BYTES = 10


@dataclass(frozen=True)
class Layout:
    """A sampling design on the ground.

    Attributes
    ----------
    layers
        GeoDataFrames by the names that they have in `design.gpkg`. Each is an attribute too, as in
        `layout.transects`.
    seed
        The seed that draws this layout again.
    """

    layers: Mapping[str, gpd.GeoDataFrame]
    seed: int | None = None

    def __getattr__(self, name: str) -> gpd.GeoDataFrame:
        layers = self.__dict__.get("layers", {})
        if name not in layers:
            raise AttributeError(f"This layout has no layer '{name}'. It has: {', '.join(layers)}.")
        return layers[name]

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(layer)} {name}" for name, layer in self.layers.items())
        return f"<Layout: {counts}; seed {self.seed}>"

    @property
    def kind(self) -> str:
        """The name of the layer that holds the sampling units."""
        return next(name for name in UNIT_LAYERS if name in self.layers)

    @property
    def crs(self) -> pyproj.CRS:
        return self.layers[self.kind].crs

    def to_crs(self, crs: Any) -> "Layout":
        """The same layout with its layers in another CRS."""
        target = parse_crs(crs)
        return Layout({name: in_crs(layer, target) for name, layer in self.layers.items()}, self.seed)


def in_crs(layer: gpd.GeoDataFrame, crs: pyproj.CRS) -> gpd.GeoDataFrame:
    moved = reproject(layer.geometry.to_numpy(), layer.crs, crs)
    return gpd.GeoDataFrame(pd.DataFrame(layer.drop(columns=layer.geometry.name)), geometry=moved, crs=crs)


def require_transects(layout: Layout, use: str) -> None:
    if not {"sites", "median_lines", "transects"} <= set(layout.layers):
        raise InputError(f"{use} needs a design made by the transects command, but this one holds {layout.kind}.")


def stored_axes(layout: Layout) -> dict[str, tuple[Site, Axis]]:
    """Each site with the very axis that its transects were drawn on."""
    lines = dict(zip(layout.median_lines["site"], layout.median_lines.geometry, strict=True))
    axes = {}
    for site in prepare_sites(layout.sites, "site")[0]:
        if site.id not in lines:
            raise InputError(f"The design has no median line for site '{site.id}'. Use the file as it was written.")
        vertices = site.ground.from_crs(shapely.get_coordinates(lines[site.id]), layout.median_lines.crs)
        axes[site.id] = (site, Axis(vertices))
    return axes


def carried_columns(layer: gpd.GeoDataFrame, ours: Iterable[str], skip: Iterable[str | None] = ()) -> pd.DataFrame:
    """A layer's own columns, under names that fit a shapefile and clash with none of `ours`."""
    taken = {name.casefold() for name in (*ours, "fid", "geom", "geometry")}
    carried, renamed = {}, []
    for column in layer.columns:
        values = layer[column]
        if column == layer.geometry.name or column in skip or values.isna().all():
            continue
        stem = re.sub(r"\W", "_", str(column)) or "column"
        name, copy = _cut(stem, _NAME_BYTES), 1
        while name.casefold() in taken:
            copy += 1
            name = f"{_cut(stem, _NAME_BYTES - 1 - len(str(copy)))}_{copy}"
        taken.add(name.casefold())
        if name != column:
            renamed.append(f"{column} -> {name}")
        if not pd.api.types.is_numeric_dtype(values):
            values = values.astype(object).map(str, na_action="ignore")
        carried[name] = values.reset_index(drop=True)
    note_each("Columns were renamed, to be unique within a shapefile's 10 characters", renamed)
    return pd.DataFrame(carried, index=range(len(layer)))


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")
