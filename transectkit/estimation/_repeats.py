"""Which transects of two surveys are the same."""

import numpy as np
import pandas as pd
from scipy import special

from transectkit._types import FloatArray, IntArray

MATCH_RULES = ("both", "id", "position", "none")
# A new draw has the old ids, and puts a few transects near the old ones by luck.
_LUCK = 0.002


def find_repeats(before: pd.DataFrame, after: pd.DataFrame, match: str, tolerance: float) -> tuple[IntArray, IntArray]:
    """Row numbers of the repeated transects in each survey, in the first one's order."""
    column = "planned_m" if before["planned_m"].notna().all() and after["planned_m"].notna().all() else "station_m"
    old, new = before[column].to_numpy(), after[column].to_numpy()
    placed = not np.isnan(old + new[0]).any()
    none = np.empty(0, int)
    if match == "none":
        return none, none
    if match != "position" and (before["transect"] != "").any():
        first, second = _same_ids(before["transect"].tolist(), after["transect"].tolist())
    elif placed:
        apart = np.abs(old[:, None] - new)
        first = np.flatnonzero(apart.argmin(axis=0)[apart.argmin(axis=1)] == np.arange(len(old)))
        second = apart.argmin(axis=1)[first]
    else:
        return none, none
    if match == "id" or not placed or not len(first):
        return first, second
    spacing = max(np.nanmax([before["axis_m"].iloc[0], np.ptp(np.append(old, new))]), 1.0) / max(len(old), len(new))
    same = _closer_than_luck(
        np.abs(old[first] - new[second]), spacing, tolerance, max(len(first), min(len(old), len(new)))
    )
    return first[same], second[same]


def _same_ids(before: list[str], after: list[str]) -> tuple[IntArray, IntArray]:
    rows = [pd.Series(range(len(ids)), ids).loc[lambda s: ~s.index.duplicated(keep=False)] for ids in (before, after)]
    shared = rows[0].index.intersection(rows[1].index, sort=False).drop("", errors="ignore")
    return rows[0][shared].to_numpy(int), rows[1][shared].to_numpy(int)


def _closer_than_luck(apart: FloatArray, spacing: float, tolerance: float, candidates: int) -> IntArray:
    """Pairs within the widest distance, up to `tolerance`, that holds more of them than a new draw would."""
    accepted, reach = 0, -1.0
    for limit in [step for step in (0.05, 1.0, 2.5, 5.0, 10.0) if step < tolerance] + [tolerance]:
        more, chance = int((apart <= limit).sum()) - accepted, min(2 * limit / spacing, 1.0)
        all_in = accepted + more == len(apart) and accepted >= more
        if more and (limit == 0.05 or all_in or special.bdtrc(more - 1, candidates - accepted, chance) < _LUCK):
            accepted, reach = accepted + more, limit
    # With few transects nothing is beyond luck, but all of them in place is evidence enough.
    if len(apart) == candidates and apart.max() <= min(tolerance, spacing / 8):
        reach = tolerance
    return np.flatnonzero(apart <= reach)
