"""The files for a study of transect or quadrat designs."""

from pathlib import Path
from typing import Any

from transectkit.io._write_tables import write_csv
from transectkit.simulation._transect_study import Simulation

FORMATS = ("csv", "html")


def write_files(result: Any, folder: Path, formats: set[str]) -> None:
    transects = isinstance(result, Simulation)
    tables = (
        {"area": result.area, "change": result.change, "advice": result.advice}
        if transects
        else {"quadrats": result.cases}
    )
    for name, table in tables.items():
        if len(table):
            write_csv(table, folder / f"{name}.csv")
    if "html" in formats:
        from transectkit.report._simulation_report import write_quadrat_report, write_simulation_report

        (write_simulation_report if transects else write_quadrat_report)(result, folder / "report.html")
