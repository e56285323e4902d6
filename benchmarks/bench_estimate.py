"""20,000 synthetic site-occasions, beside pandas reading the table and writing the result."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import TRANSECTKIT, best_of, judge, python, run_once

READ_AND_WRITE = """
import sys, pandas
pandas.read_csv(sys.argv[1])
pandas.read_pickle(sys.argv[2]).to_csv(sys.argv[3], index=False)
"""

rng, row = np.random.default_rng(1), np.arange(200_000)
table = pd.DataFrame(
    {"site": [f"s{site}" for site in row // 50], "occasion": 2020 + row // 10 % 5, "transect": row % 10}
)
table = table.assign(
    design="str", station_m=100 * (row % 10 + rng.random(len(row))), length_m=rng.uniform(300, 600, len(row))
)
table = table.assign(cover_m=table["length_m"] * rng.beta(2, 3, len(row)), site_m2=450_000, axis_m=1000).round(2)

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    table.to_csv(folder / "table.csv", index=False)

    def estimate(variance):
        options = ("--variance", variance, "--formats", "csv", "--overwrite")
        return (*TRANSECTKIT, "estimate", folder / "table.csv", *options, "-o", folder / "out")

    run_once(estimate("standard"))
    pd.read_csv(folder / "out/estimates.csv").to_pickle(folder / "result.pickle")
    files = (folder / "table.csv", folder / "result.pickle", folder / "copy.csv")
    peer, ours, modelled = best_of(python(READ_AND_WRITE, *files), estimate("standard"), estimate("gp"))
print(f"pandas {peer.seconds:.2f} s, estimate {ours.seconds:.2f} s")
judge(
    ("estimate / pandas", ours.seconds / peer.seconds, "at most", 3),
    ("gp / standard", modelled.seconds / ours.seconds, "at most", 15),
)
