"""Cells for `estimate`, `change` and the site trend, on synthetic sites and beds.

One survey lays out a row of sites, overlays their beds, and adds the error of reading video.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import transectkit as tk
from benchmarks.validation.cells import Cell, Trial

SITES, AXIS, WIDTH, NOISE, CRS = 25, 1000.0, 200.0, 0.0125, 32610
X = np.linspace(0, AXIS, 201)
WHOLE = shapely.box(0, 0, AXIS, WIDTH)
OUTLINES = {
    "whole": WHOLE,
    "wide gap": WHOLE - shapely.box(300, 0, 700, WIDTH),
    "narrow gaps": WHOLE - shapely.box(200, 0, 290, WIDTH) - shapely.box(560, 0, 700, WIDTH),
    "widened": shapely.Polygon([(0, 0), (AXIS, 0), (AXIS, 2.5 * WIDTH), (0, WIDTH)]),
}


def band(share):
    """A bed from the shore out to this share of the site's width."""
    return shapely.Polygon([(0, -1), *zip(X, WIDTH * np.maximum(share, -0.001), strict=True), (AXIS, -1)]) & WHOLE


def wave(rng):
    return sum(np.sin(X / scale + rng.uniform(0, 7)) * size for scale, size in ((170, 1), (60, 0.5), (19, 0.25)))


# Each kind of bed gives its shape in each of some years.
def meadow(rng, years):
    share, trend = 0.45 + 0.17 * wave(rng), 0.03 * wave(rng) - 0.03
    return [band(share + year * trend + 0.01 * wave(rng)) for year in range(years)]


def narrowing(rng, years):
    """Narrowest in the middle of the axis, which is where a gap is."""
    share = 0.1 + 0.8 * np.abs(X / AXIS * 2 - 1) ** 2 + 0.03 * wave(rng)
    return [band(share * (1 - 0.1 * year)) for year in range(years)]


def fringe(rng, years):
    """Under 2% cover, along most of the shore."""
    share = 0.012 + 0.01 * wave(rng)
    return [band(share * (1 - 0.1 * year)) for year in range(years)]


def tip(rng, years):
    """Under 2% cover, where the next site's bed reaches in."""
    share = 0.2 * (1 - X / rng.uniform(110, 190))
    return [band(share - 0.02 * year) for year in range(years)]


def saturated(rng, years):
    share = 1.03 + 0.06 * wave(rng)
    return [band(share - 0.01 * year) for year in range(years)]


def ending(rng, years):
    """A bed that stops dead, at a place that moves up to 50 m in all."""
    end, move, share = rng.uniform(350, 800), rng.uniform(-50, 50), rng.uniform(0.4, 1)
    return [shapely.box(0, 0, end + move * year / max(years - 1, 1), share * WIDTH) for year in range(years)]


def unchanged(rng, years):
    return meadow(rng, 1) * years


def layer(shapes):
    """A shape for each site, set side by side."""
    placed = [
        shapely.transform(shape, lambda xy, k=k: xy + np.array([5e5, 5e6 + 600 * k])) for k, shape in enumerate(shapes)
    ]
    return gpd.GeoDataFrame({"site": [f"s{k:02}" for k in range(len(shapes))]}, geometry=placed, crs=CRS)


@cache
def frame(outline):
    return layer([OUTLINES[outline]] * SITES), layer([shapely.LineString([(0, 100), (AXIS, 100)])] * SITES)


@dataclass(frozen=True)
class Season:
    """What is surveyed, and what goes wrong. `missed` and `spares` count transects a site, each year."""

    bed: object = meadow
    outline: str = "whole"
    later_outline: str | None = None
    design: str = "str"
    n: int = 10
    missed: int = 0
    spares: int = 0
    redrawn: bool = False

    def run(self, rng, years):
        """The transect table, and the true areas by site and year."""
        beds = np.array([self.bed(rng, years) for _ in range(SITES)])
        seed, tables = int(rng.integers(2**31)), []
        plans = cache(self.plan)
        for year in range(years):
            outline = self.later_outline if year and self.later_outline else self.outline
            plan = self.with_spares(plans(outline, seed + year * self.redrawn), rng)
            table = tk.overlay_beds(plan, {str(2020 + year): layer(beds[:, year])}).transects
            table = table[table.assign(luck=rng.random(len(table))).groupby("site")["luck"].rank() > self.missed]
            # The error in reading video is 1.25% of the transect, but no more than a tenth of its cover.
            error = rng.normal(0, np.minimum(NOISE * table["length_m"], 0.1 * table["cover_m"]))
            cover = np.clip(table["cover_m"] + error, 0, table["length_m"])
            tables.append(table.drop(columns=["wlength_m", "wcover_m"]).assign(cover_m=cover))
        return pd.concat(tables, ignore_index=True), shapely.area(shapely.intersection(beds, OUTLINES[self.outline]))

    def plan(self, outline, seed):
        return tk.lay_out_transects(*frame(outline), n=self.n, design=self.design, spares=self.spares, rng=seed)

    def with_spares(self, plan, rng):
        """Every spare is run, in place of its stratum's primary, or of any primary if there are no strata."""
        if not self.spares:
            return plan
        lines = plan.transects
        spare = lines["role"] != "primary"
        if self.design == "str":
            lost = spare.groupby([lines["site"], lines["stratum"]]).transform("any")
        else:
            lost = lines.assign(luck=rng.random(len(lines)) + spare).groupby("site")["luck"].rank() <= self.spares
        return replace(plan, layers={**plan.layers, "transects": lines[spare | ~lost].assign(role="primary")})


