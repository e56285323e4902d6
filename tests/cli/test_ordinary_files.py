"""Every command that reads a table gives the same answer however that table was saved."""

import json
import shutil

import openpyxl
import pandas as pd
import pytest

from tests.shapes import SAMPLE

STORED = SAMPLE.parent / "tests/stored/v1/transects.csv"
TRACKS = SAMPLE / "tracks/synthetic_2024.csv"
COUNTS, ESTIMATES, STRATA = (SAMPLE / f"{name}.csv" for name in ("quadrat_counts", "site_estimates", "strata"))
COMMANDS = [
    ("measure", TRACKS, "--sites", SAMPLE / "sites.shp", "--bearing", 90, "--cover", "eelgrass"),
    ("estimate", STORED),
    ("change", STORED),
    ("model", STORED, "--stations", 50),
    ("simulate", STORED, "-n", 6, "--replicates", 50, "--changes", "none", "--workers", 1, "--seed", 1),
    ("summarize", COUNTS, "--value", "count"),
    ("krige", COUNTS, "--value", "count", "--at", COUNTS, "--model", "exponential"),
    ("points", COUNTS, "-n", 5, "--seed", 1),
    ("rotate", COUNTS, "--site-field", "unit", "-n", 5, "--years", "2025-2027", "--seed", 1),
    ("region", ESTIMATES, "--strata", STRATA),
    ("trend", ESTIMATES),
    ("impact", SAMPLE / "impact.csv", "--value", "shoots"),
    ("distance", SAMPLE / "sightings.csv"),
    ("plan", "allocation", STRATA, "-n", 12),
    ("plan", "stations", SAMPLE / "impact.csv", "--value", "shoots", "--effect", 3, "--stations", 7),
]


def as_european_csv(source, folder):
    text = pd.read_csv(source).rename(columns=str.upper).to_csv(sep=";", decimal=",", index=False)
    path = folder / source.name
    path.write_bytes(f"Relevé d'été;\n\n{text}\n\n".replace("\n", "\r\n").encode("cp1252"))
    return path


def as_workbook(source, folder):
    table, book = pd.read_csv(source), openpyxl.Workbook()
    for row in [
        ["Field records"],
        [],
        list(table),
        *table.astype(object).where(table.notna(), None).to_numpy().tolist(),
    ]:
        book.active.append(row)
    book.save(path := folder / f"{source.stem}.xlsx")
    return path


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_table_saved_another_way_gives_the_same_result(run, tmp_path, command):
    folder = tmp_path / "Données de l'été"
    folder.mkdir()

    def results(resave):
        arguments = [resave(part, folder) if str(part).endswith(".csv") else part for part in command]
        printed = run(*arguments, "--json", "--formats", "csv", "--overwrite", "-o", folder / "résultat final").stdout
        table = pd.DataFrame(json.loads(printed)["results"])
        return (
            table[["prediction", "variance"]]
            if command[0] == "krige"
            else table.drop(columns="variable", errors="ignore")
        )

    plain = results(lambda source, _: source)
    assert len(plain)
    for resave in (as_european_csv, as_workbook):
        pd.testing.assert_frame_equal(results(resave), plain, check_dtype=False)


def test_layers_in_a_path_with_spaces_and_accents(run, tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "Åland 2024 #1 (prøve)")
    run("transects", folder / "sites.shp", "-n", 4, "--formats", "qgis,shp", "-o", folder / "plan été")
    run("overlay", folder / "plan été", folder / "beds.shp", "--formats", "csv", "-o", folder / "relevé")
    assert len(pd.read_csv(folder / "relevé/transects.csv")) == 3 * 3 * 4
