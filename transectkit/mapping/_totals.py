"""A site's mean and total, by block kriging or by simulation."""

from typing import Any

import numpy as np
from scipy import special

from transectkit.errors import InputError, note
from transectkit.geometry._frames import grid_points
from transectkit.geometry._ground import convert
from transectkit.geometry._sites import Site
from transectkit.mapping._field import Field
from transectkit.mapping._observations import Observations, covariate_values
from transectkit.sampling._seeds import stream_for

_BLOCK_POINTS = 3000


def site_total(
    site: Site,
    surface: Field,
    observed: Observations,
    threshold: float | None,
    simulations: int,
    seed: int | None,
    confidence: float,
) -> dict[str, Any]:
    # A slanted grid cannot line up with tracks or with the site's edges.
    spread = grid_points(site.polygon, "centred", site.area_m2 / _BLOCK_POINTS, 20.0, np.random.default_rng(0))
    xy = convert(site.ground.to_crs(spread, site.crs), site.crs, observed.plane.crs)
    covariates = covariate_values(None, xy, observed.plane.crs, surface.method.covariates)
    known = ~np.isnan(covariates).any(axis=1)
    if not known.any():
        raise InputError(f"A covariate raster has no data in site '{site.id}'. Check its extent.")
    if not known.all():
        note(f"Site '{site.id}': {1 - known.mean():.0%} has no covariate, and is taken to be like the rest.")
    mean, se = surface.block(xy[known], covariates[known])
    levels, above = np.array([1 - confidence, 1 + confidence]) / 2, {}
    limits = np.clip(mean + special.ndtri(levels) * se, *((0, 1) if surface.is_share else (-np.inf, np.inf)))
    if seed is not None:
        inside = (xy[known], covariates[known], simulations, stream_for(seed, site.id))
        if np.isnan(se):
            means = surface.simulate(*inside).mean(axis=1)
            se, limits = float(means.std()), np.quantile(means, levels)
        if threshold is not None:
            areas = site.area_m2 * surface.shares_above(threshold, *inside)
            above = dict(
                zip(
                    ("above_m2", "above_low_m2", "above_high_m2"),
                    (areas.mean(), *np.quantile(areas, levels)),
                    strict=True,
                )
            )
    units = site.area_m2 / observed.support_m2
    totals = {"total": mean * units, "total_se": se * units, "ci_low": limits[0] * units, "ci_high": limits[1] * units}
    return {"site": site.id, "site_m2": site.area_m2, "mean": mean, "mean_se": se, **totals, **above}
