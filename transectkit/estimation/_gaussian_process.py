"""The `gp` estimator: cover along the axis as a Gaussian process, averaged over many models.

Each model gives a kriged site mean and its error variance at the stations actually drawn. Restricted
likelihood and a prior weight the models. docs/intervals.md has the method and its limits.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from transectkit._types import FloatArray
from transectkit.estimation._sample import Sample

LEAST_N, MOST_N = 4, 60
# Matern kernels as (0 for smoothness 1/2 or 1 for 3/2, range as a share of the axis).
KERNELS = (*product([0], (0.03, 0.1, 0.3, 1.5)), *product([1], (0.02, 0.05, 0.12, 0.3)))
NUGGETS = (0.001, 0.01, 0.05, 0.25, 2.0)
# How much of the pattern carries over from one survey to the next.
PERSISTENCES = (0.5, 0.9, 0.98)


@dataclass(frozen=True)
class Calibration:
    """Log priors of the models, the power on their likelihood, and the weight of each term of the variance.

    A term's weight is exp(a + b log(n / 10)), given as (a, b). benchmarks/tune_gp.py fits them all.
    """

    kernels: tuple[float, ...]
    nuggets: tuple[float, ...]
    persistences: tuple[float, ...]
    power: float
    terms: tuple[tuple[float, float], ...]

    def model_weights(self, likelihood: FloatArray) -> FloatArray:
        prior = np.add.outer(np.add.outer(self.kernels, self.persistences), self.nuggets).ravel()
        weights = np.exp(self.power * likelihood + prior.astype(likelihood.dtype))
        return weights / weights.sum(axis=-1, keepdims=True)

    def term_weights(self, n: int) -> FloatArray:
        return np.exp(np.array(self.terms) @ (1, sample_size_scale(n)))


def sample_size_scale(n: int) -> float:
    """Held within the sizes that were tuned on."""
    return float(np.log(np.clip(n, 6, 20) / 10))


AREA = Calibration(
    kernels=(-0.89, -0.55, 0.3, 0.9, -1.25, -1.38, 2.56, 0.32),
    nuggets=(2.59, 0.53, -1.82, -2.19, 0.88),
    persistences=(0.0,),
    power=2.0,
    terms=((0.23, -0.23), (-2.28, 0.79), (1.15, -0.45), (1.03, -2.0)),
)
HISTORY = Calibration(
    kernels=(-1.17, -0.62, 0.09, 2.03, 0.15, -0.49, 1.69, -1.68),
    nuggets=(1.15, 1.3, -1.01, -1.63, 0.19),
    persistences=(-0.77, 0.11, 0.65),
    power=0.94,
    terms=((-0.1, 0.03), (-2.21, -0.16), (1.76, -0.25), (1.16, -0.95)),
)
CHANGE = Calibration(
    kernels=(-0.9, -0.24, 0.15, 2.58, -0.79, 0.33, -0.63, -0.42),
    nuggets=(0.69, 0.56, -0.86, -0.84, 0.45),
    persistences=(0.0,),
    power=1.93,
    terms=((-0.07, -0.01), (-1.32, -1.8), (0.54, -2.0)),
)


def gaussian_process(sample: Sample) -> tuple[FloatArray, FloatArray]:
    """The correction to the ratio, and the corrected ratio's error variance."""
    calibration = CHANGE if sample.change_unit is not None else HISTORY if sample.earlier else AREA
    likelihood, shifts, variances = evidence(sample)
    weights = calibration.model_weights(likelihood)
    shift = (weights * shifts).sum(axis=-1) * (sample.change_unit is None)
    modelled = (weights * (variances + (shifts - shift[..., None]) ** 2)).sum(axis=-1)
    terms = zip(calibration.term_weights(sample.n), [modelled, *allowances(sample)], strict=True)
    fractions = sample.cover / sample.length
    shift = np.clip(sample.ratio + shift, fractions.min(axis=-1), fractions.max(axis=-1)) - sample.ratio
    return shift, sum(weight * term for weight, term in terms) * (
        np.ptp(fractions, axis=-1) > 1e-12 * np.abs(sample.ratio)
    )


