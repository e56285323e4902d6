"""`transectkit distance`."""

from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._run import Outcome, runs


@click.command(
    short_help="Estimate density by distance sampling.",
    epilog=shared.example("distance sightings.csv --truncation 40 --area-m2 2500000 -o density"),
)
@click.argument("table", type=shared.PATH)
@click.option("--truncation", type=float, metavar="METRES", help="Leave out detections beyond this. Default: none.")
@click.option("--model", type=click.Choice(["half-normal", "hazard-rate"]), help="Default: the lower AIC.")
@click.option("--area-m2", type=float, help="The region's area, for abundance.")
@click.option(
    "--length-unit", type=click.Choice(["m", "km"]), default="m", help="Of the transects' lengths. Default: m."
)
@shared.together(shared.confidence, shared.sheet, shared.output_options("csv, html"))
@runs
def distance(table: Path, sheet: str | None, **options: Any) -> Outcome:
    """Line-transect density from TABLE: a row a detection, with transect, length_m and distance_m.

    A transect with no detection needs a row with a blank distance.
    """
    from transectkit.report._tables import plain_text

    fit = tk.estimate_density(tk.read_table(table, sheet=sheet), **options)
    return Outcome(fit, fit.estimates, closing=f"\n{plain_text(fit.models)}", extra={"detection": fit.models})
