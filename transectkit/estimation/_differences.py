"""The difference between two surveys of a site, from new transects, repeated ones or some of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from transectkit._types import FloatArray, IntArray
from transectkit.estimation._sample import Estimate, Sample, Stations, divide, satterthwaite
from transectkit.estimation._variance import ESTIMATORS, Estimator


@dataclass(frozen=True)
class Change:
    """The change in area, and the change as a share of the area before."""

    absolute: Estimate
    relative: Estimate


def welch(before: Estimate, after: Estimate) -> Change:
    """Independent samples: Welch's test, and Skalski's (2003) eq. 41-43 for the relative change."""
    growth = divide(after.value, before.value)
    return Change(difference(after, before), _relative(difference(after, before.scaled(growth)), growth, before.value))


def paired_difference(before: Sample, after: Sample, areas: tuple[Any, Any], estimator: Estimator) -> Estimate:
    """Repeat transects: the length-weighted mean of each one's change."""
    changes = areas[1] * after.cover / after.length - areas[0] * before.cover / before.length
    return weighted_mean(changes, (before.length + after.length) / 2, before.stations, estimator, areas[1])


def paired(before: Sample, after: Sample, areas: tuple[float, float], estimator: Estimator) -> Change:
    absolute = paired_difference(before, after, areas, estimator)
    level = areas[0] * np.average(before.cover / before.length, axis=-1, weights=before.length + after.length)
    growth = 1 + divide(absolute.value, level)
    # Skalski's eq. 42 with the covariance of the two surveys kept in.
    residual = paired_difference(before, after, (areas[0] * np.nan_to_num(growth)[..., None], areas[1]), estimator)
    return Change(absolute, _relative(residual, growth, level))


def weighted_mean(
    values: FloatArray, length: FloatArray, stations: Stations, estimator: Estimator, unit: float
) -> Estimate:
    """A length-weighted mean over transects. The standard SE is Washington DNR's, from the weighted variance."""
    estimate = estimator(Sample(values * length, length, stations, change_unit=unit))
    n = values.shape[-1]
    if estimator.name != "standard" or n < 2:
        return estimate
    total = length.sum(axis=-1)
    squares = (length * (values - estimate.value[..., None]) ** 2).sum(axis=-1)
    se = np.sqrt(squares * total / (total**2 - (length**2).sum(axis=-1)) / n)
    return Estimate(estimate.value, np.where(estimate.se > 0, se, 0.0), estimate.df)


def combined(
    before: Sample, after: Sample, pairs: tuple[IntArray, IntArray], areas: tuple[float, float], estimator: Estimator
) -> Change:
    """The paired change and the change in the other transects, weighted by their precision.

    The two are independent. The others' variance comes from the spread of each whole survey, and
    Meier's (1953) correction allows for the weights being estimated.
    """
    repeats = paired(subset(before, pairs[0]), subset(after, pairs[1]), areas, estimator)
    others = []
    for sample, repeated, area in zip((before, after), pairs, areas, strict=True):
        rest = subset(sample, np.delete(np.arange(sample.n), repeated))
        whole = ESTIMATORS["standard"](sample)
        others.append(Estimate(rest.ratio, whole.se * np.sqrt(sample.n / rest.n), whole.df).scaled(area))
    fresh = welch(*others)
    share = divide(fresh.absolute.se**2, fresh.absolute.se**2 + repeats.absolute.se**2, 0.5)
    absolute = _blend(repeats.absolute, fresh.absolute, share)
    level = before.ratio * areas[0]
    growth = 1 + divide(absolute.value, level)
    scale = np.nan_to_num(growth)
    kept = paired_difference(
        subset(before, pairs[0]), subset(after, pairs[1]), (areas[0] * scale[..., None], areas[1]), estimator
    )
    residual = _blend(kept, difference(others[1], others[0].scaled(scale)), share)
    return Change(absolute, _relative(residual, growth, level))


def subset(sample: Sample, transects: IntArray) -> Sample:
    return Sample(
        sample.cover[..., transects], sample.length[..., transects], Stations(sample.stations.position[..., transects])
    )


def difference(first: Estimate, second: Estimate) -> Estimate:
    df = satterthwaite((first.se**2, first.df), (second.se**2, second.df))
    return Estimate(first.value - second.value, np.hypot(first.se, second.se), df)


def _blend(first: Estimate, second: Estimate, share: FloatArray) -> Estimate:
    blend = difference(first.scaled(share), second.scaled(share - 1))
    inflation = 1 + 4 * share * (1 - share) * (1 / first.df + 1 / second.df)
    return Estimate(blend.value, blend.se * np.sqrt(inflation), blend.df)


def _relative(residual: Estimate, growth: FloatArray, level: FloatArray) -> Estimate:
    """The ratio's SE is that of (after - growth x before), over the area before."""
    return Estimate(growth - 1, divide(residual.se, level), residual.df)
