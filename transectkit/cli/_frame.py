"""`transectkit frame`."""

from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._run import Outcome, runs


@click.command(
    short_help="Cut a shoreline into a frame of sites.",
    epilog=shared.example("frame shoreline.shp --length 1000 --width 150 -o frame"),
)
@click.argument("shoreline", type=shared.PATH)
@click.option("--length", type=float, required=True, metavar="METRES", help="Length of each segment.")
@click.option("--width", type=float, metavar="METRES", help="Give each a site polygon, out to this far from the shore.")
@click.option(
    "--side", type=click.Choice(["both", "left", "right"]), default="both", help="Of the line. Default: both."
)
@shared.strata
@click.option("--seed", "_seed", type=int, hidden=True)
@shared.together(
    shared.layer_options, shared.crs, shared.crs_out, shared.layer, shared.output_options(shared.LAYOUT_FORMATS)
)
@runs
def frame(
    shoreline: Path, crs: str | None, crs_out: str | None, layer: str | None, _seed: int | None, **options: Any
) -> Outcome:
    """Cut SHORELINE into equal segments, and keep account of what is left over."""
    layout = tk.cut_shoreline(tk.read_layer(shoreline, layer=layer, kind="lines", crs=crs), **options)
    return Outcome(layout if crs_out is None else layout.to_crs(crs_out), layout.summary)
