"""One fitted surface: the points of a site or of the whole survey, on the scale that they are kriged on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from transectkit._types import BoolArray, FloatArray, IntArray
from transectkit.errors import InputError, note
from transectkit.geometry._axis import Axis
from transectkit.geometry._raster import Raster
from transectkit.geometry._sites import Site
from transectkit.geostats._choosing import VariogramSettings, choose_variogram, is_given_in_full
from transectkit.geostats._covariance import merge_places
from transectkit.geostats._kriging import Kriging, Prediction, inverse_distance
from transectkit.geostats._models import Variogram
from transectkit.mapping._logs import fit_strength, from_logs
from transectkit.mapping._observations import Observations, covariate_values
from transectkit.mapping._shore import Shore, bank, fit_bank

TRENDS = ("none", "linear", "quadratic")
_MOST_GLOBAL_BY_DEFAULT = 3000
_MOST_TRACK_POINTS = 1500
_DEFAULT_NEIGHBOURS = 32
_MOST_SKEW = 1.5
_SHORE_POINTS_A_GROUP = 100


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
    lognormal: bool = False
    normal_interval: bool = False
    shore: Shore | None = None


def skewness(values: FloatArray) -> float:
    return float(((values - values.mean()) ** 3).mean() / max(values.std() ** 3, 1e-300))


class Field:
    """With an `axis`, coordinates are station and offset.

    `values` are on the kriged scale, and `amounts` are the same before any log. Points on a shore take part in the
    kriging, but not in the variogram or in cross-validation.
    """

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
        self._validated: dict[tuple[Kriging, bool], tuple[FloatArray, FloatArray]] = {}
        self.name, self.method, self._plane, self._site, self.axis = name, method, observed.plane, site, axis
        coordinates, values = self._coordinates(observed.xy[rows]), self._forward(observed.values[rows])
        self.groups = None if observed.transects is None else pd.factorize(observed.transects[rows])[0]
        self.xy, covariates = observed.xy[rows], observed.covariates[rows]
        amounts = values if method.log_shift is None else observed.values[rows]
        self.limits = observed.limits if method.indicator_above is None else (0.0, 1.0)
        if self.groups is not None and len(values) > _MOST_TRACK_POINTS and method.neighbours is None:
            run = pd.Series(self.groups).groupby(self.groups).cumcount() // -(-len(values) // _MOST_TRACK_POINTS)
            columns = (coordinates, values, amounts, covariates, self.xy, 1.0 * self.groups)
            coordinates, values, amounts, covariates, self.xy, groups = merge_places(
                np.column_stack([self.groups, run]), *columns
            )[2]
            self.groups = groups.round().astype(int)
            note(
                f"Dense tracks were averaged in short runs, to about {_MOST_TRACK_POINTS:,} points a surface. "
                "--neighbours keeps them all."
            )
        self.groups = self.groups if self.groups is not None and self.groups.max() > 1 else None
        self.coordinates, self.values, self.amounts = coordinates, values, amounts
        self.neighbours = method.neighbours or (_DEFAULT_NEIGHBOURS if len(values) > _MOST_GLOBAL_BY_DEFAULT else None)
        if self.neighbours and not method.neighbours:
            note(
                f"With over {_MOST_GLOBAL_BY_DEFAULT:,} points, each prediction uses the nearest {_DEFAULT_NEIGHBOURS}."
            )
        if repeats := len(values) - len(np.unique(coordinates @ np.array([1, 1j]))):
            note(f"{repeats:,} points share a place with another, and were averaged with it.")
        # What is kriged from: the points, and then any on the shore.
        self._known_xy, self._known_values, self._known_amounts = self.xy, values, amounts
        if method.shore is not None:
            covariates = np.vstack([covariates, self._add_shore(method.shore)])
        self._known_coordinates = np.vstack(
            [coordinates, self._coordinates(self._known_xy[len(values) :])] if method.shore else [coordinates]
        )
        self._known_drift = self._drift(self._known_xy, self._known_coordinates, covariates)
        drift = self._known_drift[: len(values)]
        self._drift_centre = drift.mean(axis=0)
        terms = np.column_stack([np.ones(len(values)), drift - self._drift_centre])
        self._slopes = np.linalg.lstsq(terms, values)[0]
        self.residuals = values - terms @ self._slopes
        self.kriging = (
            None
            if method.idw_power
            else self._kriging(self._known_values, self._known_drift, self._variogram(), method.mean)
        )

    def _kriging(self, values: FloatArray, drift: FloatArray, variogram: Variogram, mean: float | None) -> Kriging:
        return Kriging(self._known_coordinates, values, variogram, mean=mean, drift=drift, neighbours=self.neighbours)

    def _add_shore(self, shore: Shore) -> FloatArray:
        """Fit the bank and add the shore's points to those known. Returns their covariates."""
        distance = shore.distance(self.xy)
        if not distance.any():
            raise InputError("--boundary-value needs points inside the sites, but all lie on or outside the outline.")
        if (ashore := np.mean(distance == 0)) > 0.1:
            note(f"{ashore:.0%} of the points lie on or outside the outline that has the --boundary-value.")
        self._at_shore = float(self._forward(np.array([shore.value]))[0])
        self._bank_scale, self._bank_height = fit_bank(distance, self.values - self._at_shore)
        xy, self._shore_spacing = shore.points(self._site)
        covariates = covariate_values(None, xy, self._plane.crs, self.method.covariates)
        known = ~np.isnan(covariates).any(axis=1)
        self.shore_amount = self._at_shore if self.method.log_shift is None else shore.value
        self._known_xy = np.vstack([self.xy, xy[known]])
        self._known_values = np.append(self.values, np.full(known.sum(), self._at_shore))
        self._known_amounts = np.append(self.amounts, np.full(known.sum(), self.shore_amount))
        return covariates[known]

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
            bounded=self.method.mean is not None or bool(np.isfinite(self.limits).all()),
        )

    def _coordinates(self, xy: FloatArray) -> FloatArray:
        if self.axis is None or self._site is None:
            return self._plane.of(xy)
        station, offset = self.axis.locate(self._site.ground.from_crs(xy, self._plane.crs))
        return np.column_stack([station, offset])

    def _drift(self, xy: FloatArray, coordinates: FloatArray, covariates: FloatArray) -> FloatArray:
        x, y = ((coordinates - self.coordinates.mean(axis=0)) / (np.ptp(self.coordinates, axis=0).max() or 1.0)).T
        powers = {"none": [], "linear": [x, y], "quadratic": [x, y, x * x, x * y, y * y]}[self.method.trend]
        if self.method.shore is not None:
            # Without the bank, an arm of a lake that has no soundings would take its depth from the shore alone.
            powers.append(bank(self.method.shore.distance(xy), self._bank_scale))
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
                self._known_coordinates, self._known_values, coordinates, self.method.idw_power or 2, self.neighbours
            )
        else:
            found = self.kriging.predict(coordinates[known], self._drift(xy, coordinates, covariates)[known])
            rows[:, known] = found.value, found.variance, found.lagrange
        if self.method.shore is not None:
            # Kriging meets the shore's value only at its points. Fading into the bank meets it between them too.
            distance = self.method.shore.distance(xy)
            kept = np.minimum(4 * distance / self._shore_spacing, 1)
            on_bank = self._at_shore + self._bank_height * bank(distance, self._bank_scale)
            rows[0] = on_bank + kept * (rows[0] - on_bank)
            rows[1:] *= kept**2
        return Prediction(*rows)

    def measured(self, raw: Prediction) -> tuple[FloatArray, FloatArray]:
        """Prediction and variance on the scale of the data, and within their possible range."""
        back = raw if self.method.log_shift is None else from_logs(raw, self.method.log_shift, self._strength)
        return np.clip(back.value, *self.limits), back.variance

    @cached_property
    def _strength(self) -> float:
        assert self.kriging is not None and self.method.log_shift is not None
        if self.method.lognormal or (is_given_in_full(self.method.variogram) and not self.method.log_shift):
            return 1.0
        left_out = self._left_out(self.kriging, self.groups)
        return fit_strength(self.amounts, *left_out, self.method.log_shift, self.limits)

    @cached_property
    def of_amounts(self) -> Kriging:
        """The kriging that gives totals. Unless it is that of the map, only its variogram's shape means anything."""
        assert self.kriging is not None
        variogram = self._neutral_variogram() if self._is_ruled_by_a_few() else self.kriging.variogram
        if self.method.log_shift is None and variogram is self.kriging.variogram:
            return self.kriging
        mean = self.method.mean if self.method.log_shift is None else None
        return self._kriging(self._known_amounts, self._amount_drift(self._known_drift), variogram, mean)

    def _is_ruled_by_a_few(self) -> bool:
        """Whether a few extreme points shape the fitted variogram. They would then set their own weights in a total."""
        settings = self.method.variogram
        fixed = any(given is not None for given in (settings.psill, settings.range, settings.nugget))
        if fixed or self.method.normal_interval or self.groups is not None or self.method.shore is not None:
            return False
        return abs(skewness(self.amounts)) > _MOST_SKEW

    def _neutral_variogram(self) -> Variogram:
        """A shape that looks only at where the points are. It gives a cluster little more weight than a lone point."""
        spacing = np.sqrt(np.prod(np.ptp(self.coordinates, axis=0)) / len(self.coordinates))
        return Variogram("exponential", 0.8, 1.5 * spacing, 0.2)

    def _amount_drift(self, drift: FloatArray) -> FloatArray:
        """A trend in logs becomes one covariate of the amounts (model calibration: Wu and Sitter 2001)."""
        if self.method.log_shift is None or not drift.size:
            return drift
        return np.exp((drift - self._drift_centre) @ self._slopes[1:, None])

    def block(self, xy: FloatArray, covariates: FloatArray) -> tuple[float, float]:
        """An area's mean and its kriging variance. It is not the mean of the map, which limits and logs would bias."""
        if self.kriging is None or self.method.lognormal:
            return float(self.measured(self.raw(xy, covariates))[0].mean()), np.nan
        coordinates = self._coordinates(xy)
        found = self.of_amounts.block(coordinates, self._amount_drift(self._drift(xy, coordinates, covariates)))
        return float(np.clip(found.value, *self.limits)), float(found.variance)

    @cached_property
    def amount_errors(self) -> tuple[FloatArray, FloatArray]:
        """Each amount's error and kriging variance when it, or its whole track, is left out."""
        predicted, variance = self._left_out(self.of_amounts, self.groups)
        return self.amounts - predicted, variance

    def simulate(self, xy: FloatArray, covariates: FloatArray, replicates: int, rng: np.random.Generator) -> FloatArray:
        assert self.kriging is not None
        coordinates = self._coordinates(xy)
        fields = self.kriging.simulate(
            coordinates, self._drift(xy, coordinates, covariates), replicates=replicates, rng=rng
        )
        return fields if self.method.log_shift is None else np.exp(fields) - self.method.log_shift

    @property
    def is_near_normal(self) -> bool:
        """Whether a Gaussian field can stand for the values. It would put half of every bare stretch above zero."""
        kriged = self._forward(self._observed.values[self._rows])
        piled_up = max(np.mean(kriged == kriged.min()), np.mean(kriged == kriged.max())) >= 0.1
        return not piled_up and abs(skewness(kriged)) < 1

    def indicator(self, threshold: float) -> "Field":
        """The surface of whether a value is above the threshold."""
        if self._coded is None:
            method = replace(
                self.method,
                variogram=VariogramSettings(),
                mean=None,
                log_shift=None,
                lognormal=False,
                indicator_above=threshold,
            )
            self._coded = Field(self.name, self._observed, self._rows, method, self._site, self.axis)
        return self._coded

    def _left_out(self, kriging: Kriging, groups: IntArray | None) -> tuple[FloatArray, FloatArray]:
        key = (kriging, groups is None)
        if key not in self._validated:
            count = len(self.values)
            if groups is not None:
                on_shore = np.arange(len(self._known_values) - count) // _SHORE_POINTS_A_GROUP
                groups = np.append(groups, groups.max() + 1 + on_shore)
            predicted, variance = kriging.cross_validate(groups)
            self._validated[key] = predicted[:count], variance[:count]
        return self._validated[key]

    def cross_validation(self) -> pd.DataFrame:
        """A row for each point and way of leaving out, on the kriged scale."""
        tables = []
        for name, groups in [("point", None), *([("transect", self.groups)] if self.groups is not None else [])]:
            baseline: Any = self._baseline(groups)
            predicted, variance = (
                self._left_out(self.kriging, groups) if self.kriging else (baseline, np.nan * baseline)
            )
            residual = self.values - predicted
            columns = {"observed": self.values, "predicted": predicted, "variance": variance, "residual": residual}
            table = pd.DataFrame(
                {"surface": self.name, "left_out": name, "x": self.xy[:, 0], "y": self.xy[:, 1]} | columns
            )
            tables.append(table.assign(z=residual / np.sqrt(np.where(variance > 0, variance, np.nan)), idw=baseline))
        return pd.concat(tables, ignore_index=True)

    def _baseline(self, groups: Any) -> FloatArray:
        power, places, values = self.method.idw_power or 2.0, self._known_coordinates, self._known_values
        if groups is None:
            count = min(self.neighbours or len(values), len(values) - 1)
            distance, near = KDTree(places).query(self.coordinates, count + 1)
            weight = np.where(distance > 0, np.maximum(distance, 1e-9) ** -power, 1e-300)
            return (weight * values[near]).sum(axis=1) / weight.sum(axis=1)
        predicted = np.empty(len(groups))
        for group in np.unique(groups):
            out = np.flatnonzero(groups == group)
            predicted[out] = inverse_distance(
                np.delete(places, out, axis=0), np.delete(values, out), places[out], power, self.neighbours
            )
        return predicted
