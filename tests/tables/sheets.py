"""Small synthetic tables whose answers are plain."""

import io

import numpy as np
import pandas as pd
import shapely

import transectkit as tk
from tests.shapes import LOCAL, layer

SITE = layer(shapely.box(0, 0, 200, 100), ["A"])
COVERS = [20, 40, 60, 80]


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")))


def transects(**columns):
    """Four transects of a 2 ha site that is half covered."""
    return pd.DataFrame({"transect": [1, 2, 3, 4], "length_m": 100, "cover_m": COVERS, "site_m2": 20_000} | columns)


def tracks(start="2024-07-15 09:00", shift=0, **columns):
    """Four tracks across SITE, a fix every 10 m and 20 s, with 20, 40, 60 and 80 m of cover."""
    number, step = np.divmod(np.arange(44), 11)
    points = layer(list(shapely.points(25 + 50 * number, 10.0 * step)), []).to_crs(4326).geometry
    time = pd.Timestamp(start) + pd.to_timedelta(600 * number + 20 * step, "s")
    cover = 1 * (step < 2 * (number + 1) + shift)
    fixes = {"transect": number + 1, "time": time, "lat": points.y, "lon": points.x, "cover": cover}
    return pd.DataFrame(fixes | columns)


def measure(fixes, **options):
    return tk.measure_tracks(fixes, SITE, **{"bearing": 0, "cover": "cover"} | options).transects


def covers(fixes, **options):
    return measure(fixes, **options)["cover_m"].round(1).tolist()


def statistic(sample, name="mean", value="count", **options):
    return tk.summarize_sample(sample, value, **options).estimates.query("statistic == @name")


def mean(sample, **options):
    return statistic(sample, **options)["estimate"].tolist()


def scatter(count=30):
    """Points in SITE, as lon and lat, with a value that rises eastwards from 0 to 1."""
    xy = np.random.default_rng(1).random((count, 2)) * (200, 100)
    points = layer(list(shapely.points(xy)), [], LOCAL).to_crs(4326).geometry
    return pd.DataFrame({"lon": points.x, "lat": points.y, "v": xy[:, 0] / 200})
