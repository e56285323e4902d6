"""One fitted surface: the points of a site or of the whole survey, on the scale that they are kriged on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from transectkit._types import BoolArray, FloatArray
from transectkit.errors import InputError, note
from transectkit.geometry._axis import Axis
from transectkit.geometry._raster import Raster
from transectkit.geometry._sites import Site
from transectkit.geostats._choosing import VariogramSettings, choose_variogram
from transectkit.geostats._covariance import merge_places
from transectkit.geostats._kriging import Kriging, Prediction, inverse_distance
from transectkit.geostats._models import Variogram
from transectkit.mapping._observations import Observations

TRENDS = ("none", "linear", "quadratic")
_MOST_GLOBAL_BY_DEFAULT = 3000
_MOST_TRACK_POINTS = 1500
_DEFAULT_NEIGHBOURS = 32


@dataclass(frozen=True)
class Method:
    variogram: VariogramSettings = field(default_factory=VariogramSettings)
    idw_power: float | None = None
    mean: float | None = None
    trend: str = "none"
    covariates: Sequence[str | Raster] = ()
    neighbours: int | None = None
    log_shift: float | None = None
    indicator_above: float | None = None


class Field:
    """With an `axis`, coordinates are station and offset."""

    def __init__(
        self,
        name: str,
        observed: Observations,
        rows: BoolArray,
        method: Method,
        site: Site | None = None,
        axis: Axis | None = None,
    ) -> None:
        self._observed, self._rows = observed, rows
        self._coded: Field | None = None
        self.name, self.method, self._plane, self._site, self.axis = name, method, observed.plane, site, axis
        coordinates, values = self._coordinates(observed.xy[rows]), self._forward(observed.values[rows])
        self.groups = None if observed.transects is None else pd.factorize(observed.transects[rows])[0]
        self.xy, covariates = observed.xy[rows], observed.covariates[rows]
        self.is_share = (
            method.log_shift is None and values.min() == 0 and (values.max() == 1 or method.indicator_above is not None)
        )
        if self.groups is not None and len(values) > _MOST_TRACK_POINTS and method.neighbours is None:
            run = pd.Series(self.groups).groupby(self.groups).cumcount() // -(-len(values) // _MOST_TRACK_POINTS)
            columns = (coordinates, values, covariates, self.xy, 1.0 * self.groups)
            coordinates, values, covariates, self.xy, groups = merge_places(
                np.column_stack([self.groups, run]), *columns
            )[2]
            self.groups = groups.round().astype(int)
            note(
                f"Dense tracks were averaged in short runs, to about {_MOST_TRACK_POINTS:,} points a surface. "
                "--neighbours keeps them all."
            )
        self.groups = self.groups if self.groups is not None and self.groups.max() > 1 else None
        self.coordinates, self.values = coordinates, values
        self.neighbours = method.neighbours or (_DEFAULT_NEIGHBOURS if len(values) > _MOST_GLOBAL_BY_DEFAULT else None)
        if self.neighbours and not method.neighbours:
            note(
                f"With over {_MOST_GLOBAL_BY_DEFAULT:,} points, each prediction uses the nearest {_DEFAULT_NEIGHBOURS}."
            )
        if repeats := len(values) - len(np.unique(coordinates @ np.array([1, 1j]))):
            note(f"{repeats:,} points share a place with another, and were averaged with it.")
        drift = self._drift(coordinates, covariates)
        terms = np.column_stack([np.ones(len(values)), drift - drift.mean(axis=0)])
        self.residuals = values - terms @ np.linalg.lstsq(terms, values)[0]
        self.kriging = (
            None
            if method.idw_power
            else Kriging(
                coordinates, values, self._variogram(), mean=method.mean, drift=drift, neighbours=self.neighbours
            )
        )

    def _variogram(self) -> Variogram:
        settings = self.method.variogram
        if settings.psill is None and np.abs(self.residuals).max() <= 1e-10 * np.abs(self.values).max():
            note(
                "The values do not vary, so the map shows them with no error. That is no proof that the ground does "
                "not vary."
            )
            return Variogram("exponential", 0.0, 1.0, 1e-30)
        if self.axis is not None and settings.ratio is None and settings.range is None:
            settings = replace(settings, anisotropy=True)
        if self.axis is not None and settings.angle is None:
            settings = replace(settings, angle=90.0)
        return choose_variogram(
            self.coordinates,
            self.residuals,
            settings,
            self.groups,
            bounded=self.method.mean is not None or self.is_share,
        )

    def _coordinates(self, xy: FloatArray) -> FloatArray:
        if self.axis is None or self._site is None:
            return self._plane.of(xy)
        station, offset = self.axis.locate(self._site.ground.from_crs(xy, self._plane.crs))
        return np.column_stack([station, offset])

    def _drift(self, coordinates: FloatArray, covariates: FloatArray) -> FloatArray:
        x, y = ((coordinates - self.coordinates.mean(axis=0)) / (np.ptp(self.coordinates, axis=0).max() or 1.0)).T
        powers = {"none": [], "linear": [x, y], "quadratic": [x, y, x * x, x * y, y * y]}[self.method.trend]
        return np.column_stack([*powers, covariates])

    def _forward(self, values: FloatArray) -> FloatArray:
        if self.method.indicator_above is not None:
            return 1.0 * (values > self.method.indicator_above)
        if self.method.log_shift is None:
            return values
        if values.min() + self.method.log_shift <= 0:
            raise InputError(
                f"--log needs values above 0, but the least is {values.min():g}. Add --log-shift, such as 1."
            )
        return np.log(values + self.method.log_shift)

    def raw(self, xy: FloatArray, covariates: FloatArray) -> Prediction:
        """On the kriged scale. NaN where a covariate is missing."""
        coordinates, known = self._coordinates(xy), ~np.isnan(covariates).any(axis=1)
        rows = np.full((3, len(xy)), np.nan)
        if self.kriging is None:
            rows[0] = inverse_distance(
                self.coordinates, self.values, coordinates, self.method.idw_power or 2, self.neighbours
            )
        else:
            found = self.kriging.predict(coordinates[known], self._drift(coordinates, covariates)[known])
            rows[:, known] = found.value, found.variance, found.lagrange
        return Prediction(*rows)

    def measured(self, raw: Prediction) -> tuple[FloatArray, FloatArray]:
        """Prediction and variance on the scale of the data."""
        if self.method.log_shift is None:
            return np.clip(raw.value, 0, 1) if self.is_share else raw.value, raw.variance
        back = raw.exponentiated()
        return back.value - self.method.log_shift, back.variance

    def block(self, xy: FloatArray, covariates: FloatArray) -> tuple[float, float]:
        """An area's mean and its SE. Logs have no block formula, so their SE must come from simulation."""
        if self.kriging is None or self.method.log_shift is not None:
            return float(self.measured(self.raw(xy, covariates))[0].mean()), np.nan
        coordinates = self._coordinates(xy)
        value, variance = self.measured(self.kriging.block(coordinates, self._drift(coordinates, covariates)))
        return float(value), float(np.sqrt(variance))

    def simulate(self, xy: FloatArray, covariates: FloatArray, replicates: int, rng: np.random.Generator) -> FloatArray:
        assert self.kriging is not None
        coordinates = self._coordinates(xy)
        fields = self.kriging.simulate(
            coordinates, self._drift(coordinates, covariates), replicates=replicates, rng=rng
        )
        return fields if self.method.log_shift is None else np.exp(fields) - self.method.log_shift

    def shares_above(
        self, threshold: float, xy: FloatArray, covariates: FloatArray, replicates: int, rng: np.random.Generator
    ) -> FloatArray:
        """The share of an area above a threshold, in each conditional simulation."""
        measured = self._observed.values[self._rows]
        kriged = self._forward(measured)
        if (
            np.mean(measured == measured.min()) < 0.1
            and abs(((kriged - kriged.mean()) ** 3).mean()) < kriged.std() ** 3
        ):
            return (self.simulate(xy, covariates, replicates, rng) > threshold).mean(axis=1)
        # A Gaussian field would put half of every bare stretch above zero, so the indicator is simulated instead.
        return np.clip(self._indicator(threshold).simulate(xy, covariates, replicates, rng).mean(axis=1), 0, 1)

    def _indicator(self, threshold: float) -> "Field":
        if self._coded is None:
            note("The values are far from normal, so the area above the threshold comes from their indicator.")
            method = replace(
                self.method, variogram=VariogramSettings(), mean=None, log_shift=None, indicator_above=threshold
            )
            self._coded = Field(self.name, self._observed, self._rows, method, self._site, self.axis)
        return self._coded

    def cross_validation(self) -> pd.DataFrame:
        """A row for each point and way of leaving out, on the kriged scale."""
        tables = []
        for name, groups in [("point", None), *([("transect", self.groups)] if self.groups is not None else [])]:
            baseline: Any = self._baseline(groups)
            predicted, variance = self.kriging.cross_validate(groups) if self.kriging else (baseline, np.nan * baseline)
            residual = self.values - predicted
            columns = {"observed": self.values, "predicted": predicted, "variance": variance, "residual": residual}
            table = pd.DataFrame(
                {"surface": self.name, "left_out": name, "x": self.xy[:, 0], "y": self.xy[:, 1]} | columns
            )
            tables.append(table.assign(z=residual / np.sqrt(np.where(variance > 0, variance, np.nan)), idw=baseline))
        return pd.concat(tables, ignore_index=True)

    def _baseline(self, groups: Any) -> FloatArray:
        power = self.method.idw_power or 2.0
        if groups is None:
            count = min(self.neighbours or len(self.values), len(self.values) - 1)
            distance, near = KDTree(self.coordinates).query(self.coordinates, count + 1)
            weight = np.where(distance > 0, np.maximum(distance, 1e-9) ** -power, 1e-300)
            return (weight * self.values[near]).sum(axis=1) / weight.sum(axis=1)
        predicted = np.empty(len(groups))
        for group in np.unique(groups):
            out = groups == group
            predicted[out] = inverse_distance(
                self.coordinates[~out], self.values[~out], self.coordinates[out], power, self.neighbours
            )
        return predicted
