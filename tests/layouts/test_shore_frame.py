import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import transectkit as tk
from tests.shapes import SAMPLE, U_LINE, layer


def test_pieces_are_joined_cut_and_accounted_for():
    lines = [[(0, 0), (700, 0)], [(700, 0), (700, 1650)], [(5000, 0), (5300, 0)]]
    frame = tk.cut_shoreline(layer([shapely.LineString(line) for line in lines]).to_crs(3857), 1000)
    assert frame.summary.iloc[0, 2:].tolist() == pytest.approx([2, 2650, 2000, 650], abs=0.01)
    assert frame.segments.to_crs(layer(U_LINE).crs).length.to_numpy() == pytest.approx(1000, abs=0.2)


@pytest.mark.parametrize(("side", "ground"), [("both", U_LINE.buffer(80)), ("left", shapely.Polygon(U_LINE.coords))])
def test_sites_share_the_ground_of_an_inlet_without_overlap(side, ground):
    sites = tk.cut_shoreline(layer(U_LINE), U_LINE.length / 4, width=80, side=side).sites
    assert sites.area.sum() == pytest.approx(sites.union_all().area, rel=1e-6)
    assert ground.difference(sites.union_all()).area < 0.01 * ground.area
    assert (
        sites.union_all().intersection(shapely.box(-200, -490, 200, 200)).difference(ground).area < 0.01 * ground.area
    )


@pytest.mark.parametrize("design", ["srs", "grts"])
@pytest.mark.parametrize(("options", "new"), [({}, 2), ({"scheme": "fixed"}, 0), ({"correlation": 0.8}, 6)])
def test_rotation_replaces_its_share_and_keeps_the_core(design, options, new):
    frame = tk.cut_shoreline(gpd.read_file(SAMPLE / "shoreline.shp"), 1000, strata="stratum")
    rotation = tk.plan_rotation(
        frame, {"narrow": 10, "wide": 4}, [2025, 2026], design=design, core=["narrow_07"], rng=1, **options
    )
    counts = rotation.schedule.query("occasion == 2026 and stratum != 'wide'")["status"].value_counts()
    assert (counts["core"], counts.get("new", 0), counts["kept"]) == (1, new, 10 - new)
    assert rotation.strata[["sites", "length_m"]].sum().tolist() == pytest.approx(
        frame.summary[["sites", "length_m"]].sum().tolist()
    )
    assert rotation.strata["method"].tolist() == ["census", "linear", "linear"]


@pytest.mark.parametrize("design", ["srs", "grts"])
def test_every_site_is_as_likely_as_any_in_a_later_year(design):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"site": np.arange(23), "x": 1000 * rng.random(23) ** 3, "y": 1000 * rng.random(23)})
    drawn = pd.concat(
        tk.plan_rotation(frame, 6, [1, 2, 3], design=design, fraction=0.5, rng=seed).schedule for seed in range(300)
    )
    shares = drawn.query("occasion == 3")["site"].value_counts() / 300
    assert np.abs(shares - 6 / 23).max() < 3.5 * np.sqrt(6 * 17 / 23**2 / 300)
    with pytest.raises(tk.InputError, match="23 sites, fewer than the 24"):
        tk.plan_rotation(frame, 24, [1])


def test_the_puget_shoreline_goes_through_to_transects(run, shared, tmp_path):
    path = shared / "data/puget/shorezone_shoreline_only.shp"
    run("frame", path, "--length", 1000, "--width", 120, "--formats", "gpkg,csv", "-o", tmp_path / "frame")
    strata = pd.read_csv(tmp_path / "frame/strata.csv").iloc[0]
    whole = pyproj.Geod(ellps="WGS84").geometry_length(gpd.read_file(path).to_crs(4326).geometry[0])
    assert (strata["length_m"], strata["frame_m"] + strata["leftover_m"]) == pytest.approx((whole, whole), rel=1e-9)
    assert strata["frame_m"] == pytest.approx(1000 * strata["sites"])
    run(
        "rotate",
        tmp_path / "frame/design.gpkg",
        "-n",
        50,
        "--years",
        "2025-2026",
        "--design",
        "grts",
        "--seed",
        1,
        "--formats",
        "gpkg",
        "-o",
        tmp_path / "years",
    )
    result = run(
        "transects",
        tmp_path / "years/sites_2025.gpkg",
        "-n",
        10,
        "--seed",
        1,
        "--formats",
        "gpkg",
        "-o",
        tmp_path / "plan",
    )
    assert "derived" not in result.stderr
    assert tk.read_layout(tmp_path / "plan").sites["n"].tolist() == [10] * 50
