"""GRTS on a million points beside SciPy's KD-tree, and small quadrats on a large site."""

from harness import best_of, judge, python

TIMED = """
import time, numpy as np, scipy.spatial, transectkit as tk
xy = np.random.default_rng(1).random((1_000_000, 2))
def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
pairs = [(seconds(lambda: tk.draw_units(xy, 1000, rng=1)), seconds(lambda: scipy.spatial.KDTree(xy))) for _ in range(5)]
print(*np.min(pairs, axis=0))
"""
QUADRATS = """
import warnings, geopandas, shapely, transectkit as tk
warnings.simplefilter("ignore")
site = geopandas.GeoDataFrame(geometry=[shapely.Point(5e5, 53e5).buffer(1785)], crs=32610)
for design in ("srs", "str", "sys", "grts"):
    tk.lay_out_quadrats(site, size=0.5, n=200, design=design, rng=1)
"""

grts, quadrats = best_of(python(TIMED), python(QUADRATS), repeats=1)
ours, peer = map(float, grts.output.split())
print(f"GRTS {ours:.3f} s, KD-tree {peer:.3f} s; four designs on 40 million quadrats {quadrats.seconds:.1f} s")
judge(
    ("GRTS / KD-tree", ours / peer, "at most", 0.5),
    ("GRTS megabytes", grts.megabytes, "at most", 400),
    ("quadrat megabytes (the grid's centres alone would take 640)", quadrats.megabytes, "at most", 400),
)
