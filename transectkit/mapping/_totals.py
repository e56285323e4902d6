"""A site's mean and total, by block kriging or by simulation."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from transectkit._types import FloatArray, IntArray
from transectkit.errors import InputError, note
from transectkit.geometry._frames import grid_points
from transectkit.geometry._ground import convert
from transectkit.geometry._sites import Site
from transectkit.geostats._choosing import is_given_in_full
from transectkit.mapping._field import Field
from transectkit.mapping._intervals import BlockMean, normal_interval, skewed_interval
from transectkit.mapping._observations import Observations, covariate_values
from transectkit.mapping._predicting import on_ground
from transectkit.mapping._shore import strip_error
from transectkit.sampling._seeds import stream_for

_BLOCK_POINTS = 3000
_LEAST_CHECKED = 20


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
    inside, levels = (xy[known], covariates[known]), np.array([1 - confidence, 1 + confidence]) / 2
    nearby = _points_of(site, on_ground(site, surface.xy, observed.plane.crs), spread)
    mean, se, limits = _block_mean(surface, inside, nearby, confidence)
    above = {}
    if seed is not None:
        rng = stream_for(seed, site.id)
        if surface.method.lognormal:
            means = surface.simulate(*inside, simulations, rng).mean(axis=1)
            se, limits = float(means.std()), np.clip(np.quantile(means, levels), *surface.limits)
        if threshold is not None:
            if surface.is_near_normal:
                shares = (surface.simulate(*inside, simulations, rng) > threshold).mean(axis=1)
                share, share_limits = shares.mean(), np.quantile(shares, levels)
            else:
                note("The values are far from normal, so the area above the threshold comes from their indicator.")
                share, _, share_limits = _block_mean(surface.indicator(threshold), inside, nearby, confidence)
            low, high = site.area_m2 * share_limits
            above = {"above_m2": site.area_m2 * share, "above_low_m2": low, "above_high_m2": high}
    units = site.area_m2 / observed.support_m2
    totals = {"total": mean * units, "total_se": se * units, "ci_low": limits[0] * units, "ci_high": limits[1] * units}
    return {"site": site.id, "site_m2": site.area_m2, "mean": mean, "mean_se": se, **totals, **above}


def _points_of(site: Site, points: FloatArray, spread: FloatArray) -> IntArray:
    """The points that show how a site varies: those in it, or if they are few, the nearest."""
    within = np.flatnonzero(shapely.intersects_xy(site.polygon, *points.T))
    if len(within) >= _LEAST_CHECKED:
        return within
    return np.argsort(KDTree(spread).query(points)[0])[:_LEAST_CHECKED]


def _block_mean(
    surface: Field, inside: tuple[FloatArray, FloatArray], nearby: IntArray, confidence: float
) -> tuple[float, float, FloatArray]:
    """The mean, its SE and its interval."""
    method = surface.method
    mean, variance = surface.block(*inside)
    if np.isnan(variance):
        return mean, np.nan, np.full(2, np.nan)
    errors, variances = (column[nearby] for column in surface.amount_errors)
    checked = np.isfinite(errors + variances)
    # How far the errors here pass what the variogram claims. A dense site varies more than a sparse one beside it.
    excess = (errors[checked] ** 2).sum() / max(variances[checked].sum(), 1e-300)
    if surface.of_amounts is not surface.kriging:
        variance *= excess
    elif not (method.normal_interval or is_given_in_full(method.variogram)):
        variance *= max(excess, 1.0)
    if method.shore is not None and not method.normal_interval:
        distance, area_distance = method.shore.distance(surface.xy), method.shore.distance(inside[0])
        variance += strip_error(distance, surface.amounts - surface.shore_amount, area_distance) ** 2
    errors = errors[checked]
    if surface.groups is not None:
        errors = np.bincount(np.unique(surface.groups[nearby][checked], return_inverse=True)[1], errors)
    block = BlockMean(mean, float(np.sqrt(variance)), errors, surface.groups is not None)
    interval = normal_interval if method.normal_interval or not len(errors) else skewed_interval
    return mean, block.se, interval(block, surface.limits, confidence)
