"""Conventional line-transect distance sampling (Buckland and others 2001)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from transectkit._columns import (
    find_column,
    number_values,
    optional_numbers,
    refuse_value,
    require_column,
    required_numbers,
    source_of,
    text_values,
)
from transectkit._notebook import as_html
from transectkit._types import FloatArray
from transectkit.errors import InputError, note
from transectkit.estimation._sample import Estimate, satterthwaite

DETECTION_MODELS = ("half-normal", "hazard-rate")
_STEPS = np.linspace(0, 1, 2001)
_LEAST_DETECTIONS, _ENOUGH_DETECTIONS = 10, 60


@dataclass(frozen=True, repr=False)
class DistanceFit:
    """`estimates` has density (a square metre) and abundance. `models` has the detection functions, best first."""

    estimates: pd.DataFrame
    models: pd.DataFrame
    distances: FloatArray
    truncation: float
    confidence: float

    def __repr__(self) -> str:
        return repr(self.estimates)

    def _repr_html_(self) -> str:
        return as_html("", estimates=self.estimates, models=self.models)

    def detection(self, distance: FloatArray, rank: int = 0) -> FloatArray:
        """The chance of seeing an object at these distances, under the best model or another."""
        row = self.models.iloc[rank]
        return _detection(distance, np.log(row[["scale_m", "shape"]].dropna().to_numpy(float)))


def _detection(distance: FloatArray, logs: FloatArray) -> FloatArray:
    """One parameter makes it half-normal, and two hazard-rate."""
    scaled = np.maximum(distance / np.exp(logs[0]), 1e-9)
    return np.exp(-(scaled**2) / 2) if len(logs) == 1 else -np.expm1(-(scaled ** -np.exp(logs[1])))


def estimate_density(
    table: pd.DataFrame,
    *,
    truncation: float | None = None,
    model: str | None = None,
    area_m2: float | None = None,
    length_unit: str = "m",
    confidence: float = 0.95,
) -> DistanceFit:
    """Density and abundance from perpendicular distances. Everything on the line itself is taken to be seen.

    Parameters
    ----------
    table
        A row for each detection, with `transect`, `length_m`, `distance_m` and, for groups, `size`. A transect with
        no detection needs a row with a blank distance.
    truncation
        Metres beyond which detections are left out. The default is the farthest.
    model
        'half-normal' or 'hazard-rate'. The default is the lower AIC, with an SE that allows for the choice.
    area_m2
        The region's area, for abundance. The default is the column of that name.
    length_unit
        'km' if the transects' lengths are in kilometres.
    """
    if model not in (None, *DETECTION_MODELS) or length_unit not in ("m", "km"):
        raise InputError(f"--model is {' or '.join(DETECTION_MODELS)}, and --length-unit m or km.")
    line, effort, distance, size = _detections(table, length_unit)
    width = float(np.nanmax(distance, initial=0)) if truncation is None else truncation
    seen = distance <= width
    if not 0 < width < np.inf or seen.sum() < _LEAST_DETECTIONS or len(effort) < 2:
        raise InputError(
            f"Distance sampling needs two transects and {_LEAST_DETECTIONS} detections within the truncation; there "
            f"are {len(effort)} and {seen.sum()}."
        )
    if seen.sum() < _ENOUGH_DETECTIONS:
        note(f"{seen.sum()} detections are few for a detection function; {_ENOUGH_DETECTIONS} or more are usual.")
    if beyond := int((distance > width).sum()):
        note(f"{beyond} detections beyond {width:g} m are left out.")
    models = pd.DataFrame(
        [_fit(name, distance[seen] / width, width) for name in ([model] if model else DETECTION_MODELS)]
    )
    models = models.sort_values("aic", ignore_index=True)
    best = models.iloc[0]
    if best["fit_p_value"] < 0.05:
        note("The detection function fits poorly. Look at its plot for heaping, or truncate further.")
    # Counting individuals, not groups, puts the variation in group size into the encounter rate.
    counts, k = np.bincount(line[seen], size[seen], len(effort)), len(effort)
    rate = counts.sum() / effort.sum()
    # R2 of Fewster and others (2009), as a squared CV.
    encounter = k / (k - 1) * ((counts - rate * effort) ** 2).sum() / counts.sum() ** 2
    parts: Any = ((encounter, k - 1), (_detection_variance(models), seen.sum() - best["parameters"]))
    cv, df = np.sqrt(encounter + parts[1][0]), satterthwaite(*parts)
    spread = np.exp(Estimate(np.zeros(()), np.sqrt(np.log1p(cv**2)), df).interval(confidence))
    density = rate / (2 * width * best["detected"])
    area = np.fmax.reduce(optional_numbers(table, ["area_m2"])) if area_m2 is None else area_m2
    if area <= 0:
        raise InputError("The area must be above 0.")
    rows = [
        {
            "statistic": name,
            "estimate": value,
            "se": value * cv,
            "ci_low": value * spread[0],
            "ci_high": value * spread[1],
        }
        for name, value in (("density", density), ("density_per_ha", 1e4 * density), ("abundance", density * area))
        if not np.isnan(value)
    ]
    details = {
        "cv": cv,
        "encounter_cv": np.sqrt(encounter),
        "df": float(df),
        "model": best["model"],
        "n": int(seen.sum()),
        "transects": k,
    }
    return DistanceFit(pd.DataFrame(rows).assign(**details), models, distance[seen], width, confidence)


def _detection_variance(models: pd.DataFrame) -> float:
    """As a squared CV. A model chosen by AIC may be the wrong one, so each counts by its Akaike weight."""
    weights = np.exp((models["aic"][0] - models["aic"]) / 2)
    errors = models["detected_cv"] ** 2 + np.log(models["detected"] / models["detected"][0]) ** 2
    return float(np.average(errors, weights=weights))


def _detections(table: pd.DataFrame, length_unit: str) -> tuple[Any, FloatArray, FloatArray, FloatArray]:
    source = source_of(table, "The table")

    def column(*names: str) -> str:
        return find_column(table, names) or require_column(table, names[0], source)

    length_column, distance_column = (
        column("length_m", "length_km", "length", "effort"),
        column("distance_m", "distance"),
    )
    lengths = required_numbers(table, length_column, above=0) * (
        1000 if "km" in (length_unit, length_column.lower()[-2:]) else 1
    )
    if length_column.lower() in ("length", "effort") and length_unit == "m":
        note(f"'{length_column}' is taken to be in metres. For kilometres, add --length-unit km.")
    line = pd.factorize(text_values(table[column("transect", "sample_label", "line")]))[0]
    effort = lengths[np.unique(line, return_index=True)[1]]
    if (differs := ~np.isclose(lengths, effort[line])).any():
        raise refuse_value(
            table,
            length_column,
            int(differs.argmax()),
            "differs from its transect's earlier rows. Give each one length.",
        )
    distance, size = (
        number_values(table, distance_column),
        np.nan_to_num(optional_numbers(table, ["size", "group_size"]), nan=1),
    )
    if stray := int(np.isin(line[np.isnan(distance)], line[~np.isnan(distance)]).sum()):
        note(f"{stray} rows have no distance, on transects that have detections, and are not counted.")
    if (distance < 0).any():
        note("Negative distances are taken to be on the other side of the line.")
    if (wrong := (size <= 0) & ~np.isnan(distance)).any():
        raise refuse_value(table, column("size", "group_size"), int(wrong.argmax()), "must be above 0.")
    return line, effort, np.abs(distance), size


def _fit(name: str, distance: FloatArray, width: float) -> dict[str, Any]:
    """By maximum likelihood, on distances as shares of the truncation."""

    def detected(logs: FloatArray) -> float:
        return float(np.trapezoid(_detection(_STEPS, logs), _STEPS))

    def each(logs: FloatArray) -> FloatArray:
        return np.log(np.maximum(_detection(distance, logs), 1e-300) / detected(logs))

    count, scale = 1 + (name == "hazard-rate"), np.log(max(np.sqrt((distance**2).mean()), 0.01))
    starts = [[scale]] if count == 1 else [[scale, 0.7], [scale + 0.4, 1.8]]
    bounds = [(-5.5, 3), (0, 3)][:count]
    best = min(
        (optimize.minimize(lambda logs: -each(logs).sum(), start, bounds=bounds) for start in starts),
        key=lambda run: run.fun,
    )
    scores, slope = _derivatives(each, best.x), _derivatives(detected, best.x)
    cumulative = np.append(0, np.cumsum(_detection((_STEPS[1:] + _STEPS[:-1]) / 2, best.x)))
    return {
        "model": name,
        "parameters": count,
        "aic": 2 * (best.fun + len(distance) * np.log(width) + count),
        "scale_m": width * np.exp(best.x[0]),
        "shape": np.exp(best.x[1]) if count == 2 else np.nan,
        "detected": detected(best.x),
        "detected_cv": np.sqrt(np.maximum(slope @ np.linalg.pinv(scores @ scores.T) @ slope, 0)) / detected(best.x),
        "strip_m": width * detected(best.x),
        "fit_p_value": stats.cramervonmises(np.interp(distance, _STEPS, cumulative / cumulative[-1]), "uniform").pvalue,
    }


def _derivatives(function: Callable[[FloatArray], Any], at: FloatArray) -> FloatArray:
    return np.array([(function(at + step) - function(at - step)) / 2e-5 for step in 1e-5 * np.eye(len(at))])
