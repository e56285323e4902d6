"""Synthetic field days on the water: from a plan, through tracks that fall short, to area and change."""

from functools import cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import transectkit as tk
from benchmarks.validation.cells import Cell, Trial

CRS = "+proj=tmerc +lat_0=48 +lon_0=-123 +ellps=WGS84"
LENGTH, WIDTH = 1000, 200
SITE = gpd.GeoDataFrame({"site": ["A"]}, geometry=[shapely.box(0, 0, LENGTH, WIDTH)], crs=CRS)
MEDIAN = SITE.assign(geometry=[shapely.LineString([(0, WIDTH / 2), (LENGTH, WIDTH / 2)])])
# The outer edge of the bed draws back by about this much between the surveys.
RETREAT_M = 8.0


def edges(x, year):
    retreat = (year - 2023) * RETREAT_M * (1 + 0.5 * np.sin(x / 70))
    return 30 + 10 * np.sin(x / 90), 90 + 15 * np.cos(x / 130) - retreat


@cache
def true_area(year):
    shallow, deep = edges(np.arange(0.5, LENGTH), year)
    return (deep - shallow).sum()


def whole(x, rng):
    return -4, WIDTH + 4


def over_the_bed(x, rng):
    shallow, deep = edges(x, 2023)
    return shallow - rng.uniform(8, 15), deep + rng.uniform(8, 15)


def turned_back(x, rng):
    return -4, rng.uniform(120, 160)


def kept_off_the_shallows(x, rng):
    return rng.uniform(45, 65), WIDTH + 4


def field_day(plan, year, reach, rng, poor_below=-np.inf):
    runs = []
    for transect in plan.transects.itertuples():
        x = transect.geometry.centroid.x
        start, end = reach(x, rng)
        y = np.arange(start + rng.random(), end)
        shallow, deep = edges(x, year)
        fixes = {"x": x + rng.normal(0, 0.1, len(y)), "y": y, "grass": 1 * ((y >= shallow) & (y < deep))}
        runs.append(pd.DataFrame(fixes | {"video": 1 * (y >= poor_below), "transect": transect.transect, "year": year}))
    return pd.concat(runs)


def measured(rng, reach, years, **faults):
    plan = tk.lay_out_transects(SITE, MEDIAN, n=10, rng=rng)
    days = [field_day(plan, 2023, whole, rng)] if years > 1 else []
    days.append(field_day(plan, 2024, reach, rng, **faults))
    return tk.measure_tracks(pd.concat(days), plan=plan, cover="grass", crs=CRS).transects


def area(rng, reach, unrun="unknown", **faults):
    (row,) = tk.estimate_area(measured(rng, reach, 1, **faults), unrun=unrun).itertuples()
    return Trial(row.area_m2, row.ci_low_m2, row.ci_high_m2, true_area(2024), note=row.note)


def change(rng, reach, unrun="unknown"):
    (row,) = tk.estimate_change(measured(rng, reach, 2), unrun=unrun).itertuples()
    truth = true_area(2024) - true_area(2023)
    return Trial(row.change_m2, row.ci_low_m2, row.ci_high_m2, truth, true_area(2023), row.note)


MISSED = r"missed \d+% of the ground"
CELLS = [
    Cell("measure, estimate", "whole tracks", partial(area, reach=whole), 60),
    Cell(
        "measure, estimate",
        "run only over the bed, --unrun bare",
        partial(area, reach=over_the_bed, unrun="bare"),
        60,
        8,
    ),
    Cell("measure, estimate", "run only over the bed", partial(area, reach=over_the_bed), 60, warning=MISSED),
    Cell("measure, estimate", "turned back early", partial(area, reach=turned_back), 60, 8, MISSED),
    Cell("measure, estimate", "kept off the shallows", partial(area, reach=kept_off_the_shallows), 60, warning=MISSED),
    Cell(
        "measure, estimate", "poor video in the shallows", partial(area, reach=whole, poor_below=50), 60, warning=MISSED
    ),
    Cell("measure, change", "whole tracks", partial(change, reach=whole), 60),
    Cell("measure, change", "repeat run only over the bed", partial(change, reach=over_the_bed), 60, 8),
    Cell("measure, change", "repeat turned back early", partial(change, reach=turned_back), 60),
    Cell("measure, change", "repeat kept off the shallows", partial(change, reach=kept_off_the_shallows), 60),
]
