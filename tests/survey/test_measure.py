import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import transectkit as tk
from tests.shapes import BOX, CENTRE_LINE, LOCAL, arc, awkward, layer

OFFSETS = np.arange(-121.0, 122, 2)


def track(name, x, y=OFFSETS, **columns):
    """A fix a second. Cover runs from offset 1 to 51."""
    x, y = np.broadcast_arrays(x, y)
    time = pd.Timestamp(2024, 7, 9, 12) + pd.to_timedelta(np.arange(len(y)), "s")
    return pd.DataFrame({"transect": name, "time": time, "x": x, "y": y, "grass": 1 * ((y > 0) & (y < 50))} | columns)


def measure(*tracks, site=BOX, **options):
    table = pd.concat(tracks, ignore_index=True)
    return tk.measure_tracks(table, layer(site), layer(CENTRE_LINE), **{"cover": "grass", "crs": LOCAL} | options)


def lengths(survey):
    return survey.transects[["length_m", "cover_m"]].to_numpy().ravel().round(2).tolist()


def test_segments_take_their_start_and_are_clipped_whatever_the_row_order():
    survey = measure(track("007", 300 + OFFSETS / 10).sample(frac=1, random_state=1))
    row = survey.transects.iloc[0]
    assert (row["transect"], row["occasion"], row["date"], row["flags"]) == ("007", "2024", "2024-07-09", "")
    assert row[["station_m", "length_m", "cover_m"]].tolist() == pytest.approx([300, 201, 50.25], abs=0.01)
    assert survey.layers["points"]["offset_m"].to_numpy() == pytest.approx(OFFSETS, abs=0.01)
    by_class = survey.layers["tracks"].dissolve("class").length
    assert by_class[["cover", "no cover"]].tolist() == pytest.approx([50.25, 150.75], abs=0.01)


def test_a_long_step_across_a_hole_loses_the_hole():
    holed = BOX.difference(shapely.box(250, 20, 350, 30))
    assert lengths(measure(track("a", 300, np.array([-150.0, 10, 60, 150])), site=holed)) == [190, 40]


def test_only_good_video_counts():
    video = np.select([(OFFSETS > 0) & (OFFSETS < 10), (OFFSETS > 60) & (OFFSETS < 80)], [0, -1], 1)
    survey = measure(track("a", 300, video=video))
    assert lengths(survey) == [170, 40]
    assert survey.quality[["flag", "count"]].to_numpy().tolist() == [["cover_bad_video", 5]]


@pytest.mark.parametrize(
    ("present", "absent", "cover"),
    [("yes", "No", 50), (True, False, 50), (0.4, 0, 20), (40, 0, 20), ("1%", "0%", 0.5), ("x", None, 50)],
)
def test_cover_in_any_form(present, absent, cover):
    table = track("a", 300)
    assert lengths(measure(table.assign(grass=[present if value else absent for value in table["grass"]]))) == [
        200,
        cover,
    ]


def test_several_columns_mean_any_of_and_missing_codes_are_not_cover():
    other = np.where((OFFSETS > 40) & (OFFSETS < 60), 1, -9999)
    assert lengths(measure(track("a", 300, other=other), cover=["GRASS", "other"])) == [200, 60]
    assert "cover_m" not in measure(track("a", 300), cover=None).transects


@pytest.mark.parametrize("sign", [1, -1])
def test_depth_limits_of_cover_keep_the_files_sign(sign):
    table = measure(track("a", 300, depth=sign * (5 + OFFSETS / 100))).transects
    assert (table["shallowest"][0], table["deepest"][0]) == pytest.approx((sign * 5.01, sign * 5.49))


def faulty(flag):
    table = track("bad", 600 + OFFSETS * (flag == "odd_orientation"))
    match flag:
        case "gps_jump":
            table.loc[20, "x"] += 40
        case "long_gap":
            table.loc[20:, "time"] += pd.Timedelta(minutes=5)
        case "repeated_time":
            table.loc[20, "time"] = table["time"][19]
        case "cover_outside":
            table.loc[2, "grass"] = 1
        case "missing_cover":
            table.loc[30, "grass"] = np.nan
        case "no_position":
            table.loc[30, "x"] = np.nan
        case "no_length":
            table["x"] += 5000
    return table


@pytest.mark.parametrize(
    "flag",
    [
        "odd_orientation",
        "gps_jump",
        "long_gap",
        "repeated_time",
        "cover_outside",
        "missing_cover",
        "no_position",
        "no_length",
    ],
)
def test_each_fault_gets_its_flag_and_no_other(flag):
    quality = measure(track("good", 300), faulty(flag)).quality
    assert quality[["transect", "flag"]].to_numpy().tolist() == [["bad", flag]]


def test_a_track_past_midnight_with_no_date_keeps_its_order():
    table = track("a", 300)
    table["time"] = (table["time"] + pd.Timedelta(hours=11, minutes=59)).dt.strftime("%H:%M:%S")
    assert lengths(measure(table)) == [200, 50]


@pytest.mark.parametrize(("second", "expected"), [(track("1", 302), [200, 50]), (track("1", 700), [200, 50] * 2)])
def test_one_id_in_two_files_is_a_rerun_or_another_transect(second, expected):
    survey = tk.measure_tracks([track("1", 300), second], layer(BOX), cover="grass", crs=LOCAL)
    assert lengths(survey) == expected
    assert survey.transects["transect"].is_unique


def test_a_rerun_days_later_in_one_file_counts_once():
    again = track("1", 302).assign(time=lambda table: table["time"] + pd.Timedelta(days=9))
    assert lengths(measure(track("1", 300), again, track("2", 700))) == [200, 50] * 2


