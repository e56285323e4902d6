"""A million synthetic track points over the Tampa sites, beside reading and projecting them."""

import tempfile
from pathlib import Path

from harness import TRANSECTKIT, best_of, judge, python, run_once, shared_data

# Made in a process of its own: a child's peak memory starts from its parent's.
MAKE = """
import sys, numpy as np, pandas as pd, pyproj, transectkit as tk
axes = tk.site_axes(tk.read_layer(sys.argv[1]), tk.read_layer(sys.argv[2]))
rng, tables = np.random.default_rng(1), []
for day, (site, axis) in enumerate(axes.items()):
    track, step = np.divmod(np.arange(8850), 885)
    x, y = axis.to_map(50 + 100 * track + rng.normal(0, 0.2, 8850), step - 442.0)
    lon, lat = pyproj.Transformer.from_crs(26917, 4326, always_xy=True).transform(x, y)
    time = pd.Timestamp(2024, 5, 1, 8) + pd.to_timedelta(86400 * day + 1000 * track + step, "s")
    cover = 1 * (np.sin(step / 30 + track) > 0)
    columns = {"site": site, "trk": track, "date": time.strftime("%m/%d/%Y"), "time": time.strftime("%I:%M:%S %p")}
    tables.append(pd.DataFrame(columns | {"video": 1, "latitude": lat.round(7), "lon": lon.round(7), "Zm": cover}))
pd.concat(tables).to_csv(sys.argv[3], index=False)
"""
READ_AND_PROJECT = """
import sys, pandas, pyproj
table = pandas.read_csv(sys.argv[1])
pyproj.Transformer.from_crs(4326, 26917, always_xy=True).transform(table["lon"], table["latitude"])
"""

with tempfile.TemporaryDirectory() as name:
    sites, lines = shared_data() / "tampa/sites.gpkg", shared_data() / "tampa/median_lines.gpkg"
    tracks = Path(name, "tracks.csv")
    run_once(python(MAKE, sites, lines, tracks))
    options = ("--sites", sites, "--median", lines, "--cover", "Zm", "--formats", "csv", "--overwrite")
    peer, ours = best_of(
        python(READ_AND_PROJECT, tracks), (*TRANSECTKIT, "measure", tracks, *options, "-o", Path(name, "out"))
    )
print(f"pandas and pyproj {peer.seconds:.2f} s, measure {ours.seconds:.2f} s")
judge(("measure / peer", ours.seconds / peer.seconds, "at most", 4), ("megabytes", ours.megabytes, "at most", 1000))