def trials(results, column, truth, scale):
    site = results["site"].str[1:].astype(int)
    values = zip(results[column], results["ci_low_m2"], results["ci_high_m2"], truth[site], scale[site], strict=True)
    return [Trial(*own, note) for own, note in zip(values, results["note"], strict=True)]


def area(season, rng):
    table, truth = season.run(rng, 1)
    return trials(tk.estimate_area(table), "area_m2", truth[:, 0], truth[:, 0])


def area_with_history(season, rng):
    table, truth = season.run(rng, 2)
    return trials(
        tk.estimate_area(table, history=True).query("occasion == '2021'"), "area_m2", truth[:, 1], truth[:, 1]
    )


def change(season, rng):
    table, truth = season.run(rng, 2)
    return trials(tk.estimate_change(table), "change_m2", truth[:, 1] - truth[:, 0], truth[:, 0])


def trend(season, rng):
    table, truth = season.run(rng, 3)
    return trials(tk.estimate_site_trend(table), "slope_m2", (truth[:, 2] - truth[:, 0]) / 2, truth[:, 0])


FEW = "only one or two transects|no cover on"
AREAS = {
    "a sound survey": Season(),
    "a wide gap": Season(narrowing, "wide gap"),
    "narrow gaps": Season(narrowing, "narrow gaps"),
    "narrow gaps, GRTS": Season(narrowing, "narrow gaps", design="grts"),
    "a wide gap, SYS": Season(narrowing, "wide gap", design="sys"),
    "a sparse fringe": Season(fringe),
    "a sparse bed at one end": Season(tip),
    "a saturated bed": Season(saturated),
    "a bed that ends abruptly": Season(ending),
    "missed transects": Season(missed=3),
    "spares": Season(spares=3),
    "spares, GRTS": Season(design="grts", spares=3),
    "4 transects": Season(n=4),
    "3 transects": Season(n=3),
    "5 transects, SRS": Season(design="srs", n=5),
}
CHANGES = {
    "repeats": Season(),
    "repeats, a wide gap": Season(narrowing, "wide gap"),
    "repeats, a sparse bed at one end": Season(tip),
    "repeats, a saturated bed": Season(saturated),
    "repeats, a bed's end moves": Season(ending),
    "repeats, a bed's end moves, SRS": Season(ending, design="srs"),
    "repeats, a widened outline": Season(unchanged, later_outline="widened"),
    "repeats, missed transects": Season(missed=2),
    "repeats, spares": Season(design="grts", spares=2),
    "repeats, 4 transects": Season(n=4),
    "a new draw": Season(redrawn=True),
    "a new draw, narrow gaps": Season(narrowing, "narrow gaps", redrawn=True),
    "a new draw, a sparse fringe": Season(fringe, redrawn=True),
    "a new draw, 4 transects, one missed": Season(n=4, missed=1, redrawn=True),
}
TRENDS = {
    "repeats": Season(),
    "a wide gap": Season(narrowing, "wide gap"),
    "a sparse bed at one end": Season(tip),
    "a saturated bed": Season(saturated),
    "a bed's end moves": Season(ending),
    "a widened outline": Season(unchanged, later_outline="widened"),
    "missed transects": Season(missed=1),
    "4 transects": Season(n=4),
}
WARNINGS = {"a sparse bed at one end": FEW, "a bed's end moves, SRS": "could have moved unseen"}
QUICK = {"a wide gap", "repeats, a bed's end moves"}


def cells(command, survey, seasons, surveys):
    for trouble, season in seasons.items():
        warning = WARNINGS.get(trouble.removeprefix("repeats, "))
        yield Cell(command, trouble, partial(survey, season), surveys, 2 * (trouble in QUICK), warning)


CELLS = [
    *cells("estimate", area, AREAS, 16),
    *cells("estimate", area_with_history, {"history, narrow gaps": Season(narrowing, "narrow gaps", redrawn=True)}, 6),
    *cells("change", change, CHANGES, 6),
    *cells("site trend", trend, TRENDS, 4),
]
