"""Kriging with all the data at once, from one Cholesky factor."""

from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from transectkit._types import FloatArray, IntArray
from transectkit.geostats._covariance import Covariance
from transectkit.geostats._parallel import for_chunks

_CELLS_AT_ONCE = 600_000


class GlobalSystem:
    """`places` are in scaled coordinates. `drift` has a column for each unknown term of the mean, or none."""

    def __init__(
        self, covariance: Covariance, places: FloatArray, values: FloatArray, counts: IntArray, drift: FloatArray
    ) -> None:
        self.covariance, self.places, self.counts = covariance, places, counts
        matrix = covariance.smooth_part(cdist(places, places))
        matrix.flat[:: len(places) + 1] += covariance.noise(counts)
        factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        self._whiten = np.ascontiguousarray(linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])
        self._drift = self._whiten @ drift
        self._drift_covariance = np.linalg.inv(self._drift.T @ self._drift)
        white = self._whiten @ values
        self.coefficients = self._drift_covariance @ (self._drift.T @ white)
        self._residual = white - self._drift @ self.coefficients

    def _whitened(self, covariances: FloatArray) -> FloatArray:
        """Rows times the inverse factor, in blocks that skip its empty half."""
        white = np.empty_like(covariances)
        for low, high in pairwise([*range(0, len(self.places), 160), len(self.places)]):
            np.matmul(covariances[:, :high], self._whiten[low:high, :high].T, out=white[:, low:high])
        return white

    def _solve(self, covariances: FloatArray, drift: FloatArray, prior: float) -> FloatArray:
        """Rows of prediction, variance and Lagrange term."""
        white = self._whitened(covariances)
        unmet = drift - white @ self._drift
        weighted = unmet @ self._drift_covariance
        variance = prior - np.einsum("ij,ij->i", white, white) + (weighted * unmet).sum(axis=1)
        return np.array([white @ self._residual + drift @ self.coefficients, variance, (weighted * drift).sum(axis=1)])

    def predict(self, targets: FloatArray, drift: FloatArray) -> FloatArray:
        result = np.empty((3, len(targets)))

        def work(rows: slice) -> None:
            covariances = self.covariance.to_targets(cdist(targets[rows], self.places), self.counts)
            result[:, rows] = self._solve(covariances, drift[rows], self.covariance.at_zero)

        for_chunks(work, len(targets), max(256, _CELLS_AT_ONCE // len(self.places)))
        return result

    def block(self, points: FloatArray, drift: FloatArray) -> FloatArray:
        """The mean over equally weighted points. As in gstat, the nugget averages out of a block."""
        to_data, within = np.zeros(len(self.places)), 0.0
        for chunk in np.array_split(points, 1 + len(points) // 200):
            to_data += self.covariance.smooth_part(cdist(chunk, self.places)).sum(axis=0) / len(points)
            within += self.covariance.smooth_part(cdist(chunk, points)).sum() / len(points) ** 2
        return self._solve(to_data[None], drift.mean(axis=0, keepdims=True), within)[:, 0]

    def simulate(self, targets: FloatArray, drift: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """Exact draws from the joint distribution given the data, the mean's uncertainty included."""
        white = self._whitened(self.covariance.to_targets(cdist(targets, self.places), self.counts))
        unmet = drift - white @ self._drift
        joint = self.covariance.smooth_part(cdist(targets, targets)) - white @ white.T
        joint += unmet @ self._drift_covariance @ unmet.T
        joint.flat[:: len(targets) + 1] += self.covariance.variogram.nugget + 1e-7 * self.covariance.at_zero + 1e-300
        noise = rng.standard_normal((count, len(targets))) @ linalg.cholesky(joint, check_finite=False)
        return white @ self._residual + drift @ self.coefficients + noise

    def leave_out(self, groups: IntArray | None) -> tuple[FloatArray, FloatArray]:
        """Each datum's residual and variance when it, or its whole group, is left out (Dubrule 1983)."""
        score, drift = self._whiten.T @ self._residual, self._whiten.T @ self._drift
        if groups is None:
            precision = (self._whiten**2).sum(axis=0) - (drift @ self._drift_covariance * drift).sum(axis=1)
            precision = np.where(precision > 0, precision, np.nan)
            return score / precision, 1 / precision
        residual, variance = np.empty((2, len(score)))
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            columns = self._whiten[:, rows]
            joint = linalg.pinvh(columns.T @ columns - drift[rows] @ self._drift_covariance @ drift[rows].T)
            residual[rows], variance[rows] = joint @ score[rows], joint.diagonal()
        return residual, variance
