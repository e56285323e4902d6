"""A sample's design, and its weights adjusted for what happened in the field."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transectkit._types import BoolArray, FloatArray
from transectkit.errors import InputError, note, note_each
from transectkit.estimation._design_variance import VARIANCES, SampleDesign
from transectkit.estimation._sample_units import Units
from transectkit.geometry._ground import Ground, to_lonlat
from transectkit.tables._binding import weight_like

_SPREAD_DESIGNS = ("grts", "lpm", "sys", "str")
# A correction that takes this much off a variance is worth a warning.
_TELLING_CORRECTION = 0.02


@dataclass(frozen=True)
class Measured:
    """The units that enter the estimates. Those outside the target population stay, as zeros."""

    units: Units
    in_target: BoolArray
    design: SampleDesign


def measured_units(units: Units, has_value: BoolArray, variance: str | None, *, fpc: bool, census: bool) -> Measured:
    facts, source, count = units.facts, units.reading.source, len(has_value)
    if "weight" not in facts and not census:
        note(
            f"{source} has no weight column, so units count equally and no total is given. --column weight=NAME names "
            "one."
        )
        note_each("Not taken as sampling weights", weight_like(units.reading.unused))
    weight = facts["weight"].to_numpy(float) if "weight" in facts else np.ones(count)
    probability = _probabilities(units, weight, fpc=fpc, census=census, corrects=variance != "local")
    stratum, names = pd.factorize(
        facts["stratum"].to_numpy(object) if "stratum" in facts else np.full(count, "", object)
    )
    spare = facts["spare"].eq(True).to_numpy() if "spare" in facts else np.zeros(count, bool)
    status = _statuses(
        facts["status"].to_numpy(object, copy=True) if "status" in facts else np.full(count, "", object),
        has_value,
        spare,
    )
    factor = _adjustment(weight, stratum, status, spare, probability >= 1)
    if not (status == "sampled").any():
        raise InputError(f"{source} has no unit with a value. Fill in the sheet, or check --value.")
    note_each(
        "No unit was measured in these strata, so the estimates leave them out",
        names[(np.bincount(stratum, status == "sampled") == 0) & (np.bincount(stratum, status == "not reached") > 0)],
    )
    used = factor > 0
    method, xy = _method(facts, variance, len(names)), None
    if method == "local" and (xy := _ground_positions(units.take(used))) is None:
        method = "stratified" if len(names) > 1 else "srs"
    cluster, empty = np.arange(count), np.zeros(len(names), int)
    if method == "cluster":
        cluster = facts["cluster"].to_numpy(int)
        planned = (
            pd.Series(facts["starts"].to_numpy() if "starts" in facts else np.zeros(count))
            .groupby(stratum)
            .max()
            .fillna(0)
        )
        empty = (planned - pd.Series(cluster).groupby(stratum).nunique()).clip(lower=0).to_numpy(int)
    design = SampleDesign(
        method,
        (weight * factor)[used],
        np.minimum(probability[used] / factor[used], 1),
        stratum[used],
        cluster[used],
        empty,
        xy,
    )
    note_each(
        "One draw gives no variance, so the SE is blank or errs on the wide side, in",
        (n or "the sample" for n in names[design.lone_strata]),
    )
    return Measured(units.take(used), (status == "sampled")[used], design)


def _probabilities(units: Units, weight: FloatArray, *, fpc: bool, census: bool, corrects: bool) -> FloatArray:
    """Each unit's chance of being drawn, for the finite population correction; 0 where none applies."""
    reading, none = units.reading, np.zeros(len(weight))
    if census:
        if (weight != 1).any():
            raise InputError("In a census each unit stands for itself, so --census takes no weights but 1.")
        return np.ones(len(weight))
    if "prob" in units.facts:
        return np.nan_to_num(units.facts["prob"].to_numpy(float)) if fpc else none
    # Layouts give `prob` wherever the frame is finite.
    if "weight" not in units.facts or reading.has("draw_order"):
        return none
    column = reading.bound["weight"]
    meaning = f"'{column}' is taken as the sampling weight: how much of the population each row stands for."
    reading.remark(f"{meaning} If it is something else, add --column weight=", warns=column != "weight")
    if not fpc or weight.min() < 1 or column in reading.units:
        return none
    if (weight == 1).all():
        reading.remark(
            "Weights of 1 get no finite population correction. If every unit there is was measured, add --census."
        )
        return none
    if not corrects:
        return 1 / weight
    share = len(weight) / weight.sum()
    certain = " Units of weight 1 add no error." if (weight == 1).any() else ""
    reading.remark(
        f"The finite population correction takes '{column}' as a count of units, so that {share:.2g} of the population "
        f"was sampled.{certain} If it is a length or an area, add --no-fpc.",
        warns=share > _TELLING_CORRECTION,
    )
    return 1 / weight


