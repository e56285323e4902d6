import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import transectkit as tk
from tests.shapes import AWKWARD, BOX, CENTRE_LINE, SAMPLE, awkward, crossings, layer, share_unreached

EVEN = {"design": "sys", "midpoints": True}


def sample_layers():
    return gpd.read_file(SAMPLE / "sites.shp"), gpd.read_file(SAMPLE / "median_lines.shp")


@pytest.mark.parametrize("name", AWKWARD)
def test_transects_tile_the_site(name):
    layout = tk.lay_out_transects(*awkward(name), n=300, **EVEN)
    polygon, transects = AWKWARD[name][0], layout.transects
    assert len(transects) == 300
    assert crossings(transects) == 0
    assert transects.within(polygon.buffer(0.01)).all()
    assert share_unreached(polygon, transects, 12) < 0.001
    assert transects["length_m"].to_numpy() == pytest.approx(transects.length.to_numpy(), abs=0.01)
    assert transects["wlength_m"].mean() * layout.sites["axis_m"][0] == pytest.approx(polygon.area, rel=0.004)


@pytest.mark.parametrize(("name", "width"), [("island", 160), ("island, no line", 160), ("inlet", 80)])
def test_transects_keep_to_their_own_side_of_the_land(name, width):
    transects = tk.lay_out_transects(*awkward(name), n=60, rng=1).transects
    assert (transects.geom_type == "LineString").all()
    assert transects["length_m"].to_numpy() == pytest.approx(width, rel=0.03)


def test_stations_skip_a_gap_between_parts():
    sites = layer(BOX.difference(shapely.box(200, -200, 700, 200)))
    with pytest.warns(tk.TransectkitWarning, match="skip the gaps"):
        transects = tk.lay_out_transects(sites, layer(CENTRE_LINE), n=5, **EVEN).transects
    assert transects["station_m"].to_numpy() == pytest.approx([50, 150, 750, 850, 950], abs=0.01)


@pytest.mark.parametrize("bearing", [0, 35, 270])
def test_bearing_is_from_true_north_not_grid_north(bearing):
    sites = layer(BOX).to_crs(32611)
    transects = tk.lay_out_transects(sites, n=5, bearing=bearing, rng=1).transects.to_crs(4326)
    for line, stated in zip(transects.geometry, transects["bearing"], strict=True):
        azimuth = pyproj.Geod(ellps="WGS84").inv(*line.coords[0], *line.coords[-1])[0]
        assert np.cos(np.radians([azimuth - bearing, stated - bearing])) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("with_lines", [True, False])
@pytest.mark.parametrize("crs", [2285, 4326, 3857])
def test_layout_does_not_depend_on_the_crs(crs, with_lines):
    sites, lines = sample_layers()
    lines = lines if with_lines else None
    base = tk.lay_out_transects(sites, lines, n=10, rng=1)
    other = tk.lay_out_transects(sites.to_crs(crs), lines.to_crs(crs) if with_lines else None, n=10, rng=1)
    assert other.crs == crs
    assert other.transects.to_crs(sites.crs).hausdorff_distance(base.transects).max() < 0.5
    geod = pyproj.Geod(ellps="WGS84")
    areas = [abs(geod.geometry_area_perimeter(shape)[0]) for shape in sites.to_crs(4326).orient_polygons()]
    assert other.sites["site_m2"].to_numpy() == pytest.approx(areas, rel=1e-5)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon([(179.99, -17), (-179.99, -17), (-179.99, -16.995), (179.99, -16.995)]),
        shapely.MultiPolygon([shapely.box(179.99, -17, 180, -16.995), shapely.box(-180, -17, -179.99, -16.995)]),
        shapely.box(179.99, -17, 180.01, -16.995),
    ],
)
def test_a_site_on_the_antimeridian_is_like_any_other(shape):
    there = tk.lay_out_transects(layer(shape, crs=4326), n=8, rng=1)
    here = tk.lay_out_transects(layer(shapely.box(-0.01, -17, 0.01, -16.995), crs=4326), n=8, rng=1)
    assert there.sites["site_m2"][0] == pytest.approx(here.sites["site_m2"][0], rel=1e-4)
    assert there.transects["station_m"].to_numpy() == pytest.approx(here.transects["station_m"].to_numpy(), abs=0.5)
    assert there.waypoints["lon"].abs().between(179.98, 180).all()


def test_a_sites_draw_depends_only_on_the_seed_and_its_id():
    sites, lines = sample_layers()
    every = tk.lay_out_transects(sites, lines, n=6, rng=5).transects.set_index("transect")
    some = tk.lay_out_transects(sites.iloc[[2, 0]], lines, n=6, rng=5).transects.set_index("transect")
    assert_geodataframe_equal(some, every.loc[some.index])
    assert not np.allclose(tk.lay_out_transects(sites, lines, n=6, rng=6).transects["station_m"], every["station_m"])


def test_effort_by_spacing_or_from_a_column():
    spaced = tk.lay_out_transects(layer(BOX), spacing=120, design="sys", rng=1).transects
    assert np.diff(spaced["station_m"]) == pytest.approx(120)
    assert len(tk.lay_out_transects(layer(BOX), spacing=120, rng=1).transects) == 8
    assert tk.lay_out_transects(*sample_layers(), n_field="effort", rng=1).sites["n"].tolist() == [8, 12, 14]


