"""`transectkit quadrats`."""

from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._inputs import read_sites
from transectkit.cli._run import Outcome, runs
from transectkit.errors import InputError


@click.command(
    short_help="Lay out square quadrats in sites, or along transects.",
    epilog=shared.example(
        "quadrats reach.shp --size 0.5 --design sys --starts 3 --spacing-along 8 --spacing-across 4 -o out",
        "quadrats plan/design.gpkg --size 1 --per-transect 5 -o out",
    ),
)
@click.argument("sites", type=shared.PATH)
@click.option("--size", type=float, required=True, metavar="METRES", help="Side of a quadrat.")
@click.option("-n", "n", type=int, help="Quadrats for each site.")
@click.option(
    "--design",
    type=click.Choice(["srs", "str", "sys", "grts"], case_sensitive=False),
    help="Default: sys with a spacing, starts or transects; otherwise grts.",
)
@click.option("--spacing", type=float, metavar="METRES", help="For sys: distance between quadrats, in place of -n.")
@click.option("--spacing-along", type=float, metavar="METRES", help="That distance along the axis.")
@click.option("--spacing-across", type=float, metavar="METRES", help="That distance across the axis.")
@shared.starts
@shared.spares
@shared.median
@click.option("--bearing", type=float, metavar="DEGREES", help="A straight grid that runs along this true bearing.")
@click.option("--per-transect", type=int, metavar="K", help="SITES is a design.gpkg: put K on each transect.")
@click.option("--on-transects", is_flag=True, help="SITES is a design.gpkg: space them along its transects.")
@shared.together(shared.layer_options, shared.layout_options)
@runs
def quadrats(
    sites: Path,
    median: Path | None,
    median_layer: str | None,
    spacing: float | None,
    spacing_along: float | None,
    spacing_across: float | None,
    per_transect: int | None,
    on_transects: bool,
    seed: int | None,
    crs: str | None,
    crs_out: str | None,
    layer: str | None,
    **options: Any,
) -> Outcome:
    """Lay out square quadrats in the polygons of SITES, with tape and GPS positions.

    Writes the same bundle as transects, and a data sheet that summarize reads back.
    """
    along, across = (spacing if value is None else value for value in (spacing_along, spacing_across))
    if per_transect is not None or on_transects:
        if (
            median
            or spacing_along
            or spacing_across
            or options["n"]
            or options["spares"]
            or options["starts"] != 1
            or options["bearing"] is not None
        ):
            raise InputError("Along transects, give only --size, --design, and --per-transect or --spacing.")
        layout = tk.lay_out_transect_quadrats(
            tk.read_layout(sites),
            size=options["size"],
            n=per_transect,
            spacing=spacing,
            design=options["design"] or "sys",
            rng=seed,
        )
    elif (along is None) != (across is None):
        raise InputError("Give both --spacing-along and --spacing-across, or --spacing for the two.")
    else:
        both = None if along is None or across is None else (along, across)
        layout = tk.lay_out_quadrats(
            *read_sites(sites, layer, median, median_layer, crs, stored_lines=options["bearing"] is None),
            spacing=both,
            rng=seed,
            **options,
        )
    return Outcome(layout if crs_out is None else layout.to_crs(crs_out), layout.summary)
