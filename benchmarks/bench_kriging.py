"""Prediction and variance beside PyKrige and gstat (Debian's r-cran-gstat), each free to use every core."""

import tempfile
from pathlib import Path

import numpy as np
from harness import judge, python, run_once

SETUP = """
import sys, time, numpy as np
x, y, z = np.loadtxt(sys.argv[1], delimiter=",").T
centres = (np.arange(int(sys.argv[2])) + 0.5) * 1000 / int(sys.argv[2])
targets = np.column_stack([axis.ravel() for axis in np.meshgrid(centres, centres)])
"""
OURS = f"""{SETUP}
from transectkit import Kriging, Variogram
started = time.perf_counter()
model = Variogram("exponential", 1, 100, 0.1)
found = Kriging(np.column_stack([x, y]), z, model, neighbours=int(sys.argv[3]) or None).predict(targets)
print(time.perf_counter() - started, found.value.mean(), found.variance.mean())
"""
PYKRIGE = f"""{SETUP}
from pykrige import OrdinaryKriging
started = time.perf_counter()
peer = OrdinaryKriging(x, y, z, "exponential", {{"psill": 1, "range": 300, "nugget": 0.1}})
found = np.hstack([peer.execute("points", *chunk.T) for chunk in np.array_split(targets, 10)])
print(time.perf_counter() - started, *found.mean(axis=1))
"""
GSTAT = """
suppressMessages(library(gstat))
data <- read.csv(commandArgs(TRUE)[1], header = FALSE, col.names = c("x", "y", "z"))
targets <- expand.grid(x = 0:999 + 0.5, y = 0:999 + 0.5)
model <- vgm(1, "Exp", 100, 0.1)
seconds <- system.time(found <- krige(z ~ 1, ~ x + y, data, targets, model, nmax = 32, debug.level = 0))
cat(seconds[["elapsed"]], format(c(mean(found$var1.pred), mean(found$var1.var)), digits = 12))
"""


def compare(ours, peer):
    (seconds, *means), (peer_seconds, *peer_means) = (map(float, cost.output.split()[-3:]) for cost in (ours, peer))
    np.testing.assert_allclose(means, peer_means, rtol=1e-7)
    print(f"ours {seconds:.1f} s, peer {peer_seconds:.1f} s")
    return peer_seconds / seconds


with tempfile.TemporaryDirectory() as name:
    rng, few, many, script = (
        np.random.default_rng(1),
        Path(name, "few.csv"),
        Path(name, "many.csv"),
        Path(name, "peer.R"),
    )
    for path, count in ((few, 2000), (many, 20_000)):
        xy = 1000 * rng.random((count, 2))
        np.savetxt(
            path, np.column_stack([xy, 3 + np.sin(xy / 90).sum(axis=1) + rng.normal(0, 0.3, count)]), delimiter=","
        )
    script.write_text(GSTAT)
    nearest = run_once(python(OURS, many, 1000, 32))
    judge(
        ("32 neighbours: gstat / ours", compare(nearest, run_once(("Rscript", script, many))), "at least", 2.5),
        ("32 neighbours: megabytes", nearest.megabytes, "at most", 500),
        (
            "global: PyKrige / ours",
            compare(run_once(python(OURS, few, 500, 0)), run_once(python(PYKRIGE, few, 500))),
            "at least",
            4,
        ),
    )
