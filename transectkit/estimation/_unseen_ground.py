"""Ground that transects did not reach, or did not show."""

from dataclasses import replace

import numpy as np

from transectkit._profiles import Profile, cover_in_common
from transectkit._types import BoolArray, FloatArray, IntArray
from transectkit.errors import InputError
from transectkit.estimation._transect_table import Surveys

UNRUN = ("unknown", "bare", "alike")


def with_unrun(surveys: Surveys, unrun: str) -> Surveys:
    """Bare ground that was not run is as good as seen."""
    if unrun not in UNRUN:
        raise InputError(f"--unrun must be one of {', '.join(UNRUN)}, not '{unrun}'.")
    rows = surveys.rows
    if unrun != "bare" or not rows["unrun"].any():
        return surveys
    rows = rows.assign(length=rows["length"] + rows["unrun"], raw_length=rows["raw_length"] + rows["unrun"], unrun=0.0)
    raw = rows.groupby("group")[["raw_cover", "raw_length"]].sum()
    return replace(surveys, rows=rows, groups=surveys.groups.assign(raw_fraction=raw["raw_cover"] / raw["raw_length"]))


def unseen_metres(surveys: Surveys) -> FloatArray:
    return (surveys.rows["unrun"] + surveys.rows["unseen"]).to_numpy()


def unseen_shares(surveys: Surveys) -> FloatArray:
    """For each site-occasion, the share of its transects' full width that was not seen."""
    unseen, seen = (
        np.bincount(surveys.rows["group"], metres, len(surveys.groups))
        for metres in (unseen_metres(surveys), surveys.rows["length"])
    )
    return unseen / np.maximum(unseen + seen, 1e-300)


def extremes(surveys: Surveys) -> tuple[Surveys, Surveys]:
    """The surveys if all unseen ground were bare, and if it were all covered."""
    unseen = unseen_metres(surveys)
    bare = surveys.rows.assign(length=surveys.rows["length"] + unseen)
    return replace(surveys, rows=bare), replace(surveys, rows=bare.assign(cover=bare["cover"] + unseen))


def on_common_ground(surveys: Surveys, before: IntArray, after: IntArray) -> tuple[FloatArray, FloatArray, BoolArray]:
    """For pairs of rows: the cover and length to compare, each as (before, after), and which pairs could not be.

    Cover counts only on ground that both runs saw, and length is the whole width, so the rest adds no change.
    """
    pairs = np.stack([before, after])
    cover, length = (surveys.rows[name].to_numpy()[pairs] for name in ("cover", "length"))
    unseen, texts = unseen_metres(surveys)[pairs], surveys.rows["profile"].to_numpy()
    unmatched = np.zeros(before.shape, bool)
    for place in map(tuple, np.argwhere(unseen.any(axis=0))):
        first, second = (Profile.parse(texts[rows[place]]) for rows in pairs)
        if first is None or second is None:
            unmatched[place] = True
        else:
            cover[:, *place] = cover_in_common(first, second)
            length[:, *place] += unseen[:, *place]
    return np.minimum(cover, length), length, unmatched