@pytest.mark.parametrize("design", ["str", "sys"])
def test_each_stratum_gets_a_spare_of_its_own(design):
    transects = tk.lay_out_transects(layer(BOX), n=5, spares=5, design=design, rng=1).transects
    assert (transects["stratum"] == transects["station_m"] // 200 + 1).all()
    assert (transects.groupby(["role", "stratum"]).size() == 1).all()
    assert transects.loc[transects["role"] == "spare", "draw_order"].tolist() == [6, 7, 8, 9, 10]


def test_field_time_follows_the_back_and_forth_route():
    layout = tk.lay_out_transects(layer(BOX), n=4, spares=1, speed_knots=2, transit_knots=5, rng=1, **EVEN)
    site = layout.sites.iloc[0]
    assert (site["transect_m"], site["transit_m"]) == pytest.approx((800, 750), abs=0.01)
    assert site["hours"] == pytest.approx((800 / 2 + 750 / 5) / 1852, rel=1e-4)
    assert layout.waypoints.geometry.y[:8].round().tolist() == [-100, 100, 100, -100] * 2


def test_waypoint_names_stay_short_and_unique_in_a_large_design():
    sites = layer([shapely.affinity.translate(BOX, 0, 300 * row) for row in range(26)], count=[2] * 25 + [1200])
    names = tk.lay_out_transects(sites, n_field="count", rng=1).waypoints["name"]
    assert names.is_unique
    assert names.str.len().max() == 6


def test_repeat_keeps_old_transects_and_draws_only_for_new_sites(tmp_path):
    sites, lines = sample_layers()
    tk.save(old := tk.lay_out_transects(sites[1:], lines, n=5, spares=1, rng=1), tmp_path, formats="gpkg")
    new = tk.lay_out_transects(sites, lines, n=7, design="srs", repeat=tk.read_layout(tmp_path), rng=2)
    assert new.sites["n"].tolist() == [7, 5, 5]
    kept = new.transects[7:].reset_index(drop=True)
    assert kept.drop(columns="geometry").equals(old.transects.drop(columns="geometry"))
    assert (shapely.get_coordinates(kept.geometry) == shapely.get_coordinates(old.transects.geometry)).all()
    assert new.waypoints["name"][14:].tolist() == old.waypoints["name"].tolist()
    assert new.waypoints["name"].is_unique


def test_repeat_follows_edits_made_in_a_gis(tmp_path):
    tk.save(old := tk.lay_out_transects(layer(BOX), n=4, rng=1), tmp_path / "Field!; #1", formats="gpkg")
    edited = old.transects[1:].assign(geometry=lambda t: t.translate(5, 0))
    layers = {**tk.read_layout(tmp_path / "Field!; #1").layers, "transects": edited, "notes": layer(BOX, ids=[])}
    new = tk.lay_out_transects(layer(BOX), repeat=tk.Layout(layers, seed=1))
    assert (len(new.waypoints), new.seed) == (6, 1)
    assert new.waypoints.distance(edited.union_all()).max() < 1e-6


def test_repeat_says_when_an_outline_has_changed():
    old = tk.lay_out_transects(layer(BOX), n=3, rng=1)
    with pytest.warns(tk.TransectkitWarning, match="outline has changed"):
        new = tk.lay_out_transects(layer(BOX.buffer(20)), repeat=old)
    assert new.sites["site_m2"][0] == old.sites["site_m2"][0]


def test_a_bow_tie_is_repaired_whole():
    with pytest.warns(tk.TransectkitWarning, match="repaired.*self-intersection"):
        layout = tk.lay_out_transects(layer(shapely.Polygon([(0, 0), (400, 200), (400, 0), (0, 200)])), n=4, rng=1)
    assert layout.sites["site_m2"][0] == pytest.approx(40_000, rel=1e-5)


def test_own_columns_are_carried_under_names_that_fit():
    sites = layer(BOX, substrate_class=["sand"], substrate_depth=[2.5], n=[99], fid=["x"])
    row = tk.lay_out_transects(sites, n=2, rng=1).sites.iloc[0]
    assert (row["substrate_"], row["substrat_2"], row["n_2"], row["fid_2"], row["n"]) == ("sand", 2.5, 99, "x", 2)


def test_real_crooked_shores_are_tiled(shared):
    folder = shared / "data/puget"
    layout = tk.lay_out_transects(
        gpd.read_file(folder / "sites.shp"), gpd.read_file(folder / "median_lines.shp"), n=300, rng=1
    ).to_crs(32610)
    assert len(layout.transects) == 40 * 300
    for site, polygon in zip(layout.sites["site"], layout.sites.geometry, strict=True):
        transects = layout.transects[layout.transects["site"] == site]
        assert crossings(transects) == 0, site
        assert share_unreached(polygon, transects, 15) < 0.01, site


def test_the_whole_shoreline_serves_as_every_sites_line(shared):
    sites, shore = (gpd.read_file(shared / f"data/puget/{name}.shp") for name in ("sites", "shorezone_shoreline_only"))
    layout = tk.lay_out_transects(sites.iloc[[10, 21, 27, 36, 38]], shore, n=10, rng=1)
    assert layout.sites["n"].tolist() == [10] * 5
    assert (layout.sites["sampled_m"] < 2100).all()


def test_transects_on_the_bend_are_radial(shared):
    folder = shared / "data/bend"
    layout = tk.lay_out_transects(
        gpd.read_file(folder / "site.gpkg"), gpd.read_file(folder / "median_line.gpkg"), n=300, rng=1
    )
    ends = (shapely.get_coordinates(layout.transects.geometry) - (500_000, 5_370_000)) @ (1, 1j)
    assert np.degrees(np.abs(np.angle((ends[::2] - ends[1::2]) / ends[::2]))).max() < 2
