import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import transectkit as tk
from tests.shapes import BOX, CENTRE_LINE, LOCAL, layer


@pytest.fixture
def plan():
    return tk.lay_out_transects(layer(BOX), layer(CENTRE_LINE), n=4, design="sys", midpoints=True, spares=2, rng=1)


def test_overlapping_beds_count_once_and_spares_not_at_all(plan):
    beds = layer(
        [shapely.box(0, 0, 500, 300), shapely.box(300, -20, 700, 50), shapely.box(0, 0, 200, 10)], year=[1, 1, 2]
    )
    survey = tk.overlay_beds(plan, beds.to_crs(4326))
    assert survey.transects["cover_m"].to_numpy() == pytest.approx([100, 120, 70, 0, 10, 0, 0, 0], abs=0.05)
    drawn = survey.layers["tracks"].assign(metres=lambda tracks: tracks.length).groupby("class")["metres"].sum()
    assert drawn[["cover", "no cover"]].tolist() == pytest.approx([300, 1300], abs=0.1)


def test_raster_of_percentages_with_gaps(run, plan, tmp_path):
    values = np.zeros((40, 160), "uint8")
    values[:10, :100], values[10:20, :50], values[30:] = 100, 40, 255
    grid = {"height": 40, "width": 160, "transform": rasterio.Affine(5, 0, 0, 0, -5, 100), "crs": LOCAL}
    with rasterio.open(tmp_path / "beds_2020.tif", "w", count=1, dtype="uint8", nodata=255, **grid) as file:
        file.write(values, 1)
    tk.save(plan, tmp_path / "plan", formats="gpkg")
    result = run("overlay", tmp_path / "plan/design.gpkg", tmp_path / "beds_2020.tif", "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/transects.csv")
    assert table["cover_m"].to_numpy() == pytest.approx([70, 50, 0, 0], abs=0.7)
    assert set(table["occasion"]) == {2020}
    assert "count as bare" in result.stderr


def dense_plan(folder, sites, lines):
    """Midpoints, since a random start adds up to 1.5% of sampling error where a bed hugs a site's end."""
    return tk.lay_out_transects(
        gpd.read_file(folder / sites), gpd.read_file(folder / lines), n=500, design="sys", midpoints=True
    )


def test_bend_needs_area_true_lengths(shared):
    folder = shared / "data/bend"
    table = tk.overlay_beds(
        dense_plan(folder, "site.gpkg", "median_line.gpkg"), gpd.read_file(folder / "bed.gpkg")
    ).transects
    assert tk.estimate_area(table)["fraction"][0] == pytest.approx(0.375, abs=0.002)
    assert tk.estimate_area(table, lengths="raw")["fraction"][0] == pytest.approx(0.5, abs=0.002)


def test_tampa_beds_come_back_at_their_true_area(shared):
    folder = shared / "data/tampa"
    beds = {path.stem[-4:]: gpd.read_file(path) for path in folder.glob("beds_*.gpkg")}
    estimates = tk.estimate_area(tk.overlay_beds(dense_plan(folder, "sites.gpkg", "median_lines.gpkg"), beds).transects)
    truth = pd.read_csv(folder / "true_area.csv", dtype={"year": str}).rename(columns={"year": "occasion"})
    both = truth[truth["veg_area_m2"] > 1e4].merge(estimates, how="left")
    error = (both["area_m2"] / both["veg_area_m2"] - 1).abs()
    assert error.max(skipna=False) < 0.005


def test_synthetic_beds_on_crooked_shores_come_back_at_their_true_area(shared):
    plan = dense_plan(shared / "data/puget", "sites.shp", "median_lines.shp")
    sites = plan.sites.to_crs(LOCAL)
    shores = gpd.read_file(shared / "data/puget/median_lines.shp").to_crs(LOCAL)
    blobs = sites.sample_points(12, rng=1).buffer(35)
    fringes = shores.translate(50, 30).buffer(25)
    for beds in (blobs, fringes):
        estimates = tk.estimate_area(tk.overlay_beds(plan, gpd.GeoDataFrame(geometry=beds)).transects)
        truth = sites.intersection(beds.union_all()).area
        assert truth.min() > 1e4
        assert estimates["area_m2"].to_numpy() == pytest.approx(truth.to_numpy(), rel=0.005)
