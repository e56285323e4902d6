"""Kriged totals on synthetic populations of 60 x 60 quadrats of 1 m.

Each survey makes a new population and deals all its quadrats out among random samples. Their plain means then average
to the truth, so what is left of the mean error is the estimator's bias, and not the luck of a few rich quadrats.
"""

import warnings
from dataclasses import replace
from functools import cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter

import transectkit as tk
from benchmarks.validation.cells import Cell, Trial

SIDE = 60
# True to scale, so that whole quadrats fill the plot.
CRS = "+proj=tmerc +lat_0=45 +lon_0=-123 +k=1 +datum=WGS84"
CENTRES = np.indices((SIDE, SIDE)).reshape(2, -1).T + 0.5
# One target in place of a map, since only the totals are scored.
TARGET = pd.DataFrame([(SIDE / 2, SIDE / 2)], columns=["x", "y"])


def placed(geometry):
    return gpd.GeoDataFrame({"site": ["plot"]}, geometry=[geometry], crs=CRS)


PLOT, MEDIAN = placed(shapely.box(0, 0, SIDE, SIDE)), placed(shapely.LineString([(0, 30), (SIDE, 30)]))
LAKE = shapely.Point(30, 30).buffer(29) - shapely.Point(39, 33).buffer(5) - shapely.box(0, 27, 21, 31)


def patches(rng, scale=3.5):
    field = gaussian_filter(rng.normal(size=(SIDE, SIDE)), scale, mode="wrap").ravel()
    return (field - field.mean()) / field.std()


def even(rng):
    return 20 + 3 * patches(rng) + rng.normal(0, 1.5, SIDE**2)


def counts(rng):
    return rng.poisson(3 * np.exp(0.8 * patches(rng)))


def skewed_counts(rng):
    return rng.poisson(np.exp(1.5 * patches(rng)) * rng.exponential(size=SIDE**2))


def biomass(rng):
    """Gamma errors, whose logs are far from normal."""
    return np.exp(0.7 * patches(rng)) * rng.gamma(0.7, size=SIDE**2) + 1e-6


def percent_cover(rng, bare):
    field = patches(rng) + rng.normal(0, 0.2, SIDE**2)
    return np.clip(150 * (field - np.quantile(field, bare)), 0, 100).round()


def bed(rng, bare):
    field = patches(rng, (7, 3)) - 2 * ((CENTRES[:, 1] - 30) / 30) ** 2
    return 1.0 * (field > np.quantile(field, bare))


def scored(surface, truth, columns=("total", "ci_low", "ci_high")):
    return Trial(*surface.totals.loc[0, list(columns)], truth)


def points_at(cells, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(CENTRES[cells]), crs=CRS)


def quadrats(population, n, rng, *, name="count", missed=0.0, **options):
    values = population(rng)
    layout = tk.lay_out_quadrats(PLOT, size=1, n=SIDE**2, design="srs", bearing=0, rng=rng).quadrats
    column, row = np.floor(shapely.get_coordinates(layout.centroid)).astype(int).T
    census = layout.assign(**{name: values[column * SIDE + row]})
    census["status"] = np.where(column < missed * SIDE, "not reached", "sampled")
    samples = rng.permutation(len(census)).reshape(-1, n)
    return [kriged(census.iloc[rows], name, values, rng, options) for rows in samples]


def kriged(sheet, name, values, rng, options):
    # A survey holds many samples, and each is judged by its own notes.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        surface = tk.krige(sheet, name, PLOT, at=TARGET, rng=rng, **options)
    if "threshold" not in options:
        trial = scored(surface, values.sum() / (100 if name == "pct_cover" else 1))
    elif options.get("indicator"):
        trial = scored(surface, (values > options["threshold"]).sum())
    else:
        trial = scored(surface, (values > options["threshold"]).sum(), ("above_m2", "above_low_m2", "above_high_m2"))
    return replace(trial, note=" ".join(str(warning.message) for warning in caught))


def tracks(bare, n, rng, *, missed=0):
    cover = bed(rng, bare)
    plan = tk.lay_out_transects(PLOT, MEDIAN, n=n, rng=rng).transects
    columns = plan.centroid.x.to_numpy().clip(0, SIDE - 1).astype(int)
    columns = rng.permutation(columns)[missed:]
    cells = (SIDE * columns[:, None] + np.arange(rng.integers(2), SIDE, 2)).ravel()
    points = points_at(cells, cover=cover[cells], transect=np.arange(len(columns)).repeat(SIDE // 2))
    return scored(tk.krige(points, "cover", PLOT, MEDIAN, at=TARGET), cover.sum())


@cache
def from_shore():
    return shapely.distance(LAKE.boundary, shapely.points(CENTRES)) * shapely.contains_xy(LAKE, *CENTRES.T)


def soundings(n, rng):
    """The boat keeps 2 m from the shore."""
    depth = from_shore() ** rng.uniform(0.7, 1.2) * np.exp(0.25 * patches(rng, 6))
    cells = rng.choice(np.flatnonzero(from_shore() > 2), n, replace=False)
    surface = tk.krige(points_at(cells, depth=depth[cells]), "depth", placed(LAKE), at=TARGET, boundary_value=0)
    return scored(surface, depth.sum())


def cover(bare):
    return partial(quadrats, partial(percent_cover, bare=bare), 100, name="pct_cover")


LONG_TAIL = "A few points hold much of the total"
CELLS = [
    Cell("krige", "even values", partial(quadrats, even, 100), 2),
    Cell("krige", "20 quadrats", partial(quadrats, counts, 20), 1),
    Cell("krige", "skewed counts", partial(quadrats, skewed_counts, 150), 5, warning=LONG_TAIL),
    Cell("krige", "a tenth of the site not reached", partial(quadrats, counts, 150, missed=0.1), 3),
    Cell("krige", "sparse percent cover", cover(0.93), 2),
    Cell("krige", "saturated percent cover", cover(0.02), 2),
    Cell(
        "krige --log",
        "skewed counts",
        partial(quadrats, skewed_counts, 150, log=True, log_shift=1),
        5,
        warning=LONG_TAIL,
    ),
    Cell("krige --log", "biomass that is not lognormal", partial(quadrats, biomass, 100, log=True), 2, quick=1),
    Cell("krige --indicator", "a rare class", partial(quadrats, counts, 100, indicator=True, threshold=12), 2),
    Cell("krige --threshold", "even values", partial(quadrats, even, 100, threshold=23, simulations=100), 1),
    Cell("krige --threshold", "skewed counts", partial(quadrats, skewed_counts, 100, threshold=3), 2),
    Cell("krige --along-shore", "two transects of ten missed", partial(tracks, 0.6, 10, missed=2), 60, quick=15),
    Cell("krige --along-shore", "a sparse bed and six transects", partial(tracks, 0.93, 6), 60),
    Cell("krige --boundary-value", "no soundings near the shore", partial(soundings, 80), 60, quick=15),
]
