"""Variances of weighted sums under the designs of points and quadrats."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from transectkit._types import BoolArray, FloatArray, IntArray
from transectkit.estimation._local_variance import NEIGHBOURS, local_variance, local_weights
from transectkit.estimation._sample import Estimate, divide

VARIANCES = ("srs", "stratified", "cluster", "local")
_LARGE_SAMPLE_DF = 30


@dataclass(frozen=True)
class SampleDesign:
    """A value for each unit. `probability` is 0 where no finite population correction applies.

    `cluster` numbers the independent draws within a stratum, and `empty_clusters` counts, by stratum,
    random starts that held no unit.
    """

    method: str
    weight: FloatArray
    probability: FloatArray
    stratum: IntArray
    cluster: IntArray
    empty_clusters: IntArray
    xy: FloatArray | None = None

    @cached_property
    def _strata(self) -> list[tuple[IntArray, IntArray, int, Any]]:
        """Each stratum's units that were left to chance, their clusters, the number of draws, and any local weights."""
        strata: list[tuple[IntArray, IntArray, int, Any]] = []
        for number, rows in pd.Series(self.stratum).groupby(self.stratum).indices.items():
            rows = rows[self.probability[rows] < 1 - 1e-9]
            if len(rows):
                cluster = np.unique(self.cluster[rows], return_inverse=True)[1]
                local = self.method == "local" and self.xy is not None and len(rows) >= NEIGHBOURS
                matrix = (
                    local_weights(self.xy[None, rows], self.weight[rows]) if local and self.xy is not None else None
                )
                strata.append((rows, cluster, int(cluster.max() + 1 + self.empty_clusters[number]), matrix))
        return strata

    def only(self, rows: BoolArray) -> "SampleDesign":
        """The design of some whole strata."""
        names = ("weight", "probability", "stratum", "cluster") + ("xy",) * (self.xy is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def lone_strata(self) -> list[int]:
        return [int(self.stratum[rows[0]]) for rows, _, draws, _ in self._strata if draws == 1]

    @property
    def df(self) -> float:
        df = sum(draws - 1 for _, _, draws, _ in self._strata)
        # spsurvey's intervals are normal. That holds here too, but for small samples.
        return np.inf if not self._strata or (self.method == "local" and df >= _LARGE_SAMPLE_DF) else df or np.nan

    def variance(self, terms: FloatArray) -> FloatArray:
        """The variance of each column's sum, where a row is a unit's weighted value."""
        total = np.zeros(terms.shape[1])
        for rows, cluster, draws, matrix in self._strata:
            sums = np.zeros((draws, terms.shape[1]))
            np.add.at(sums, cluster, terms[rows])
            # Hajek's approximation, which with equal probabilities is the exact correction 1 - n/N.
            slack = np.full(draws, 1 - self.probability[rows].mean())
            slack[cluster] = 1 - self.probability[rows]
            # A stratum of one is measured from zero, which overstates its share.
            plain = (
                slack @ (sums - slack @ sums / slack.sum()) ** 2 * draws / (draws - 1) if draws > 1 else slack @ sums**2
            )
            if matrix is not None:
                near = local_variance(matrix, terms[rows] - terms[rows].mean(axis=0)).sum(axis=0)
                plain = np.where(near > 0, near, plain)
            total += plain
        return np.where(total < 1e-26 * np.abs(terms).sum(axis=0) ** 2, 0.0, total) * (
            1 if self.df == self.df else np.nan
        )

    def total(self, values: FloatArray) -> Estimate:
        """The Horvitz-Thompson total of each column."""
        terms = self.weight[:, None] * values
        return Estimate(terms.sum(axis=0), np.sqrt(self.variance(terms)), np.full(values.shape[1], self.df, float))

    def ratio(self, values: FloatArray, per: FloatArray) -> Estimate:
        """Each column's total over the total of `per`, with its linearized variance."""
        denominator = self.weight @ per
        ratio = divide(self.weight @ values, denominator)
        residual = self.total(values - per[:, None] * np.nan_to_num(ratio))
        se = divide(residual.se, abs(denominator))
        return Estimate(ratio, np.where(se < 1e-13 * np.abs(ratio), 0.0, se), residual.df)
