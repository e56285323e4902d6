"""From a layer of points to a map, its uncertainty and site totals."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import special

from transectkit._columns import number_values, require_column
from transectkit._progress import progress
from transectkit._types import FloatArray, Seed
from transectkit.errors import InputError, note, note_each
from transectkit.geometry._frames import grid_points
from transectkit.geometry._ground import convert, parse_crs, reproject
from transectkit.geometry._raster import Raster
from transectkit.geometry._site_axes import fit_axes
from transectkit.geometry._sites import Site, prepare_sites
from transectkit.geostats._choosing import VariogramSettings
from transectkit.mapping._field import TRENDS, Field, Method
from transectkit.mapping._grid import Grid, contours
from transectkit.mapping._observations import Observations, covariate_values, gather_observations, target_positions
from transectkit.sampling._seeds import resolve_seed, stream_for

_BLOCK_POINTS = 3000
_LEAST_SITE_POINTS = 10


@dataclass(frozen=True, repr=False)
class Surface:
    """What `krige` gives. Tables that do not apply are empty, and rasters None.

    Attributes
    ----------
    prediction, se
        The map and its standard error, NaN outside the sites.
    predictions
        The targets' columns, with `prediction` and `variance`.
    totals
        Each site's mean and total, with SE and interval.
    variograms, scores, residuals
        The models used; cross-validation and truth scores; and each point's cross-validation.
    """

    value: str
    prediction: Raster | None
    se: Raster | None
    predictions: pd.DataFrame
    totals: pd.DataFrame
    variograms: pd.DataFrame
    scores: pd.DataFrame
    residuals: pd.DataFrame
    layers: dict[str, gpd.GeoDataFrame]
    confidence: float
    seed: int | None
    _fields: list[Field] = field(compare=False)

    def __repr__(self) -> str:
        return f"<Surface of {self.value!r}: {len(self.totals)} site totals, {len(self.predictions)} targets>"


def krige(
    points: pd.DataFrame,
    value: str,
    sites: gpd.GeoDataFrame | None = None,
    median: gpd.GeoDataFrame | None = None,
    *,
    at: pd.DataFrame | None = None,
    cell: float | None = None,
    variogram: VariogramSettings | None = None,
    method: str = "kriging",
    power: float = 2.0,
    mean: float | None = None,
    trend: str = "none",
    covariates: Sequence[str | Raster] = (),
    neighbours: int | None = None,
    log: bool = False,
    log_shift: float = 0.0,
    indicator: bool = False,
    threshold: float | None = None,
    simulations: int = 200,
    along_shore: bool = False,
    by_site: bool = False,
    occasion: Any = None,
    support: float | None = None,
    truth: str | None = None,
    confidence: float = 0.95,
    site_field: str | None = None,
    crs: Any = None,
    crs_out: Any = None,
    rng: Seed = None,
) -> Surface:
    """Krige a column of points onto a grid over the sites, or `at` a table of targets.

    Parameters
    ----------
    sites, cell
        Polygons that mask the map and get totals, and its cell size in metres. With no sites, the points' hull.
    median, along_shore, by_site
        With median lines, or `along_shore` to derive them, each site is kriged apart in station and offset.
        `by_site` kriges them apart on the map, as is the default for the points of `measure_tracks`.
    variogram
        What to fix in the model. By default every model is fitted, and one chosen.
    method, power
        'idw' gives inverse distance weighting instead.
    mean, trend, covariates
        A known mean (simple kriging); or a 'linear' or 'quadratic' trend, columns and rasters (universal).
    log, log_shift
        Krige log(value + shift), and transform back without bias.
    indicator, threshold
        Krige whether the value is above `threshold` (default 0). Without `indicator`, a threshold gets the area
        above it from `simulations` conditional simulations.
    support
        Square metres that each value counts over, for totals. Quadrats carry their own; the default is 1.
    truth
        A column of the targets to score against.
    """
    _check(
        method,
        trend,
        log,
        indicator,
        power,
        confidence,
        bool(threshold is not None or mean is not None or covariates or trend != "none"),
    )
    how = Method(
        variogram or VariogramSettings(),
        power if method == "idw" else None,
        mean,
        trend,
        list(covariates),
        neighbours,
        log_shift if log else None,
        (threshold or 0.0) if indicator else None,
    )
    observed = gather_observations(points, value, covariates, occasion, 1.0 if indicator else support, crs)
    own = observed.plane.crs
    if own is None and (sites is not None or at is None):
        raise InputError("A map needs points with a CRS. Name it with --crs, or predict --at a table of x and y.")
    prepared, id_column = prepare_sites(sites, site_field) if sites is not None else ([], None)
    along_shore = along_shore or median is not None
    if (along_shore or by_site) and not prepared:
        raise InputError("--median, --along-shore and --by-site need --sites.")
    shown = prepared or ([] if at is not None else [_hull(observed)])
    map_crs = own if crs_out is None else parse_crs(crs_out)
    outlines = {site.id: reproject(np.array([site.outline]), site.crs, map_crs)[0] for site in shown}
    grid = Grid.over(list(outlines.values()), sum(s.area_m2 for s in shown), map_crs, cell) if at is None else None
    if prepared and (along_shore or by_site or (observed.transects is not None and len(set(observed.sites)) > 1)):
        by_id = _site_fields(observed, how, prepared, median, id_column, along_shore)
        fields, shown = list(by_id.values()), [site for site in shown if site.id in by_id]
    else:
        _check_near(observed, prepared)
        fields = [Field("all", observed, np.ones(len(observed.xy), bool), how)]
        by_id = dict.fromkeys(outlines, fields[0])
    simulated = method == "kriging" and bool(shown) and (log or (threshold is not None and not indicator))
    seed = resolve_seed(rng) if simulated else None
    totals = [
        _total(site, by_id[site.id], observed, None if indicator else threshold, simulations, seed, confidence)
        for site in progress(shown, "Totalling sites")
    ]
    residuals = pd.concat([surface.cross_validation() for surface in fields], ignore_index=True)
    scores, predictions, rasters, layers = _scores(residuals), pd.DataFrame(), (None, None), {}
    if at is not None:
        predictions = _at_targets(at, fields, shown, by_id, observed, crs)
        scores += [] if truth is None else [_against_truth(at, truth, predictions)]
    elif truth is not None:
        raise InputError("--truth is a column of the targets, so it needs --at.")
    if grid is not None:
        rasters = _rasters(grid, map_crs, {site: outlines[site] for site in by_id}, by_id, own)
        places = shapely.points(convert(np.vstack([surface.xy for surface in fields]), own, map_crs))
        layers = {
            "sites": gpd.GeoDataFrame({"site": list(by_id)}, geometry=[outlines[site] for site in by_id], crs=map_crs),
            "contours": contours(rasters[0]),
            "data": gpd.GeoDataFrame(
                {"value": np.concatenate([f.values for f in fields])}, geometry=places, crs=map_crs
            ),
        }
    variograms = pd.DataFrame(
        {"surface": f.name, **asdict(f.kriging.variogram), "practical_range": f.kriging.variogram.practical_range}
        for f in fields
        if f.kriging
    )
    tables = (predictions, pd.DataFrame(totals), variograms, pd.DataFrame(scores), residuals)
    return Surface(value, *rasters, *tables, layers, confidence, seed, fields)


def _check(
    method: str, trend: str, log: bool, indicator: bool, power: float, confidence: float, needs_model: bool
) -> None:
    if method not in ("kriging", "idw") or trend not in TRENDS:
        raise InputError(f"--method is kriging or idw, and --trend one of {', '.join(TRENDS)}.")
    if log and indicator:
        raise InputError("Give only one of --log and --indicator.")
    if method == "idw" and (log or (needs_model and not indicator) or not 0 < power <= 20):
        raise InputError("--method idw takes a --power from 0 to 20, and no log, mean, trend, covariate or threshold.")
    if not 0 < confidence < 1:
        raise InputError("--confidence must lie between 0 and 1, such as 0.95.")


def _hull(observed: Observations) -> Site:
    hull = shapely.multipoints(observed.xy).convex_hull
    if hull.length == 0:
        raise InputError("All the points are in one place, so there is nothing to map.")
    note("With no --sites, the map and the total cover the hull of the points, and a little more.")
    layer = gpd.GeoDataFrame({"site": ["hull"]}, geometry=[hull.buffer(hull.length / 200)], crs=observed.plane.crs)
    return prepare_sites(layer)[0][0]


def _on_ground(site: Site, xy: FloatArray, crs: Any) -> FloatArray:
    return site.ground.from_crs(convert(xy, crs, site.crs), site.crs)


def _check_near(observed: Observations, sites: Sequence[Site]) -> None:
    sample = observed.xy[:: 1 + len(observed.xy) // 2000]
    apart = {s.id: s.polygon.distance(shapely.multipoints(_on_ground(s, sample, observed.plane.crs))) for s in sites}
    if sites and not any(apart[site.id] < np.sqrt(site.area_m2) for site in sites):
        raise InputError("No point lies in or near any site. Check both files and their CRS.")
    note_each(
        "These sites hold no point, so their figures rest on points elsewhere", (s for s in apart if apart[s] > 0)
    )


def _site_fields(
    observed: Observations, how: Method, sites: list[Site], median: Any, id_column: str | None, along_shore: bool
) -> dict[str, Field]:
    named = set(observed.sites) & {site.id for site in sites}
    members = {
        site.id: observed.sites == site.id
        if named
        else shapely.intersects_xy(site.polygon.buffer(0.01), *_on_ground(site, observed.xy, observed.plane.crs).T)
        for site in sites
    }
    kept = [site for site in sites if members[site.id].sum() >= _LEAST_SITE_POINTS]
    if not kept:
        raise InputError(f"No site holds {_LEAST_SITE_POINTS} points. Check both files and their CRS.")
    note_each(
        f"Left out, for holding under {_LEAST_SITE_POINTS} points",
        (s.id for s in sites if members[s.id].sum() < _LEAST_SITE_POINTS),
    )
    if outside := int((~np.any(list(members.values()), axis=0)).sum()):
        note(f"{outside:,} points lie in no site, and are left out.")
    axes: Any = (
        fit_axes(sites, median, id_column=id_column, only={s.id for s in kept}) if along_shore else [None] * len(kept)
    )
    pairs = progress(list(zip(kept, axes, strict=True)), "Fitting sites")
    return {site.id: Field(site.id, observed, members[site.id], how, site, axis) for site, axis in pairs}


def _total(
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


def _at_targets(
    targets: pd.DataFrame,
    fields: list[Field],
    sites: Sequence[Site],
    by_id: dict[str, Field],
    observed: Observations,
    crs: Any,
) -> pd.DataFrame:
    xy = target_positions(targets, observed.plane, crs)
    covariates = covariate_values(targets, xy, observed.plane.crs, fields[0].method.covariates)
    parts = (
        [(fields[0], np.ones(len(xy), bool))]
        if fields[0].name not in by_id or by_id[fields[0].name] is not fields[0]
        else [
            (
                by_id[site.id],
                shapely.intersects_xy(site.polygon.buffer(0.01), *_on_ground(site, xy, observed.plane.crs).T),
            )
            for site in sites
        ]
    )
    columns = np.full((4, len(xy)), np.nan)
    for surface, rows in parts:
        if rows.any():
            raw = surface.raw(xy[rows], covariates[rows])
            columns[:, rows] = *surface.measured(raw), raw.value, raw.variance
    if blank := int(np.isnan(columns[0]).sum()):
        note(f"{blank:,} targets lack a covariate or lie in no site, and get no prediction.")
    table = pd.DataFrame(targets.drop(columns="geometry", errors="ignore")).reset_index(drop=True)
    if "geometry" in targets and not {"x", "y"} & set(table):
        table["x"], table["y"] = shapely.get_coordinates(shapely.centroid(targets.geometry.to_numpy())).T
    names = ["prediction", "variance"] + ["log_prediction", "log_variance"] * (fields[0].method.log_shift is not None)
    return table.rename(columns={name: f"{name}_given" for name in names}).assign(
        **dict(zip(names, columns, strict=False))
    )


def _rasters(grid: Grid, crs: Any, outlines: dict[str, Any], fields: dict[str, Field], own: Any) -> Any:
    prediction, se = np.full((2, *grid.shape), np.nan, np.float32)
    for site, outline in progress(outlines.items(), "Mapping", len(outlines)):
        for row, column, centres in grid.cells_in(outline):
            xy, surface = convert(centres, crs, own), fields[site]
            value, variance = surface.measured(
                surface.raw(xy, covariate_values(None, xy, own, surface.method.covariates))
            )
            prediction[row, column], se[row, column] = value, np.sqrt(variance)
    if np.isnan(prediction).all():
        raise InputError(f"No cell of {grid.cell_m:g} m has its centre in a site. Use a smaller --cell.")
    return Raster(prediction, grid.transform, crs), None if np.isnan(se).all() else Raster(se, grid.transform, crs)


def _scores(residuals: pd.DataFrame) -> list[dict[str, Any]]:
    scores = [
        {
            "surface": surface,
            "check": f"leave one {left_out} out",
            "n": len(rows),
            "rmse": np.sqrt((rows["residual"] ** 2).mean()),
            "idw_rmse": np.sqrt(((rows["observed"] - rows["idw"]) ** 2).mean()),
            "bias": -rows["residual"].mean(),
            "z_mean": rows["z"].mean(),
            "z_rms": np.sqrt((rows["z"] ** 2).mean()),
        }
        for (surface, left_out), rows in residuals.groupby(["surface", "left_out"], sort=False)
    ]
    strictest = {score["surface"]: score["z_rms"] for score in scores}
    note_each(
        "Cross-validation errors are over 1.3 times what the SEs claim, so widen the intervals for",
        (f"{surface} ({z:.1f} times)" for surface, z in strictest.items() if z > 1.3),
    )
    return scores


def _against_truth(targets: pd.DataFrame, truth: str, predictions: pd.DataFrame) -> dict[str, Any]:
    """With Pooler and Smith's (2005) summed and maximum squared errors."""
    error = (predictions["prediction"] - number_values(targets, require_column(targets, truth, "The targets"))).dropna()
    squares = error**2
    found = {
        "n": len(error),
        "rmse": np.sqrt(squares.mean()),
        "bias": error.mean(),
        "smse": squares.sum(),
        "mmse": squares.max(),
    }
    return {"surface": "all", "check": "truth", **found}
