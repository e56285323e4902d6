"""`transectkit region`."""

from pathlib import Path

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._run import Outcome, runs
from transectkit.errors import note


@click.command(
    short_help="Expand site estimates to a region.",
    epilog=shared.example("region area/estimates.csv --strata rotation/strata.csv -o region"),
)
@click.argument("estimates", type=shared.PATH)
@click.option("--strata", type=shared.PATH, required=True, metavar="TABLE", help="Columns stratum, method and sites.")
@click.option(
    "--site-strata",
    type=shared.PATH,
    metavar="TABLE",
    help="Each site's stratum. Default: in ESTIMATES, or schedule.csv beside the strata.",
)
@shared.together(shared.confidence, shared.sheet, shared.output_options("csv, html"))
@runs
def region(estimates: Path, strata: Path, site_strata: Path | None, confidence: float, sheet: str | None) -> Outcome:
    """Stratum and regional totals from the site ESTIMATES, with their adjustment and change."""
    from transectkit._columns import find_column
    from transectkit.report._tables import REGION_CHANGE_COLUMNS, REGION_COLUMNS, for_reading, plain_text

    table = tk.read_table(estimates, sheet=sheet)
    if site_strata is None and not find_column(table, ["stratum"]) and strata.with_name("schedule.csv").exists():
        site_strata = strata.with_name("schedule.csv")
        note(f"Each site's stratum comes from {site_strata}.")
    memberships = None if site_strata is None else tk.read_table(site_strata)
    result = tk.estimate_region(table, tk.read_table(strata), site_strata=memberships, confidence=confidence)
    closing = f"\n{plain_text(for_reading(result.changes, REGION_CHANGE_COLUMNS))}" if len(result.changes) else ""
    return Outcome(result, result.totals, REGION_COLUMNS, closing, {"change": result.changes})
