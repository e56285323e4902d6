import json

import pandas as pd
import pytest

from tests.shapes import SAMPLE

REGION = ("region", SAMPLE / "site_estimates.csv", "--strata", SAMPLE / "strata.csv")


def test_trend_reads_every_year_that_region_wrote(run, browse, tmp_path):
    assert "shaky" in run(*REGION, "-o", tmp_path / "region").stderr
    assert "false trends" in run("trend", tmp_path / "region/region.csv", "-o", tmp_path / "trend").stderr
    trends = pd.read_csv(tmp_path / "trend/trend.csv").set_index("stratum")
    assert trends["n"].tolist() == [6, 6, 6]
    assert trends["slope"]["total"] == pytest.approx(trends["slope"][["narrow", "wide"]].sum())
    assert trends["note"].str.contains("region_trend.csv").all()
    report = browse(tmp_path / "region/report.html").inner_text("body")
    assert ("The region's total in 2024" in report, "own swings" in report) == (True, True)


def test_region_finds_the_sample_coasts_decline_and_plan_takes_its_model(run, tmp_path):
    run(*REGION, "--formats", "csv", "-o", tmp_path)
    trend = pd.read_csv(tmp_path / "region_trend.csv").set_index("stratum")
    assert trend.index.tolist() == ["narrow", "wide", "total"]
    # The synthetic beds were made to shrink by about 4% a year.
    assert trend["relative"]["total"] == pytest.approx(-0.04, abs=0.005)
    assert trend["p_value"]["total"] < 1e-6
    model = ("--correlation", trend["correlation"]["narrow"], "--drift", trend["drift"]["narrow"])
    alone, pooled = (
        json.loads(run("plan", "trend", "--cv", 0.1, "--decline", 0.15, *options, "--json").stdout)["results"][0]
        for options in ((), ("--sites", 15, *model))
    )
    assert pooled["power"] > alone["power"] + 0.2


def test_skalskis_slope_is_an_option_and_is_named(run, tmp_path):
    assert "published figures" in run(*REGION, "--change", "slope", "-o", tmp_path).stderr
    assert "slope through the origin" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_area_unit_changes_what_is_shown_and_not_what_is_stored(run, tmp_path):
    printed = run(*REGION, "--area-unit", "acres", "-o", tmp_path).stdout.splitlines()
    acres = pd.read_csv(tmp_path / "region.csv")["area_m2"][0] / (66 * 660 * 0.3048**2)
    assert float(printed[1].split()[printed[0].split().index("area_acres")]) == pytest.approx(acres, rel=0.005)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (" acres (95%" in report, "area_ha" in report) == (True, False)


def test_run_json_names_a_nested_command_and_its_unit(run, tmp_path):
    run("plan", "trend", "--cv", 0.1, "--area-unit", "km2", "--formats", "csv", "-o", tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["command"], record["options"]["area_unit"]) == ("plan trend", "km2")


def test_a_frame_goes_through_two_seasons_to_a_regional_total(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gpkg, csv = ("--formats", "gpkg", "-o"), ("--formats", "csv", "-o")
    run("frame", SAMPLE / "shoreline.shp", "--length", 2000, "--width", 100, *gpkg, "frame")
    run(
        "rotate",
        "frame/design.gpkg",
        "-n",
        4,
        "--years",
        "2025-2026",
        "--seed",
        1,
        "--formats",
        "gpkg,csv",
        "-o",
        "years",
    )
    for year in (2025, 2026):
        run("transects", f"years/sites_{year}.gpkg", "-n", 4, *gpkg, f"plan{year}")
        # The frame's own sites stand in for the beds, so cover is total.
        run("overlay", f"plan{year}", "frame/design.gpkg", "--layer", "sites", *csv, f"desk{year}")
    tables = (pd.read_csv(f"desk{year}/transects.csv").assign(occasion=year) for year in (2025, 2026))
    pd.concat(tables).to_csv("transects.csv", index=False)
    run("estimate", "transects.csv", *csv, "area")
    run("region", "area/estimates.csv", "--strata", "years/strata.csv", *csv, "region")
    assert pd.read_csv("region/region.csv")["area_m2"].to_numpy() == pytest.approx(59_923 * 200, rel=0.01)