def test_files_on_different_cover_scales_are_refused():
    with pytest.raises(tk.InputError, match="one scale"):
        tk.measure_tracks([track("1", 300), track("2", 500, grass=80)], layer(BOX), cover="grass", crs=LOCAL)


def test_plan_gives_ids_and_lists_what_went_wrong():
    plan = tk.lay_out_transects(layer(BOX), layer(CENTRE_LINE), n=4, design="sys", midpoints=True)
    tracks = pd.concat([track("c", 127), track("b", 400), track("a", 750), track("d", 871)])
    survey = tk.measure_tracks(tracks, plan=plan, cover="grass", crs=LOCAL)
    assert survey.transects["transect"].tolist() == ["s0_01", "s0_02", "a", "s0_04"]
    assert survey.transects["design"].fillna("").tolist() == ["sys", "sys", "", "sys"]
    assert dict(survey.quality[["transect", "flag"]].to_numpy()) == {
        "s0_02": "off_line",
        "a": "unplanned",
        "s0_03": "missed",
    }


def test_area_true_lengths_give_the_exact_fraction_on_a_bend():
    radius = np.arange(140.0, 460)
    spokes = [
        track(f"t{a}", *(radius[:, None] * arc(1, a, a, 1)).T, grass=1 * (radius < 300)) for a in range(6, 120, 12)
    ]
    table = tk.measure_tracks(pd.concat(spokes), *awkward("bend"), cover="grass", crs=LOCAL).transects
    assert tk.estimate_area(table)["fraction"][0] == pytest.approx(0.375, abs=0.002)
    with pytest.warns(tk.TransectkitWarning, match=r"\+33"):
        tk.estimate_area(table)
    assert tk.estimate_area(table, lengths="raw")["fraction"][0] == pytest.approx(0.5, abs=0.001)


def test_every_kind_of_file_in_a_folder(tmp_path):
    def placed(name, x):
        table = track(name, x)
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.pop("x"), table.pop("y")), crs=LOCAL)

    def flat(name, x):
        points = placed(name, x).to_crs(4326)
        return pd.DataFrame(
            points.assign(Longitude=points.geometry.x, Latitude=points.geometry.y).drop(columns="geometry")
        )

    placed("layer", 100).to_crs(2285).to_file(tmp_path / "a.gpkg")
    flat("excel", 200).to_excel(tmp_path / "b.xlsx", index=False)
    flat("x", 300).drop(columns="transect").to_csv(tmp_path / "text.csv", sep=";", decimal=",", index=False)
    points = "".join(
        f'<trkpt lat="{p.Latitude}" lon="{p.Longitude}"><time>{p.time.isoformat()}Z</time>'
        f"<extensions><grass>{p.grass}</grass></extensions></trkpt>"
        for p in flat("x", 400).itertuples()
    )
    gpx = f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>gps</name><trkseg>{points}</trkseg></trk></gpx>'
    (tmp_path / "d.gpx").write_text(gpx)
    survey = tk.measure_tracks(tk.read_tracks(tmp_path), layer(BOX), cover="grass")
    assert survey.transects["transect"].tolist() == ["layer", "excel", "text", "gps"]
    assert lengths(survey) == [200, 50] * 4
    assert set(survey.transects["occasion"]) == {"2024"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"grass": "lots"}, "row 1: 'lots' in column 'grass'"),
        ({"video": 2}, "not 1 .good."),
        ({"grass": 140}, "not cover from 0 to 100"),
        ({"time": "noon"}, "not a date or time"),
        ({"x": 9000.0}, "No track lies in any site"),
    ],
)
def test_bad_tracks_are_refused(change, cause):
    with pytest.raises(tk.InputError, match=cause):
        measure(track("a", 300).assign(**change))


def test_dnr_file_gives_its_expected_transects_and_estimate(run, shared, tmp_path):
    folder = shared / "data/svmp"
    sites = ("--sites", folder / "site.shp", "--median", folder / "median_line.shp")
    run("measure", folder / "tb014_1996_01_TD.csv", *sites, "--cover", "Zm", "--formats", "csv", "-o", tmp_path / "m")
    table, expected = pd.read_csv(tmp_path / "m/transects.csv"), pd.read_csv(folder / "expected_transects.csv")
    assert table["station_m"].to_numpy() == pytest.approx(expected["station_m"], abs=1)
    for column in ("transect", "length_m", "cover_m"):
        assert table[column].to_numpy() == pytest.approx(expected[column], rel=0.002)
    printed = run("estimate", tmp_path / "m/transects.csv", "--formats", "csv", "--json", "-o", tmp_path / "e")
    (result,) = json.loads(printed.stdout)["results"]
    assert (result["area_m2"], result["se_m2"]) == pytest.approx((240_688, 58_743), rel=5e-4)


def test_real_rov_tracks_are_read_and_linearized(shared):
    tables = tk.read_tracks(shared / "data/rov")
    site = layer(shapely.box(-122.365, 47.616, -122.359, 47.621), crs=4326)
    survey = tk.measure_tracks(tables, site, bearing=45)
    assert sorted(survey.transects["transect"]) == ["T1", "T2", "T3", "T4"]
    assert set(survey.transects["date"]) == {"2022-08-15"}
    for name, table in zip(["T1", "T2", "T3", "T4"], tables, strict=True):
        path = gpd.GeoSeries([shapely.linestrings(table[["lon", "lat"]].to_numpy())], crs=4326).to_crs(LOCAL)
        assert survey.transects.set_index("transect")["length_m"][name] == pytest.approx(path.length[0], rel=1e-3)
    assert survey.layers["points"][["station_m", "offset_m"]].notna().all(axis=None)
