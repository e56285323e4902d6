import geopandas as gpd
import pandas as pd
import pypdf
import pytest

from tests.shapes import ODD_NAMES, SAMPLE, SAMPLE_SITES, odd_sites


def test_quadrats_from_layout_through_the_sheet_to_a_report(run, refused, browse, open_in_qgis, tmp_path):
    options = ("--size", 0.5, "-n", 12, "--spares", 2)
    run("quadrats", *SAMPLE_SITES, *options, "--seed", 1, "-o", tmp_path / "plan")
    assert open_in_qgis(tmp_path / "plan/design.qgz", tmp_path / "view.png")["features"]["quadrats"] == 42
    assert len(pypdf.PdfReader(tmp_path / "plan/field_sheets.pdf").pages) == 3
    sheet = pd.read_csv(tmp_path / "plan/data_sheet.csv")
    sheet.loc[sheet["draw_order"].between(2, 13), "count"] = 3
    sheet[["unit", "count", "lat"]][::-1].to_excel(tmp_path / "filled.xlsx", index=False)
    sheet.to_csv(tmp_path / "filled.csv", index=False)
    filled = ("--data", tmp_path / "filled.xlsx", "--value", "count")
    assert "not reached" in run("summarize", tmp_path / "plan/design.gpkg", *filled, "-o", tmp_path / "a").stderr
    run("summarize", tmp_path / "filled.csv", "--value", "count", "--formats", "csv", "-o", tmp_path / "b")
    joined, alone = (pd.read_csv(tmp_path / name / "summary.csv").set_index("statistic") for name in "ab")
    pd.testing.assert_frame_equal(joined, alone)
    assert joined["estimate"]["density"] == pytest.approx(12)
    assert joined["estimate"]["total"] == pytest.approx(12 * gpd.read_file(SAMPLE / "sites.shp").area.sum(), rel=0.03)
    assert browse(tmp_path / "a/report.html").frame_locator("iframe").locator("path.leaflet-interactive").count() == 39
    run("quadrats", *SAMPLE_SITES, *options, "--seed", 2, "--formats", "gpkg", "-o", tmp_path / "other")
    assert "another draw" in refused("summarize", tmp_path / "other/design.gpkg", *filled)


def test_summarize_is_told_what_kind_each_value_is(run, tmp_path):
    sheet = pd.DataFrame({"weight": 10, "size_m": 1, "area_m2": [1, 1, 0.5], "a": [20, 40, 80], "b": [2, 4, 8]})
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    options = "--value a,b --kind b=count --kind percent --intervals t --adjust weights --not-reached unknown"
    run("summarize", tmp_path / "sheet.csv", *options.split(), "--no-known-area", "-o", tmp_path / "out")
    totals = pd.read_csv(tmp_path / "out/summary.csv").query("statistic == 'total'")
    assert totals["estimate"].tolist() == pytest.approx([10, 140])


def test_points_keep_their_strata_names_as_text(run, browse, open_in_qgis, tmp_path):
    odd_sites().to_file(tmp_path / "frame.gpkg")
    run("points", tmp_path / "frame.gpkg", "--strata", "site", "-n", 3, "-o", tmp_path / "out")
    assert set(gpd.read_file(tmp_path / "out/shapefile/points.shp")["stratum"]) == set(ODD_NAMES)
    assert browse(tmp_path / "out/map.html").locator("select option").all_inner_texts()[1:] == ODD_NAMES
    assert all(open_in_qgis(tmp_path / "out/design.qgz", tmp_path / "view.png")["valid"].values())


@pytest.mark.parametrize(
    ("frame", "options", "count"),
    [
        ("NE_Lakes.gpkg", "--strata ELEV_CAT -n low=10,high=15 --size-field AREA --spares 3", 31),
        ("Illinois_River.gpkg", "-n 40 --design lpm --panels 4", 40),
        ("Lake_Ontario.gpkg", "-n 60 --strata COUNTRY --allocation proportional", 60),
        ("AreaRStrata.shp", "-n 100 --grid triangular", pytest.approx(100, abs=15)),
    ],
)
def test_real_frames(run, shared, tmp_path, frame, options, count):
    run("points", shared / "data/frames" / frame, *options.split(), "--seed", 1, "--formats", "gpkg", "-o", tmp_path)
    points = gpd.read_file(tmp_path / "design.gpkg", layer="points")
    assert len(points) == count
    shapes = gpd.read_file(shared / "data/frames" / frame).to_crs(3857)
    assert points.to_crs(3857).sjoin_nearest(shapes[["geometry"]], distance_col="apart")["apart"].max() < 0.5
