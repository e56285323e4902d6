"""The files for results that are tables and a report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from transectkit.io._write_tables import write_csv

FORMATS = ("csv", "html")


@dataclass(frozen=True)
class Tables:
    """`page` is given the module of programme reports, which loads only if a report is wanted."""

    tables: Mapping[str, pd.DataFrame]
    page: Callable[[Any], Any]


def write_files(result: Any, folder: Path, formats: set[str]) -> None:
    tables = result if isinstance(result, Tables) else _as_tables(result)
    for name, table in tables.tables.items():
        if len(table):
            write_csv(table, folder / f"{name}.csv")
    if "html" in formats:
        from transectkit.report import _programme_reports

        tables.page(_programme_reports).write(folder / "report.html")


def _as_tables(result: Any) -> Tables:
    if hasattr(result, "totals"):
        tables = {"region": result.totals, "region_change": result.changes, "region_trend": result.trend}
        return Tables(tables, lambda pages: pages.region_page(result))
    return Tables({"density": result.estimates, "detection": result.models}, lambda pages: pages.distance_page(result))
