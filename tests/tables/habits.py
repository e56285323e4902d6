"""The habits of people and spreadsheets, as changes to a table that leave its meaning alone."""

from dataclasses import dataclass, field

import numpy as np
import openpyxl
import pandas as pd

# The last of each is in Basque, of which the reader knows nothing.
HEADERS = {
    "site": ["Site Code", "SITE", "Site_Name", "gunea"],
    "stratum": ["Strata", "Stratum ID", "geruza"],
    "transect": ["Transect Number", "TransectID", "Transect #", "lerroa"],
    "quadrat": ["Plot", "Quadrat No.", "laukia"],
    "station": ["Station ID", "STN", "geltokia"],
    "year": ["Survey Year", "Jahr", "YR", "urtea"],
    "visit": ["Visit No", "Round", "bisita"],
    "lat": ["Decimal Lat", "Latitude_deg", "location-Latitude", "zabalera"],
    "lon": ["Decimal Long", "Longitude_deg", "location-Longitude", "luzera"],
}
UNITS = {
    "length_m": [("Length (ft)", 0.3048), ("transect_length_km", 1000)],
    "cover_m": [("Cover (ft)", 0.3048), ("cover_cm", 0.01)],
    "site_m2": [("Site area (ha)", 1e4), ("site_acres", 4046.8564224)],
    "area_m2": [("Area (ha)", 1e4), ("area_km2", 1e6)],
    "se_m2": [("SE (ha)", 1e4)],
    "distance_m": [("Perp. distance (ft)", 0.3048)],
    "depth": [("Depth (ft)", 0.3048), ("Water depth [cm]", 0.01)],
}


@dataclass
class Sheet:
    """`labels` are the columns that name groups, outermost first, and `row_id` the one that names a row."""

    table: pd.DataFrame
    labels: list[str]
    row_id: str | None
    measures: list[str]
    # Columns that a table may as well lack, since no row repeats without them.
    optional: tuple[str, ...] = ()
    headers: dict[str, str] = field(default_factory=dict)

    def header(self, column):
        return self.headers.get(column, column)


def other_headers(sheet, rng):
    for column in sheet.table:
        if column in HEADERS and rng.random() < 0.6:
            sheet.headers[column] = HEADERS[column][rng.integers(len(HEADERS[column]) - 1)]


def foreign_header(sheet, rng):
    if columns := [column for column in sheet.table if column in HEADERS and column not in sheet.optional]:
        column = rng.choice(columns)
        sheet.headers[column] = HEADERS[column][-1]


def other_units(sheet, rng):
    for column in sheet.table:
        if column in UNITS and rng.random() < 0.6:
            sheet.headers[column], size = UNITS[column][rng.integers(len(UNITS[column]))]
            sheet.table[column] = sheet.table[column] / size


def units_in_cells(sheet, rng):
    if "length_m" in sheet.table and "length_m" not in sheet.headers:
        sheet.headers["length_m"] = "Length"
        sheet.table["length_m"] = sheet.table["length_m"].map(lambda metres: f"{metres / 0.3048:.12g} ft", "ignore")


def missing_codes(sheet, rng):
    code = [-999, -9999, 99999, 1.7e38, "n.d.", "NA"][rng.integers(6)]
    for column in {"count", "depth"} & set(sheet.table):
        sheet.table[column] = sheet.table[column].astype(object).where(sheet.table[column].notna(), code)


def respelled_ids(sheet, rng):
    if "year" in sheet.table:
        later = sheet.table["year"] == sheet.table["year"].max()
        for column in {"site", "transect", "quadrat", "station"} & set(sheet.table):
            respelled = sheet.table[column].astype(str).str.lower().str.replace(r"(\d+)", r"0\1", regex=True) + " "
            sheet.table[column] = sheet.table[column].astype(object).mask(later, respelled)


def other_positions(sheet, rng):
    if "lat" not in sheet.table or {"lat", "lon"} & set(sheet.headers):
        return
    form = rng.integers(3)
    for column, letters in (("lat", "NS"), ("lon", "EW")):
        angle, place = sheet.table[column], sheet.table.columns.get_loc(column) + 1
        degrees, minutes = angle.abs() // 1, angle.abs() % 1 * 60
        sheet.table[column] = [angle.abs(), 100 * degrees + minutes, degrees][form]
        sheet.table.insert(place, letters, np.where(angle < 0, letters[1], letters[0]))
        if form == 2:
            sheet.table.insert(place, f"{column}_min", minutes)


def further_columns(sheet, rng):
    rows = len(sheet.table)
    sheet.table["Observer"] = rng.choice(["AB", "CD", "EF"], rows)
    sheet.table["Temp (C)"] = rng.normal(12, 2, rows).round(1)
    sheet.table["Notes"] = rng.choice(["", "", "", "murky", "total of 3 crabs"], rows)
    if rng.random() < 0.5:
        sheet.table.insert(0, "ID", np.arange(1, rows + 1))


def first_row_only(sheet, rng):
    for depth in range(len(sheet.labels), 0, -1):
        again = sheet.table.duplicated(sheet.labels[:depth])
        if rng.random() < 0.7 and again.any():
            sheet.table[sheet.labels[depth - 1]] = sheet.table[sheet.labels[depth - 1]].astype(object).mask(again)


def summary_rows(sheet, rng):
    table = sheet.table
    numbers = table[sheet.measures].apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all")
    if numbers.empty or numbers.count().min() < len(table) - 3:
        return
    column = sheet.row_id or sheet.labels[0]
    closing = [[("Total", numbers.sum())], [("Average", numbers.mean())], [(None, numbers.sum())]][rng.integers(3)]
    rows = pd.DataFrame([{column: label, **values} for label, values in closing])
    sheet.table = pd.concat([table.astype(object), rows.astype(object)], ignore_index=True)


def subtotals(sheet, rng):
    if sheet.row_id and sheet.labels and sheet.table[sheet.labels].notna().all(axis=None):
        parts = []
        for _, group in sheet.table.groupby(sheet.labels, sort=False):
            sums = group[sheet.measures].apply(pd.to_numeric, errors="coerce").sum()
            parts += [group, pd.DataFrame([{**group.iloc[0][sheet.labels], sheet.row_id: "Subtotal", **sums}])]
        sheet.table = pd.concat([part.astype(object) for part in parts], ignore_index=True)


HABITS = [
    *(other_headers, foreign_header, other_units, units_in_cells, other_positions, missing_codes),
    *(respelled_ids, further_columns, subtotals, first_row_only, summary_rows),
]


def save(sheet, folder, rng):
    table = sheet.table.rename(columns=sheet.headers)
    if (form := rng.integers(3)) == 0:
        book = openpyxl.Workbook()
        book.active.append(["Field records"])
        book.active.append(list(table))
        for row in table.astype(object).where(table.notna(), None).to_numpy().tolist():
            book.active.append(row)
        book.create_sheet("Notes").append(["Tide", "low"])
        book.save(path := folder / "sheet.xlsx")
    else:
        table.to_csv(path := folder / "sheet.csv", index=False, sep=",;"[form - 1])
    return path
