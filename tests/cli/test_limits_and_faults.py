"""Commands in a process of their own, with its memory or its disk cut short."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
import rasterio
import shapely

import transectkit as tk
from tests.shapes import BOX, SAMPLE, layer

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
SITES = SAMPLE / "sites.shp"
UNDER_A_LIMIT = """
import json, resource, sys
from click.testing import CliRunner
from transectkit.cli import main
limit, outcomes = getattr(resource, sys.argv[1]), []
for most, *arguments in json.loads(sys.argv[2]):
    resource.setrlimit(limit, (int(most), resource.RLIM_INFINITY))
    result = CliRunner().invoke(main, arguments)
    outcomes.append((result.exit_code, result.stderr + repr(result.exception)))
print(json.dumps(outcomes))
"""


def under(limit, commands):
    text = json.dumps([[str(part) for part in command] for command in commands])
    few_threads = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", UNDER_A_LIMIT, limit, text], capture_output=True, env=few_threads)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_past_each_limit_is_refused_before_memory_runs_out(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(3 * 1024**3)
    for name in ("bomb.zip", "bomb.xlsx"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("sites.shp", "")
            archive.filelist[0].file_size = 3 * 1024**3
    profile = {"dtype": "uint8", "crs": 32610, "transform": rasterio.Affine.scale(2, -2), "tiled": True}
    rasterio.open(tmp_path / "huge.tif", "w", "GTiff", 40_000, 40_000, 1, sparse_ok=True, **profile).close()
    stored = SAMPLE.parent / "tests/stored/v1"
    cases = {
        ("estimate", tmp_path / "huge.csv"): "2 GB",
        ("estimate", tmp_path / "bomb.xlsx"): "2 GB",
        ("transects", tmp_path / "bomb.zip", "-n", 5): "2 GB",
        ("overlay", stored, tmp_path / "huge.tif"): "500,000,000",
        ("transects", SITES, "-n", 10**9): "10,000",
        ("transects", SITES, "--spacing", 1e-6): "10,000",
        ("points", SITES, "-n", 10**9): "100,000",
        ("points", SITES, "--design", "sys", "--spacing", 0.001): "100,000",
        ("quadrats", SITES, "--size", 0.01, "-n", 10**8): "100,000",
        ("frame", SAMPLE / "shoreline.shp", "--length", 0.001): "100,000",
        ("krige", SAMPLE / "quadrat_counts.csv", "--value", "count", "--sites", SITES, "--cell", 0.001): "25,000,000",
        ("model", stored / "transects.csv", "--stations", 10**9): "5,000",
        ("simulate", stored / "transects.csv", "--replicates", 10**9): "100,000",
    }
    outcomes = under("RLIMIT_AS", [(2 * 1024**3, *case, "-o", tmp_path / "out") for case in cases])
    for (case, stated), (code, message) in zip(cases.items(), outcomes, strict=True):
        assert code == 2, (case, message)
        assert stated in message, (case, message)
    assert not (tmp_path / "out").exists()


def test_too_many_vertices_are_refused(tmp_path, monkeypatch):
    layer(shapely.segmentize(BOX, 1)).to_file(tmp_path / "sites.gpkg")
    monkeypatch.setattr("transectkit.io._read_layers.MOST_VERTICES", 100)
    with pytest.raises(tk.InputError, match="vertices"):
        tk.read_layer(tmp_path / "sites.gpkg")


def test_a_full_disk_in_any_format_leaves_earlier_results_whole(run, tmp_path):
    draw = ("transects", SITES, "-n", 20, "-o", tmp_path, "--overwrite", "--formats")
    krige = ("krige", SAMPLE / "quadrat_counts.csv", "--value", "count", "--cell", 20, *draw[4:], "tif")
    run(*draw, "gpkg,csv")
    before = contents(tmp_path)
    formats = ("gpkg", "shp", "geojson", "gpx", "kml", "csv", "html", "pdf")
    commands = [(4000, *draw, name) for name in formats] + [(size, *draw, "gpkg") for size in (80_000, 120_000)]
    commands.append((4000, *krige))
    for command, (code, message) in zip(commands, under("RLIMIT_FSIZE", commands), strict=True):
        assert (code, "free space" in message) == (2, True), (command, message)
    assert contents(tmp_path) == before


def test_a_kill_in_mid_write_leaves_earlier_results_whole(run, tmp_path):
    draw = ["transects", str(SITES), "-n", "5", "-o", str(tmp_path), "--overwrite", "--formats", "gpkg,csv,gpx"]
    run(*draw)
    before = contents(tmp_path)
    killed_at_the_gpx = """
import os, sys
from transectkit.cli import main
sys.addaudithook(lambda event, what: event == "open" and str(what[0]).endswith(".gpx") and os.kill(os.getpid(), 9))
main()
"""
    assert subprocess.run([sys.executable, "-c", killed_at_the_gpx, *draw]).returncode == -9
    assert before.items() <= contents(tmp_path).items()
    run(*draw)
    assert contents(tmp_path)[tmp_path / "design.gpx"] != before[tmp_path / "design.gpx"]