def allowances(sample: Sample) -> list[FloatArray]:
    """Variance for what a few transects cannot show, and so no model fitted to them can."""
    # A sharp step, equally likely anywhere in each gap between transects.
    steps = ((np.diff(sample.stations.position) * np.diff(sample.residuals)) ** 2).sum(axis=-1) / 12
    if sample.change_unit is not None:
        return [steps, np.full(steps.shape, 1e-5) * sample.change_unit**2]
    surveys = (sample, *sample.earlier)
    fraction = np.concatenate([np.clip(survey.cover / survey.length, 0, 1) for survey in surveys], axis=-1)
    position = np.concatenate([survey.stations.position for survey in surveys], axis=-1)
    if sample.earlier:
        order = np.broadcast_to(position.argsort(axis=-1), fraction.shape)
        fraction, position = np.take_along_axis(fraction, order, axis=-1), np.sort(position)
    gap, between = np.diff(position), (fraction[..., 1:] + fraction[..., :-1]) / 2
    # Edges that wander within a gap, most where cover is near a half; and patches hidden between bare transects.
    wandering, hidden = (gap**3 * between * (1 - between)).sum(axis=-1), (gap**2 * (between == 0)).sum(axis=-1)
    return [steps, 0.01 * wandering, 0.001 * hidden]


def evidence(sample: Sample) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each model's log restricted likelihood, correction and error variance, with models on the last axis."""
    surveys = (sample, *sample.earlier)
    key = f"gp {[id(survey.stations) for survey in sample.earlier]}"
    if key not in sample.stations.memo:
        sample.stations.memo[key] = _decompose([survey.stations.position for survey in surveys])
    basis, precision, kriging, spread, half_logdet = sample.stations.memo[key]
    residuals = np.concatenate([survey.residuals for survey in surveys], axis=-1)
    contrasts = residuals[..., None, None, :] @ basis
    squares = np.maximum((contrasts**2 @ precision)[..., 0, :], 1e-200)
    likelihood, df = -half_logdet - 0.5 * basis.shape[-1] * np.log(squares), basis.shape[-1]
    flat = [a.reshape(*a.shape[:-2], -1) for a in (likelihood, (contrasts @ kriging)[..., 0, :], squares / df * spread)]
    return flat[0] - flat[0].max(axis=-1, keepdims=True), flat[1], flat[2]


def _decompose(positions: list[FloatArray]) -> tuple[FloatArray, ...]:
    """All that depends on the stations alone. In a kernel's eigenvectors, every nugget is a mere shift."""
    position, sizes = np.concatenate(positions, axis=-1), [part.shape[-1] for part in positions]
    lag, n, nuggets = np.repeat(np.arange(len(sizes)), sizes), sizes[0], np.array(NUGGETS)
    # Contrasts that each survey's own mean cancels out of.
    contrasts = np.linalg.svd(1.0 * (lag == np.arange(len(sizes))[:, None]))[2][len(sizes) :].T
    apart, parts = np.abs(position[..., :, None] - position[..., None, :]), []
    for (smooth, scale), persistence in product(KERNELS, PERSISTENCES if len(sizes) > 1 else [1.0]):
        matrix = np.exp(-apart / scale) * (1 + smooth * apart / scale) * persistence ** np.abs(lag[:, None] - lag)
        # The kernel's integrals along the axis: from each station, and from everywhere.
        ends = np.stack([position, 1 - position]) / scale
        to_site = scale * (1 + smooth - (1 + smooth + smooth * ends) * np.exp(-ends)).sum(axis=0) * persistence**lag
        site = (
            2 * scale * (1 + smooth - scale * (1 + 2 * smooth - (1 + 2 * smooth + smooth / scale) * np.exp(-1 / scale)))
        )
        to_mean = matrix[..., :n].mean(axis=-1)
        values, vectors = np.linalg.eigh(contrasts.T @ matrix @ contrasts)
        basis, precision = contrasts @ vectors, 1 / (values[..., None] + nuggets)
        link = np.swapaxes((to_site - to_mean)[..., None, :] @ basis, -1, -2)
        plain = (to_mean - 2 * to_site)[..., :n].mean(axis=-1, keepdims=True) + site + nuggets / n
        parts.append(
            (
                basis,
                precision,
                link * precision,
                plain - (link**2 * precision).sum(axis=-2),
                -0.5 * np.log(precision).sum(axis=-2),
            )
        )
    return tuple(np.stack(part, axis=position.ndim - 1) for part in zip(*parts, strict=True))
