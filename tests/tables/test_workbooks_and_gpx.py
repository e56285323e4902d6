import openpyxl
import pandas as pd
import pytest
import xlwt

import transectkit as tk
from tests.tables.sheets import COVERS, SITE, covers, mean, measure, tracks, transects


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in [list(table), *table.to_numpy().tolist()]:
            sheet.append(row)
    book.save(path)
    return book


NOTES = pd.DataFrame({"Item": ["Boat", "Crew"], "Note": ["Skiff", "Two"]})


def test_tracks_come_from_every_sheet_or_from_those_named(tmp_path):
    years = {str(year): tracks().drop(columns="time") for year in (2022, 2023, 2024)}
    workbook(tmp_path / "a.xlsx", Notes=NOTES, **years)
    assert measure(tk.read_tracks(tmp_path / "a.xlsx"))["occasion"].unique().tolist() == list(years)
    assert covers(tk.read_tracks(tmp_path / "a.xlsx", sheet=["2022", "2024"])) == COVERS * 2


def test_sheets_are_stacked_as_occasions_but_a_copy_is_not_pooled(run, refused, tmp_path):
    sheets = {"2023": transects(), "2024": transects(cover_m=40), "Raw": transects(), "Clean": transects()}
    workbook(tmp_path / "a.xlsx", Notes=NOTES, **sheets)
    run("estimate", tmp_path / "a.xlsx", "--sheet", 2023, "--sheet", 2024, "--formats", "csv", "-o", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/estimates.csv")["area_m2"].tolist() == [10_000, 8000]
    assert "column 'sheet'" in refused("estimate", tmp_path / "a.xlsx", "--sheet", "Raw", "--sheet", "Clean")
    assert "Notes" not in refused("estimate", tmp_path / "a.xlsx")


def test_old_excel_and_open_document_files(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([list(transects()), *transects().to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row + 1, column, cell)
    book.save(tmp_path / "a.xls")
    transects().to_excel(tmp_path / "a.ods", index=False, startrow=1)
    for name in ("a.xls", "a.ods"):
        read = tk.read_table(tmp_path / name)
        assert (read.index[0], tk.estimate_area(read)["area_m2"][0]) == (3, 10_000)


def test_formulas_with_no_value_are_refused_only_where_they_are_needed(tmp_path):
    workbook(tmp_path / "a.xlsx", Data=transects(share="=C2/B2"))
    assert tk.estimate_area(tk.read_table(tmp_path / "a.xlsx"))["area_m2"][0] == 10_000
    workbook(tmp_path / "a.xlsx", Data=transects(cover_m=[20, "=20+20", 60, 80]))
    with pytest.raises(tk.InputError, match=r"row 3: column 'cover_m' holds a formula.*save it"):
        tk.estimate_area(tk.read_table(tmp_path / "a.xlsx"))


def test_percent_cells_are_read_as_they_show(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Data=tracks().assign(**{"Cover %": lambda t: t.pop("cover") / 2}))
    for (cell,) in book["Data"]["E2:E45"]:
        cell.number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    read = tk.read_table(tmp_path / "a.xlsx")
    assert (read["Cover %"].max(), covers(read, cover="Cover %")) == (0.5, [10, 20, 30, 40])
    assert mean(read, value="Cover %") == pytest.approx([50 * 20 / 44])


def test_merged_cells_and_a_coloured_far_corner(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Data=pd.concat([transects(site="a"), transects(site="b", cover_m=40)]))
    for cells in ("D2:D5", "D6:D9", "E2:E5", "E6:E9"):
        book["Data"].merge_cells(cells)
    for cell in ("XFD1", "A1048576"):
        book["Data"][cell].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book.save(tmp_path / "a.xlsx")
    assert tk.estimate_area(tk.read_table(tmp_path / "a.xlsx"))["area_m2"].tolist() == [10_000, 8000]


def test_a_bar_within_a_shift_jis_name_is_no_separator(tmp_path):
    transects(site="ポイント").to_csv(tmp_path / "a.csv", index=False, encoding="shift_jis")
    with pytest.warns(tk.TransectkitWarning, match="save it as UTF-8"):
        assert tk.estimate_area(tk.read_table(tmp_path / "a.csv"))["area_m2"].tolist() == [10_000]


def test_gpx_segments_are_runs_and_waypoints_can_be_chosen(run, tmp_path):
    def points(tag, fixes):
        return "".join(
            f'<{tag} lat="{p.lat}" lon="{p.lon}"><ele>{p.transect}</ele></{tag}>' for p in fixes.itertuples()
        )

    # The first transect was recorded in two halves.
    parts = [tracks()[:6], tracks()[5:11], *(fixes for _, fixes in tracks()[11:].groupby("transect"))]
    segments = "".join(f"<trkseg>{points('trkpt', part)}</trkseg>" for part in parts)
    (tmp_path / "a.gpx").write_text(f"<gpx>{points('wpt', tracks()[:3])}<trk><name>Day</name>{segments}</trk></gpx>")
    assert (
        tk.measure_tracks(tk.read_tracks(tmp_path / "a.gpx"), SITE, bearing=0).transects["length_m"].round().tolist()
        == [100] * 4
    )
    run(
        "summarize",
        tmp_path / "a.gpx",
        "--layer",
        "waypoints",
        "--value",
        "ele",
        "--formats",
        "csv",
        "-o",
        tmp_path / "o",
    )
    assert pd.read_csv(tmp_path / "o/summary.csv").loc[0, ["estimate", "n"]].tolist() == [1, 3]
