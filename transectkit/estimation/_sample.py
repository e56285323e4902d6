"""A batch of transect samples as arrays, and an estimate from them."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from transectkit._types import FloatArray
from transectkit.errors import InputError


@dataclass(frozen=True)
class Stations:
    """Shares of the way along the axis. Samples at the same stations share `memo`, for work that depends on no more."""

    position: FloatArray
    memo: dict[str, Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Sample:
    """Transects along the last axis, in station order.

    `earlier` holds the site's past surveys, the latest first. Where `cover` is a change, `change_unit` is what
    a change of one whole fraction comes to, and `compared` holds the surveys that it is the change between.
    """

    cover: FloatArray
    length: FloatArray
    stations: Stations
    earlier: tuple["Sample", ...] = ()
    change_unit: Any = None
    compared: tuple["Sample", ...] = ()

    @property
    def n(self) -> int:
        return self.cover.shape[-1]

    @cached_property
    def fractions(self) -> FloatArray:
        return self.cover / self.length

    @cached_property
    def ratio(self) -> FloatArray:
        """Skalski's (2003) estimate of the fraction covered."""
        return self.cover.sum(axis=-1) / self.length.sum(axis=-1)

    @cached_property
    def residuals(self) -> FloatArray:
        """Linearized, so that the ratio's variance is that of their mean."""
        return (self.cover - self.ratio[..., None] * self.length) / self.length.mean(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Estimate:
    """Values with their standard errors and degrees of freedom, as arrays of one shape."""

    value: FloatArray
    se: FloatArray
    df: FloatArray

    def scaled(self, factor: FloatArray | float) -> "Estimate":
        return Estimate(self.value * factor, self.se * np.abs(factor), self.df)

    def interval(self, confidence: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Student's t interval."""
        if not 0 < confidence < 1:
            raise InputError(f"--confidence must lie between 0 and 1, such as 0.95, not {confidence:g}.")
        half = t_quantile(self.df, (1 + confidence) / 2) * self.se
        return self.value - half, self.value + half

    def p_value(self) -> FloatArray:
        """Two-sided, against zero. NaN where there is no variation to test against."""
        return 2 * special.stdtr(self.df, -np.abs(divide(self.value, self.se)))


@cache
def _t_table(level: float) -> tuple[FloatArray, FloatArray]:
    inverse = np.linspace(1e-12, 1, 20_001)
    return inverse, np.log(special.stdtrit(1 / inverse, level))


def t_quantile(df: FloatArray, level: float) -> FloatArray:
    """Exact for a few values. Thousands of them, as Welch's test gives a simulation, are read from a table to 1e-8."""
    if np.size(df) < 500:
        return special.stdtrit(df, level)
    inverse, logs = _t_table(level)
    place = np.nan_to_num(np.minimum(1 / df, 1 - 1e-12)) * (len(inverse) - 1)
    below = place.astype(int)
    return np.exp(logs[below] + (place - below) * (logs[below + 1] - logs[below])) + 0 * np.minimum(df, 1)


def divide(numerator: Any, denominator: Any, otherwise: float = np.nan) -> FloatArray:
    """The quotient, with `otherwise` where the denominator is zero."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(numerator, denominator, out=np.full(shape, otherwise), where=np.not_equal(denominator, 0))


def satterthwaite(*parts: tuple[FloatArray, FloatArray]) -> FloatArray:
    """Degrees of freedom of a sum of independent (variance, df) parts."""
    total = np.asarray(sum(variance for variance, _ in parts))
    spread = np.asarray(sum(variance**2 / df for variance, df in parts))
    return np.where(spread > 0, divide(total**2, spread), sum(df for _, df in parts))
