"""Strata whose sites are too few or too uneven for a t interval to hold."""

import numpy as np
import pandas as pd

from transectkit.errors import note_each
from transectkit.estimation._stratum_totals import Stratum

_ENOUGH_WITH_COVER = 5
# The skewness of a mean is that of the sites over the root of their number (Cochran 1977, chapter 2).
_MOST_SKEW_OF_MEAN = 0.3


def note_weak_strata(strata: dict[str, Stratum], sites: pd.DataFrame) -> None:
    """`sites` has a row for each visit. A year in which every site was surveyed has no sampling error to misjudge."""
    sparse, skewed = [], []
    for (name, occasion), own in sites.groupby(["stratum", "occasion"]):
        if len(own) == strata[name].sites:
            continue
        area = own["area"].to_numpy()
        size = own["size"].to_numpy() if strata[name].method == "ratio" else np.ones(len(own))
        residuals = area - size * area.sum() / size.sum()
        skewness = (residuals**3).mean() / residuals.std() ** 3 if residuals.std() > 1e-9 * area.max() else 0.0
        if np.count_nonzero(area) < _ENOUGH_WITH_COVER:
            sparse.append(f"{name} {occasion}".strip())
        elif abs(skewness) > _MOST_SKEW_OF_MEAN * np.sqrt(len(own)):
            skewed.append(f"{name} {occasion}".strip())
    note_each(
        f"Under {_ENOUGH_WITH_COVER} sampled sites have cover, so intervals for totals, change and trend may be too "
        "narrow, in",
        sparse,
    )
    note_each(
        "The sites are so skewed that intervals for totals, change and trend may be too narrow. Survey more, or put "
        "the largest beds in a census stratum, for",
        skewed,
    )
