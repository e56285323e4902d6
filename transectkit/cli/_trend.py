"""`transectkit trend`."""

from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._run import Outcome, runs


@click.command(
    short_help="Test a trend over years.",
    epilog=shared.example("trend region/region.csv --alternative decline -o trend"),
)
@click.argument("table", type=shared.PATH)
@shared.area_value
@click.option("--by", metavar="COLUMN", help="A trend for each class of this column. Default: site or stratum.")
@click.option(
    "--alternative", type=click.Choice(["two-sided", "decline", "increase"]), default="two-sided", show_default=True
)
@shared.together(shared.confidence, shared.sheet, shared.output_options("csv, html"))
@runs
def trend(table: Path, value: str, by: str | None, sheet: str | None, **options: Any) -> Outcome:
    """Fit and test a straight line through the yearly values in TABLE, such as region.csv or estimates.csv."""
    from transectkit.estimation._trend import yearly_series
    from transectkit.outputs._table_files import Tables

    values = tk.read_table(table, sheet=sheet, text_columns=[by])
    trends = tk.estimate_trend(values, value, by=by, **options)
    return Outcome(
        Tables({"trend": trends}, lambda pages: pages.trend_page(trends, yearly_series(values, value, by)[1], value)),
        trends,
        value=value,
    )
