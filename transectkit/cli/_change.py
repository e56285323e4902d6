"""`transectkit change`."""

from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._inputs import read_surveys
from transectkit.cli._run import Outcome, runs
from transectkit.errors import note


@click.command(
    short_help="Test for change between occasions.",
    epilog=shared.example("change measured/transects.csv --before 2022 --after 2024 -o change"),
)
@click.argument("table", type=shared.PATH)
@click.option("--before", metavar="OCCASION", help="Compare with this occasion. Default: each with the next.")
@click.option("--after", metavar="OCCASION", help="The later occasion to compare.")
@click.option(
    "--match",
    type=click.Choice(["both", "id", "position", "none"]),
    default="both",
    help="What makes a transect a repeat. Default: both its id and its position.",
)
@click.option(
    "--tolerance", type=float, default=20.0, metavar="METRES", help="Farthest that a repeat may lie. Default: 20."
)
@click.option(
    "--compare",
    type=click.Choice(["auto", "fractions", "metres"]),
    default="auto",
    help="What is compared on repeats. Default: metres of cover if the outline was redrawn, and otherwise fractions, "
    "as DNR does.",
)
@shared.history
@shared.unrun
@shared.estimate_options
@runs
def change(
    table: Path,
    before: str | None,
    after: str | None,
    match: str,
    tolerance: float,
    compare: str,
    history: Path | bool | None,
    sheet: shared.Sheets,
    **options: Any,
) -> Outcome:
    """Compare the occasions in the transect TABLE, site by site. Three or more give a trend too."""
    from transectkit.outputs._estimate_files import SiteResults
    from transectkit.report._tables import CHANGE_COLUMNS, TREND_COLUMNS, for_reading, plain_text

    transects, past, hints = read_surveys(table, history, sheet, options)
    pairing: dict[str, Any] = {"match": match, "tolerance": tolerance, "compare": compare}
    changes = tk.estimate_change(transects, before=before, after=after, **pairing, **options)
    trends = tk.estimate_site_trend(transects, **pairing, **options)
    if history:
        note("--history sharpens the areas only. A test of change needs each survey to speak for itself.")
    estimates = tk.estimate_area(transects, history=past, **options)
    return Outcome(
        SiteResults(transects, hints, options["lengths"], options["confidence"], estimates, changes, trends),
        changes,
        CHANGE_COLUMNS,
        f"\nTrend a year\n{plain_text(for_reading(trends.head(200), TREND_COLUMNS))}" if len(trends) else "",
        {"trend": trends},
    )
