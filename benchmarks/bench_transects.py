"""Layout of the Tampa sites, beside reading and rewriting them with geopandas."""

import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
from harness import TRANSECTKIT, best_of, judge, python, shared_data

REWRITE = """
import sys, geopandas
for name in ("sites", "median_lines"):
    geopandas.read_file(f"{sys.argv[1]}/{name}.gpkg").to_file(f"{sys.argv[2]}/copy_{name}.gpkg")
"""


def lay_out(source, target):
    inputs = (source / "sites.gpkg", "--median", source / "median_lines.gpkg")
    return (*TRANSECTKIT, "transects", *inputs, "-n", 10, "--seed", 1, "--formats", "gpkg", "-o", target, "--overwrite")


with tempfile.TemporaryDirectory() as name:
    tampa, scratch = shared_data() / "tampa", Path(name)
    for file in ("sites.gpkg", "median_lines.gpkg"):
        layer = gpd.read_file(tampa / file)
        copies = [layer.assign(site=layer["site"] + f"_{k}", geometry=layer.translate(0, 1e5 * k)) for k in range(10)]
        pd.concat(copies).to_file(scratch / file, index=False)
    peer, ours, tenfold = best_of(
        python(REWRITE, tampa, scratch), lay_out(tampa, scratch / "a"), lay_out(scratch, scratch / "b"), repeats=5
    )
print(f"geopandas {peer.seconds:.2f} s, 113 sites {ours.seconds:.2f} s, 1,130 sites {tenfold.seconds:.2f} s")
judge(
    ("113 sites / geopandas", ours.seconds / peer.seconds, "at most", 3),
    ("1,130 sites / 113 sites", tenfold.seconds / ours.seconds, "at most", 12),
)
