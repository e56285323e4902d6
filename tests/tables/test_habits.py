"""A clean table and any mix of habits give the same result, or a refusal that names the column."""

import json
import os
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

from tests.conftest import assert_options_exist
from tests.shapes import layer
from tests.tables.habits import HABITS, HEADERS, Sheet, foreign_header, save
from transectkit.cli import main

MIXES = int(os.environ.get("TRANSECTKIT_TEST_MIXES", "12"))
YEARS = (2021, 2022, 2023)
STRATA = "stratum,method,sites\nInner,linear,30\nOuter,linear,20\n"


def crossed(**levels):
    return pd.DataFrame(product(*levels.values()), columns=list(levels))


def with_blank(values):
    return np.where(np.arange(len(values)) == 5, np.nan, values)


def transects(rng):
    table = crossed(site=["North", "South"], year=YEARS[:2], transect=["T1", "T2", "T3", "T4", "T5"])
    table["length_m"] = rng.integers(100, 200, len(table))
    table["cover_m"] = rng.integers(5, 95, len(table))
    table["site_m2"] = np.where(table["site"] == "North", 20_000, 30_000)
    return Sheet(table, ["site", "year"], "transect", ["length_m", "cover_m"])


def tracks(rng):
    table = crossed(site=["Bay"], year=YEARS[:2], transect=["T1", "T2", "T3"], step=range(12))
    table["lat"], table["lon"] = 48.0001 + 1e-4 * table.pop("step"), -123.003 + 1e-3 * (table.index // 12 % 3)
    table["depth"], table["grass"] = with_blank(rng.uniform(1, 4, len(table)).round(2)), rng.integers(0, 2, len(table))
    return Sheet(table, ["site", "year", "transect"], None, ["grass"])


def quadrats(rng):
    table = crossed(year=YEARS[:2], site=["A", "B"], transect=[1, 2], quadrat=[1, 2, 3])
    table = table.assign(weight=500, count=with_blank(rng.integers(0, 60, len(table))))
    return Sheet(table, ["year", "site", "transect"], "quadrat", ["count"])


def soundings(rng):
    table = crossed(year=YEARS[:2], quadrat=range(1, 13))
    table["lat"], table["lon"] = (np.tile(start + rng.random(12) / 700, 2).round(6) for start in (48, -123.003))
    table["count"] = with_blank(rng.integers(0, 60, len(table)))
    return Sheet(table, ["year"], "quadrat", ["count"])


def places(rng):
    table = soundings(rng).table[:12].drop(columns=["year", "count"]).rename(columns={"quadrat": "name"})
    return Sheet(table, [], "name", [])


def sightings(rng):
    table = crossed(stratum=["Inner", "Outer"], transect=[1, 2, 3], visit=[1, 2], seen=range(6)).drop(columns="seen")
    table = table.assign(
        length_m=400 + 50 * table["transect"], distance_m=np.abs(rng.normal(0, 9, len(table))).round(1)
    )
    return Sheet(table, ["stratum", "transect", "visit"], None, ["distance_m"])


def site_estimates(rng):
    table = crossed(year=YEARS, stratum=["Inner", "Outer"], site=["S1", "S2", "S3", "S4"])
    table = table.assign(area_m2=rng.integers(2000, 9000, len(table)), se_m2=rng.integers(100, 500, len(table)))
    return Sheet(table, ["year", "stratum"], "site", ["area_m2"])


def series(rng):
    table = crossed(site=["North", "South"], year=range(2018, 2024))
    return Sheet(table.assign(area_m2=rng.integers(2000, 9000, len(table))), ["site"], "year", ["area_m2"])


def visits(rng):
    table = crossed(site=["C1", "C2", "C3", "I1", "I2"], year=range(2020, 2024))
    table["treatment"] = np.where(table["site"] < "I", "control", "impact")
    return Sheet(table.assign(count=with_blank(rng.integers(20, 60, len(table)))), ["site"], "year", ["count"])


def pilot(rng):
    table = crossed(year=YEARS, station=["P1", "P2", "P3", "P4"], quadrat=[1, 2, 3])
    return Sheet(
        table.assign(count=with_blank(rng.integers(0, 60, len(table)))), ["year", "station"], "quadrat", ["count"]
    )


def strata(rng):
    table = pd.DataFrame({"stratum": list("ABCDE"), "sites": rng.integers(20, 90, 5), "sd": rng.integers(2, 9, 5)})
    return Sheet(table, [], "stratum", ["sites"])


def site_list(rng):
    table = crossed(stratum=["Inner", "Outer"], site=range(6)).assign(site=[f"S{k}" for k in range(12)])
    return Sheet(table.assign(site_m2=rng.integers(2000, 9000, 12)), ["stratum"], "site", ["site_m2"], ("stratum",))


# The table, the options, and the columns of the results to compare.
COMMANDS = {
    "measure": (tracks, "--sites {}/site.gpkg --bearing 0 --cover grass", "length_m cover_m deepest"),
    "estimate": (transects, "", "n area_m2 se_m2"),
    "change": (transects, "", "change_m2 se_m2"),
    "model": (transects, "--stations 40", "area_m2"),
    "simulate": (transects, "-n 5 --design srs --replicates 20 --changes none --workers 1 --seed 1", "true_m2"),
    "summarize": (quadrats, "--value count --percentiles 50", "estimate se n"),
    "krige": (soundings, "--value count --sites {}/site.gpkg --cell 40 --method idw", "mean total"),
    "points": (places, "-n 4 --seed 1", "units pielou"),
    "distance": (sightings, "--model half-normal", "estimate se"),
    "region": (site_estimates, "--strata {}/strata.csv", "area_m2 se_m2"),
    "trend": (series, "", "slope se"),
    "impact": (visits, "--value count --first-after 2022 --method sites", "estimate se"),
    "plan stations": (pilot, "--value count --effect 5 --stations 6", "power var_within"),
    "plan allocation": (strata, "-n 40", "n total_se"),
    "rotate": (site_list, "-n 3 --years 2025-2026 --seed 1", "n new"),
}  # fmt: skip


@pytest.mark.parametrize("command", COMMANDS)
def test_no_mix_of_habits_silently_changes_a_result(command, tmp_path):
    make, options, compared = COMMANDS[command]
    layer(shapely.box(-123.0035, 48.0, -123.0005, 48.0015), ["Bay"], crs=4326).to_file(tmp_path / "site.gpkg")
    (tmp_path / "strata.csv").write_text(STRATA)

    def run(path):
        arguments = [*command.split(), str(path), *(part.format(tmp_path) for part in options.split())]
        common = ["--json", "--formats", "csv", "--overwrite", "-o", str(tmp_path / "out")]
        result = CliRunner().invoke(main, arguments + common, catch_exceptions=False)
        assert_options_exist(arguments, result.stderr)
        return result

    def numbers(result):
        return pd.DataFrame(json.loads(result.stdout)["results"])[compared.split()].to_numpy(float)

    clean = make(np.random.default_rng(1))
    clean.table.to_csv(tmp_path / "clean.csv", index=False)
    expected = numbers(run(tmp_path / "clean.csv"))
    for seed in range(MIXES):
        rng, sheet = np.random.default_rng([seed, len(command)]), replace(clean, table=clean.table.copy(), headers={})
        habits = [habit for habit in HABITS if rng.random() < 0.45]
        for habit in habits:
            habit(sheet, rng)
        result, mix = run(save(sheet, tmp_path, rng)), f"seed {seed}: {[habit.__name__ for habit in habits]}"
        unknown = [header for column, header in sheet.headers.items() if header == HEADERS.get(column, [""])[-1]]
        if result.exit_code:
            assert foreign_header in habits and unknown[0] in result.stderr, f"{mix}\n{result.stderr}"
        elif not (numbers(result).shape == expected.shape and np.allclose(numbers(result), expected, 1e-5, 1e-6, True)):
            # A column that may be a group, and repeats no row, can only be pointed out.
            assert unknown and f"'{unknown[0]}'" in " ".join(json.loads(result.stdout)["notes"]), (
                f"{mix}\n{result.stderr}"
            )
