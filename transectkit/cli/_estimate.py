"""`transectkit estimate`."""

from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._inputs import read_surveys
from transectkit.cli._run import Outcome, runs


@click.command(
    short_help="Estimate cover and area at each site.",
    epilog=shared.example("estimate measured/transects.csv --variance all -o area"),
)
@click.argument("table", type=shared.PATH)
@shared.history
@shared.unrun
@shared.estimate_options
@runs
def estimate(table: Path, history: Path | bool | None, sheet: shared.Sheets, **options: Any) -> Outcome:
    """Estimate cover and area, with SE and interval, for each site and occasion in the transect TABLE."""
    from transectkit.outputs._estimate_files import SiteResults
    from transectkit.report._tables import AREA_COLUMNS

    transects, past, hints = read_surveys(table, history, sheet, options)
    estimates = tk.estimate_area(transects, history=past, **options)
    return Outcome(
        SiteResults(transects, hints, options["lengths"], options["confidence"], estimates), estimates, AREA_COLUMNS
    )