def _statuses(status: Any, has_value: BoolArray, spare: BoolArray) -> Any:
    if overruled := int((has_value & ~np.isin(status, ["", "sampled"])).sum()):
        note(f"{overruled} units have a value but a status other than 'sampled', so the value is not used.")
    if assumed := int(((status == "") & has_value & spare).sum()):
        note(f"{assumed} spares have a value, and so count as used.")
    status[(status == "") & has_value] = "sampled"
    status[(status == "") & spare] = "unused"
    blank = np.isin(status, ["", "sampled"]) & ~has_value
    if blank.any() and has_value.any():
        note(f"{blank.sum()} units have no value, and count as not reached. Enter 0 where nothing was found.")
    status[blank | ((status == "unused") & ~spare)] = "not reached"
    return status


def _adjustment(weight: FloatArray, stratum: Any, status: Any, spare: BoolArray, certain: BoolArray) -> FloatArray:
    """Spares that were tried share the primaries' weight; then units measured take on that of those not reached."""

    def ratio(above: BoolArray, below: BoolArray) -> FloatArray:
        top, bottom = (np.bincount(stratum, weight * rows) for rows in (above, below))
        return (top / np.where(bottom > 0, bottom, np.inf))[stratum]

    tried, sampled, missed = status != "unused", status == "sampled", status == "not reached"
    shared = np.where(certain, 1.0, ratio(~spare & ~certain, tried & ~certain))
    weight = weight * shared
    # A unit of probability 1 stands for itself alone, unless no other is left to carry the load.
    carriers = sampled & (~certain | (np.bincount(stratum, sampled & ~certain) == 0)[stratum])
    return shared * np.where(carriers, ratio(carriers | missed, carriers), sampled | (status == "not target"))


def _method(facts: pd.DataFrame, variance: str | None, strata: int) -> str:
    if variance is not None and variance not in VARIANCES:
        raise InputError(f"Unknown variance '{variance}'. Choose from {', '.join(VARIANCES)}.")
    if variance == "cluster" and "cluster" not in facts:
        raise InputError("--variance cluster needs a column `start` with two or more starts, or `transect`.")
    if variance is None and "cluster" in facts:
        return "cluster"
    if variance is None and "design" in facts:
        spread = facts["design"][facts["design"] != ""].isin(_SPREAD_DESIGNS)
        if len(spread) and spread.all():
            return "local"
        if spread.any():
            note("The units are of several designs, so the plain variance is used. --variance local overrides that.")
    return variance or ("stratified" if strata > 1 else "srs")


def _ground_positions(units: Units) -> FloatArray | None:
    """In metres; or None if some are missing, since those units still count in the estimate."""
    xy = units.positions()
    if lacking := int(np.isnan(xy).any(axis=1).sum()):
        note(
            f"{lacking} units have no position, which the local variance needs. They count, and the plain variance is "
            "used."
        )
        return None
    if units.crs is None:
        return xy
    lonlat = to_lonlat(xy, units.crs)
    return Ground.around(lonlat).from_lonlat(lonlat)
