"""The files for a rotation."""

from pathlib import Path

from transectkit.io._stored_layers import write_geopackage
from transectkit.layouts._rotation import Rotation
from transectkit.outputs import _table_files

FORMATS = ("csv", "gpkg", "html")


def write_files(rotation: Rotation, folder: Path, formats: set[str]) -> None:
    tables = {"schedule": rotation.schedule, "strata": rotation.strata}
    _table_files.write_files(_table_files.Tables(tables, lambda pages: pages.rotation_page(rotation)), folder, formats)
    if "gpkg" in formats and rotation.layers:
        write_geopackage(rotation.layers, folder / "sites.gpkg")
        for year, visits in rotation.schedule.groupby("occasion"):
            layers = {
                name: layer.merge(visits[["site", "stratum", "status"]]) for name, layer in rotation.layers.items()
            }
            write_geopackage(layers, folder / f"sites_{year}.gpkg")
