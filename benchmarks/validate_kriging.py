"""Kriging against known truth: coverage on Gaussian fields, and maps of the Tampa beds from ten tracks."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from harness import shared_data
from scipy.spatial.distance import cdist

import transectkit as tk
from transectkit.geostats._choosing import choose_variogram

warnings.simplefilter("ignore", tk.TransectkitWarning)
rng = np.random.default_rng(1)

print("Coverage of 95% intervals, 600 fields of 200 points")
xy = np.vstack([100 * rng.random((200, 2)), 2.5 * (np.indices((40, 40)).reshape(2, -1).T + 0.5)])
for model in (tk.Variogram("exponential", 1, 12, 0.1), tk.Variogram("spherical", 1, 30, 0.3)):
    hits = {"known": [], "fitted": []}
    for field in rng.multivariate_normal(np.zeros(len(xy)), model.sill - model(cdist(xy, xy)), 600, method="cholesky"):
        fitted = choose_variogram(xy[:200], field[:200], tk.VariogramSettings(), None, bounded=False)
        for name, variogram in (("known", model), ("fitted", fitted)):
            kriging = tk.Kriging(xy[:200], field[:200], variogram)
            pairs = ((kriging.predict(xy[200:]), field[200:]), (kriging.block(xy[200:]), field[200:].mean()))
            hits[name].append(
                [np.mean((found.value - truth) ** 2 < 1.96**2 * found.variance) for found, truth in pairs]
            )
    for name, rows in hits.items():
        print("{} model, {}: points {:.1%}, block {:.1%}".format(model.model, name, *np.mean(rows, axis=0)))

print("Tampa 1996: ten STR tracks a site, a point every 8 m, scored at 1,500 random places")
sites, lines, beds = (
    gpd.read_file(shared_data() / f"tampa/{name}.gpkg") for name in ("sites", "median_lines", "beds_1996")
)
plan, rows = tk.lay_out_transects(sites, lines, n=10, rng=1).transects, []
for name, bed in beds.dissolve("site").geometry.items():
    site, tracks = sites[sites["site"] == name], plan[plan["site"] == name]
    if bed.area < 0.02 * site.area.sum():
        continue
    steps = [
        (t.transect, t.geometry.interpolate(d)) for t in tracks.itertuples() for d in np.arange(0.1, t.length_m, 8)
    ]
    points = gpd.GeoDataFrame(steps, columns=["transect", "geometry"], crs=sites.crs)
    targets = gpd.GeoDataFrame(geometry=site.sample_points(1500, rng=1).explode(ignore_index=True))
    points, targets = (
        layer.assign(cover=1.0 * shapely.intersects(bed, layer.geometry.to_numpy())) for layer in (points, targets)
    )
    for method, options in {
        "along shore": {"median": lines},
        "plain": {},
        "inverse distance": {"method": "idw"},
    }.items():
        surface = tk.krige(points, "cover", site, at=targets, **options)
        error, total = surface.predictions["prediction"] - targets["cover"], surface.totals.iloc[0]
        covered = total["ci_low"] <= bed.area <= total["ci_high"]
        rows.append(
            (
                method,
                np.sqrt((error**2).mean()),
                (error.abs() < 0.5).mean(),
                abs(total["total"] / bed.area - 1),
                covered,
                (total["ci_high"] - total["ci_low"]) / bed.area,
            )
        )
names = ["method", "rmse", "classed right", "area error", "area covered", "width"]
scores = pd.DataFrame(rows, columns=names).groupby("method")
print(scores.mean().round(3).assign(sites=scores.size()).to_string())
