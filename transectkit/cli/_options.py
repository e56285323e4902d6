"""Options that several commands share, so that one idea has one name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path, readable=False)
Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def output_options(formats: str) -> Decorator:
    return together(
        click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="Folder for the results."),
        click.option("--formats", metavar="LIST", help=f"Comma list of {formats}. Default: all."),
        click.option("--overwrite", is_flag=True, help="Replace earlier results in that folder."),
        click.option("--json", "as_json", is_flag=True, help="Print the results as JSON."),
    )


seed = click.option("--seed", type=int, help="Seed for the draw. Default: a new one, printed and recorded.")
crs = click.option("--crs", metavar="CRS", help="CRS of any input that has none, such as EPSG:32610.")
crs_out = click.option("--crs-out", metavar="CRS", help="CRS of the layers written. Default: the input's.")
layer = click.option("--layer", metavar="NAME", help="Layer to read, if the file has several.")
site_field = click.option("--site-field", metavar="COLUMN", help="Column of site ids. Default: 'site' or the like.")
median = together(
    click.option("--median", type=PATH, metavar="LINES", help="Median lines. Default: derived from each outline."),
    click.option("--median-layer", metavar="NAME", help="Layer of the median lines, if their file has several."),
)
layout_options = together(
    seed,
    crs,
    crs_out,
    layer,
    site_field,
    output_options("gpkg, shp, geojson, gpx, kml, csv, qgis, html, pdf"),
)
