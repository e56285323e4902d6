"""`transectkit impact`."""

from pathlib import Path

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._inputs import comma_list
from transectkit.cli._run import Outcome, runs


@click.command(
    short_help="Test an impact: before-after or BACI.",
    epilog=shared.example("impact area/estimates.csv --first-after 2024 --impact-sites cove,marina -o impact"),
)
@click.argument("table", type=shared.PATH)
@shared.area_value
@click.option(
    "--first-after", metavar="OCCASION", help="First occasion after the impact. Default: the column `period`."
)
@click.option(
    "--impact-sites", multiple=True, metavar="SITES", help="The rest are controls. Default: the column `treatment`."
)
@click.option(
    "--method",
    multiple=True,
    metavar="NAME",
    help="mixed, sites, sites_welch, mixed_additive, times, times_welch or all.",
)
@shared.together(shared.confidence, shared.sheet, shared.output_options("csv, html"))
@runs
def impact(
    table: Path,
    value: str,
    first_after: str | None,
    impact_sites: tuple[str, ...],
    method: tuple[str, ...],
    confidence: float,
    sheet: str | None,
) -> Outcome:
    """Compare before with after in TABLE, at one site, at several, or against controls.

    The default treats sites as replicates where there are several.
    """
    from transectkit.estimation._impact import impact_visits
    from transectkit.outputs._table_files import Tables
    from transectkit.report._tables import IMPACT_COLUMNS

    values, sites = tk.read_table(table, sheet=sheet), comma_list(impact_sites)
    results = tk.estimate_impact(
        values, value, method=comma_list(method), first_after=first_after, impact_sites=sites, confidence=confidence
    )
    report = Tables(
        {"impact": results},
        lambda pages: pages.impact_page(results, impact_visits(values, value, first_after, sites), value),
    )
    return Outcome(report, results, IMPACT_COLUMNS, value=value)
