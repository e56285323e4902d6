"""`transectkit rotate`."""

import datetime
import re
from pathlib import Path
from typing import Any

import click

import transectkit as tk
from transectkit.cli import _options as shared
from transectkit.cli._inputs import by_name, comma_list, read_design, read_tables
from transectkit.cli._run import Outcome, runs
from transectkit.errors import InputError


@click.command(
    short_help="Choose each year's sites.",
    epilog=shared.example("rotate frame/design.gpkg -n 50 --years 2025-2034 --design grts --seed 1 -o rotation"),
)
@click.argument("frame", type=shared.PATH)
@click.option(
    "-n", "n", multiple=True, required=True, metavar="N", help="Sites a year in each stratum: one number, or A=12,B=18."
)
@click.option("--years", default="5", metavar="YEARS", help="Such as 2025-2034, or how many from now. Default: 5.")
@click.option("--design", type=click.Choice(["srs", "grts"], case_sensitive=False), default="srs", help="Default: srs.")
@click.option(
    "--scheme", type=click.Choice(["rotating", "fixed", "redrawn"]), default="rotating", help="Default: rotating."
)
@click.option("--fraction", type=float, help="Share of sites replaced each year. Default: 0.2.")
@click.option("--correlation", type=float, help="Replace the optimal share for this year-to-year correlation.")
@shared.strata
@click.option("--core", multiple=True, metavar="SITES", help="Ids of sites to visit every year.")
@shared.together(
    shared.seed,
    shared.undated_table_options,
    shared.crs,
    shared.layer,
    shared.site_field,
    shared.output_options("csv, gpkg, html"),
)
@runs
def rotate(
    frame: Path,
    n: tuple[str, ...],
    years: str,
    core: tuple[str, ...],
    seed: int | None,
    sheet: shared.Sheets,
    crs: str | None,
    layer: str | None,
    **options: Any,
) -> Outcome:
    """Select sites from FRAME by stratum, and plan the years. Each year's sites go straight into transects."""
    if (sites := read_design(frame, layer)) is None:
        labels = (options["strata"], options["site_field"])
        (sites,) = read_tables(
            frame, sheet=sheet, columns=options["columns"], crs=crs, layer=layer, kinds=(None,), labels=labels
        )
    rotation = tk.plan_rotation(
        sites,
        by_name(",".join(n), "-n", one_for_all=True),
        _years(years),
        core=comma_list(core),
        rng=seed,
        crs=crs,
        **options,
    )
    visits = rotation.schedule.assign(new=rotation.schedule["status"] == "new").groupby(
        ["occasion", "stratum"], as_index=False
    )
    return Outcome(rotation, visits.agg(n=("site", "size"), new=("new", "sum")))


def _years(text: str) -> list[int]:
    if re.fullmatch(r"\d{1,3}", text):
        return [datetime.date.today().year + ahead for ahead in range(int(text))]
    if span := re.fullmatch(r"(\d{4})[-:](\d{4})", text):
        return list(range(int(span[1]), int(span[2]) + 1))
    if not re.fullmatch(r"\d{4}(\s*,\s*\d{4})*", text):
        raise InputError(f"--years takes a span such as 2025-2034, a list of years, or a count; not '{text}'.")
    return sorted(map(int, text.split(",")))
