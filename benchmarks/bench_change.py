"""`change` beside `estimate`, on 10,000 synthetic sites whose transects are repeated."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import TRANSECTKIT, best_of, judge

SITES, N = 10_000, 10


def surveys(years):
    rng = np.random.default_rng(1)
    site, year, transect = np.indices((SITES, years, N)).reshape(3, -1)
    station, length, fraction = rng.random((3, SITES, N))[:, site, transect]
    table = pd.DataFrame({"site": [f"s{number}" for number in site], "occasion": 2020 + year, "transect": transect})
    table = table.assign(
        station_m=100 * (transect + station) + rng.normal(0, 1, len(site)), length_m=300 + 300 * length
    )
    cover = table["length_m"] * fraction * rng.uniform(0.8, 1, len(site))
    return table.assign(cover_m=cover, design="str", site_m2=450_000, axis_m=1000).round(2)


checks = []
for years, variance in ((2, "gp"), (2, "standard"), (3, "gp")):
    with tempfile.TemporaryDirectory() as name:
        surveys(years).to_csv(Path(name, "table.csv"), index=False)
        options = ("--variance", variance, "--formats", "csv", "--overwrite", "-o", Path(name, "out"))
        commands = ((*TRANSECTKIT, command, Path(name, "table.csv"), *options) for command in ("estimate", "change"))
        estimate, change = best_of(*commands, repeats=2)
    label = f"{years} years, {variance}"
    print(f"{label}: estimate {estimate.seconds:.1f} s, change {change.seconds:.1f} s", flush=True)
    checks.append((f"change / estimate, {label}", change.seconds / estimate.seconds, "at most", 4))
judge(*checks)
