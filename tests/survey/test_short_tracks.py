import numpy as np
import pandas as pd
import pytest
import shapely

import transectkit as tk
from tests.shapes import BOX, CENTRE_LINE, LOCAL, layer

STATIONS = np.arange(50.0, 1000, 100)
# The bed runs from offset -70 to between -30 and 10, and so holds 6 ha.
EDGES = -10 + 20 * np.cos(2 * np.pi * STATIONS / 1000)


def tracks(year, start=-105, end=105, poor_below=-np.inf, retreat=0):
    offsets = np.arange(start, end + 0.1, 0.5)
    fixes = [
        {
            "transect": n,
            "year": year,
            "x": x,
            "y": offsets,
            "grass": 1 * ((offsets >= -70) & (offsets < edge - retreat)),
        }
        for n, (x, edge) in enumerate(zip(STATIONS, EDGES, strict=True))
    ]
    return pd.concat(map(pd.DataFrame, fixes)).assign(video=lambda table: 1 * (table["y"] >= poor_below))


def measure(*years, site=BOX):
    return tk.measure_tracks(pd.concat(years), layer(site), layer(CENTRE_LINE), cover="grass", crs=LOCAL, design="sys")


def test_whole_tracks_get_no_flag_and_no_further_column():
    survey = measure(tracks(2024, -99, 99))
    assert (len(survey.quality), {"unrun_m", "profile"} & set(survey.transects)) == (0, set())


@pytest.mark.parametrize(
    ("fault", "flag", "metres"),
    [({"end": 40}, "short", 60), ({"start": -80, "end": 20}, "short", 100), ({"poor_below": -50}, "poor_video", 50)],
)
def test_short_tracks_are_flagged_and_bounded(fault, flag, metres):
    survey = measure(tracks(2024, **fault))
    assert (survey.quality["flag"] == flag).sum() == 10
    assert survey.transects.filter(["unrun_m", "unseen_m"]).to_numpy() == pytest.approx(metres, abs=0.1)
    (row,) = tk.estimate_area(survey.transects, variance="v2").itertuples()
    assert row.most_m2 - row.least_m2 == pytest.approx(1000 * metres, rel=0.01)
    assert row.ci_low_m2 < 60_000 < row.ci_high_m2
    assert f"missed {metres / 200:.0%} of the ground" in row.note


def test_ground_not_run_may_be_called_bare_or_alike():
    table = measure(tracks(2024, -80, 20)).transects
    assert tk.estimate_area(table, unrun="bare")["design_m2"][0] == pytest.approx(60_000, rel=0.01)
    assert tk.estimate_area(table, unrun="alike")["design_m2"][0] == pytest.approx(120_000, rel=0.01)


def test_the_far_side_of_an_island_counts_as_not_run_but_the_island_does_not():
    site = BOX.difference(shapely.box(-1, 30, 1001, 60))
    assert measure(tracks(2024, end=35), site=site).transects["unrun_m"].tolist() == pytest.approx([40] * 10, abs=0.1)


def test_a_gap_between_two_runs_was_not_run():
    halves = [tracks(2024, end=-20).assign(segment=1), tracks(2024, start=20).assign(segment=2)]
    assert measure(*halves).transects["unrun_m"].tolist() == pytest.approx([40] * 10, abs=0.1)


@pytest.mark.parametrize("fault", [{"start": -80, "end": 20}, {"start": -50}, {"end": -20}, {"poor_below": -50}])
def test_a_short_repeat_is_no_change(fault):
    table = measure(tracks(2022), tracks(2023), tracks(2024, **fault)).transects
    (row,) = tk.estimate_change(table, before=2023, after=2024).itertuples()
    assert row.change_m2 == pytest.approx(0, abs=100)
    assert "the ground that every run saw" in row.note
    assert tk.estimate_site_trend(table)["slope_m2"][0] == pytest.approx(0, abs=100)


@pytest.mark.parametrize("unrun", ["unknown", "bare"])
def test_a_short_repeat_still_shows_a_retreat(unrun):
    table = measure(tracks(2023), tracks(2024, -80, 20, retreat=8)).transects
    (row,) = tk.estimate_change(table, unrun=unrun).itertuples()
    assert (row.change_m2, row.relative) == pytest.approx((-8000, -8 / 60), rel=0.03)


def test_short_transects_that_cannot_be_held_to_one_ground_are_warned_of():
    apart = pd.concat([measure(tracks(2023)).transects, measure(tracks(2024, end=40)).transects], ignore_index=True)
    assert "measure the occasions together" in tk.estimate_change(apart)["note"][0]
    assert "can pass for change" in tk.estimate_change(apart, match="none")["note"][0]


def test_a_wide_site_keeps_the_edge_of_a_bed_that_was_run_only_just_past():
    wide = shapely.box(0, -500, 1000, 500)
    table = measure(tracks(2023, -73, 13), tracks(2024, -73, 13, retreat=8), site=wide).transects
    assert tk.estimate_change(table)["change_m2"][0] == pytest.approx(-8000, rel=0.03)


def test_a_bed_that_lies_beyond_the_common_ground_is_named():
    notes = [tk.estimate_change(measure(tracks(2023), tracks(2024, end=end)).transects)["note"][0] for end in (-40, 40)]
    assert ["part of the bed lies beyond" in note for note in notes] == [True, False]


def test_change_on_ground_called_alike_is_the_difference_of_the_areas():
    table = measure(tracks(2023), tracks(2024, -80, 20)).transects
    (row,) = tk.estimate_change(table, unrun="alike").itertuples()
    assert row.change_m2 == pytest.approx(60_000, rel=0.01)
    assert "like the rest" in row.note


def test_a_profile_that_was_cut_short_is_not_used():
    table = measure(tracks(2023), tracks(2024, end=40)).transects
    table["profile"] = table["profile"].str.rsplit(" ", n=1).str[0]
    assert "measure the occasions together" in tk.estimate_change(table)["note"][0]


def test_the_reports_headline_gives_the_bounds(run, tmp_path):
    rows = {"length_m": 100, "cover_m": [50, 60, 70], "unrun_m": 100, "site_m2": 200_000}
    pd.DataFrame(rows).to_csv(tmp_path / "transects.csv", index=False)
    run("estimate", tmp_path / "transects.csv", "-o", tmp_path / "out")
    assert "anything from 6.00 ha to 16.0 ha" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
