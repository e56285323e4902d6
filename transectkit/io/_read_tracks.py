"""Reading field tracks from tables, GPX files, point layers and folders of them."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import pandas as pd

from transectkit._progress import progress
from transectkit.errors import InputError, note_each
from transectkit.io._read_layers import read_layer
from transectkit.io._read_tables import TABLE_SUFFIXES, read_table
from transectkit.io._text_files import check_file

PathLike = str | os.PathLike[str]
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".kml", ".kmz", ".gdb", ".zip", ".fgb")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".xml")


def read_tracks(
    paths: PathLike | Iterable[PathLike],
    *,
    sheet: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    text_columns: Iterable[str | None] = (),
) -> list[pd.DataFrame]:
    """A table for each file of points, with the file's own columns, ready for `measure_tracks`.

    `paths` may name CSV, Excel and GPX files, point layers, folders (searched to any depth) and wildcards.
    """
    named = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    files = {file.resolve(): file for path in named for file in _expand(Path(path))}
    text_columns = list(text_columns)
    return [
        read_records(file, sheet=sheet, layer=layer, crs=crs, text_columns=text_columns)
        for file in progress(list(files.values()), "Reading tracks")
    ]


def read_records(
    path: Path,
    *,
    sheet: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    kind: str | None = "points",
    text_columns: Iterable[str | None] = (),
) -> pd.DataFrame:
    """One file as a table or a layer, whichever it is."""
    if path.suffix.lower() == ".gpx":
        return _read_gpx(path)
    if path.suffix.lower() in (*_LAYER_SUFFIXES, ".json"):
        return read_layer(path, layer=layer, kind=kind, crs=crs)
    return read_table(path, sheet=sheet, text_columns=text_columns)


def _expand(path: Path) -> list[Path]:
    # The Windows shell leaves wildcards to the program.
    if not path.exists() and set(path.name) & set("*?") and (matches := sorted(path.parent.glob(path.name))):
        return matches
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return [path]
    children = [
        child
        for child in sorted(path.rglob("*"))
        if (child.is_file() or child.suffix.lower() == ".gdb")
        and not any(part.startswith((".", "~$")) for part in child.relative_to(path).parts)
        and child.parent.suffix.lower() != ".gdb"
    ]
    # Results of an earlier run may lie among the tracks.
    results = [child.parent for child in children if child.name == "run.json"]
    readable = [
        child
        for child in children
        if child.suffix.lower() in (*TABLE_SUFFIXES, *_LAYER_SUFFIXES, ".gpx", ".xls")
        and not any(folder != path and folder in child.parents for folder in results)
        and not child.stem.lower().startswith("readme")
    ]
    if not readable:
        raise InputError(f"{path} holds no track files (CSV, Excel, GPX or point layers). Check the folder.")
    others = sorted(set(children) - set(readable))
    note_each(f"{path}: not read as tracks", (c.relative_to(path) for c in others if c.suffix.lower() not in _SIDECARS))
    return readable


def _read_gpx(path: Path) -> pd.DataFrame:
    """Track points with their tracks' names, and every field and extension as a column."""
    check_file(path)
    try:
        root = ET.parse(path).getroot()
    except (ET.ParseError, ValueError) as error:
        raise InputError(f"{path} is not valid GPX ({error}). Export it again.") from None
    rows = []
    tracks = root.findall("{*}trk")
    names = [(track.findtext("{*}name") or "").strip() for track in tracks]
    for number, (track, name) in enumerate(zip(tracks, names, strict=True), 1):
        if not name or names.count(name) > 1:
            name = (name or path.stem) + f"_{number}" * (len(tracks) > 1)
        rows += [{"transect": name} | _gpx_fields(point) for point in track.iterfind("{*}trkseg/{*}trkpt")]
    rows = rows or [_gpx_fields(point) for point in root.iterfind("{*}wpt")]
    if not rows:
        raise InputError(f"{path} has no track points or waypoints. Export the recorded track, not a route.")
    table = pd.DataFrame(rows)
    table.attrs["source"] = str(path)
    return table


def _gpx_fields(point: ET.Element) -> dict[str, str | None]:
    leaves = {
        field.tag.rpartition("}")[2]: field.text for field in point.iter() if field is not point and not len(field)
    }
    return leaves | {"lon": point.get("lon"), "lat": point.get("lat")}
