"""Redrawn, revisited or fixed stations (Van der Meer 1997)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from transectkit.errors import InputError, note, note_each
from transectkit.planning._sizes import check_shares, smallest
from transectkit.tables._account import accounted
from transectkit.tables._forms import PILOT
from transectkit.tables._hints import Columns, Missing, hints_for
from transectkit.tables._ids import key_codes
from transectkit.tables._read import read
from transectkit.tables._replicates import replicated_occasions

STATION_DESIGNS = ("redrawn", "revisited", "fixed")
_NO_REGION = "fixed stations speak only for themselves, and give no unbiased regional estimate"


@dataclass(frozen=True)
class VarianceComponents:
    """Among stations, of the station-by-year interaction, and within a station.

    With one sample a station the last two cannot be told apart: `interaction` holds both, and `within` is 0.
    """

    station: float
    interaction: float
    within: float = 0.0

    def __post_init__(self) -> None:
        values = (self.station, self.interaction, self.within)
        if not (min(values) >= 0 and 0 < sum(values) < np.inf):
            raise InputError("Variance components must be 0 or more, and not all 0.")


@accounted
def variance_components(
    pilot: pd.DataFrame,
    value: str,
    *,
    log_shift: float | None = None,
    columns: Columns = None,
    missing: Missing = None,
    day_first: bool | None = None,
) -> VarianceComponents:
    """From the two-way analysis of variance of a pilot with `station` (or `site`) and `occasion` (or `year`).

    With `log_shift`, values are taken as log(value + shift). Unequal replication uses unweighted means.
    `columns`, `missing` and `day_first` are as for `estimate_area`.
    """
    reading = read(pilot, PILOT, hints_for(columns, missing, day_first, (PILOT, pilot)), values=[value])
    source, place = reading.source, [role for role in ("site", "station") if reading.has(role)]
    for role, found in (("station", place), ("occasion", reading.has("occasion", "year", "date", "visit"))):
        if not found:
            reading.column(role)
    years, values = replicated_occasions(reading, place, each_date=False).labels, reading.values(value)
    stations = reading.texts(place[-1])
    if key_codes(reading, *place).max() > key_codes(reading, place[-1]).max():
        stations = reading.texts("site") + "/" + stations
    if log_shift is not None:
        if (values + log_shift <= 0).any():
            raise InputError("Logs need values above 0. Raise --log-shift.")
        values = np.log(values + log_shift)
    cells = pd.Series(values).groupby([stations, years]).agg(["mean", "count", "var"])
    means = cells["mean"].unstack()
    note_each("These stations miss a year, and are left out", means.index[means.isna().any(axis=1)])
    cells, table = cells.loc[means.dropna().index], means.dropna().to_numpy()
    if min(table.shape) < 2:
        raise InputError(f"{source} needs two or more stations that were each sampled in the same two or more years.")
    within = (cells["var"] * (cells["count"] - 1)).sum() / max((cells["count"] - 1).sum(), 1)
    crossed = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    noise = within * (1 / cells["count"]).mean()
    station = table.mean(axis=1).var(ddof=1) - noise / table.shape[1]
    interaction = (crossed**2).sum() / np.prod(np.array(table.shape) - 1) - noise
    if min(station, interaction) < 0:
        note("A variance component came out negative, and is taken as 0.")
    return VarianceComponents(max(station, 0.0), max(interaction, 0.0), within)


def _error(
    components: VarianceComponents, design: str, years: int, stations: int, replicates: int
) -> tuple[float, int]:
    """The variance of a year's mean that the test works against, and its degrees of freedom."""
    between, df = {
        "redrawn": (components.station + components.interaction * (years - 1) / years, years * (stations - 1)),
        "revisited": (components.interaction, (years - 1) * (stations - 1)),
        "fixed": (0.0, years * stations * (replicates - 1)),
    }[design]
    return (between + components.within / replicates) / stations, df


def station_power(
    components: VarianceComponents,
    design: str,
    effect: float,
    *,
    stations: int,
    replicates: int = 1,
    years: int = 2,
    shape: str = "sudden",
    alpha: float = 0.05,
) -> float:
    """Power of the F test that years differ. NaN if the design has no error term.

    `effect` is the difference on the analysed scale, such as log(1.5). A 'sudden' change comes halfway through
    the years, and a 'linear' one is spread from the first to the last.
    """
    check_shares(alpha=alpha)
    if (
        design not in STATION_DESIGNS
        or shape not in ("sudden", "linear")
        or min(stations, replicates) < 1
        or not 2 <= years <= 1000
    ):
        raise InputError(
            "Stations and replicates must be 1 or more, years from 2 to 1,000, and the shape sudden or linear."
        )
    variance, df = _error(components, design, years, stations, replicates)
    if not df or not variance:
        return np.nan
    course = np.linspace(0, 1, years) if shape == "linear" else 1.0 * (np.arange(years) >= years / 2)
    shift = years * course.var() * effect**2 / variance
    return float(stats.ncf.sf(stats.f.isf(alpha, years - 1, df), years - 1, df, np.clip(shift, 1e-12, 1e7)))


def plan_stations(
    components: VarianceComponents,
    effect: float,
    *,
    stations: int,
    replicates: int = 1,
    years: int = 2,
    shape: str = "sudden",
    alpha: float = 0.05,
    power: float = 0.8,
) -> pd.DataFrame:
    """For each design: the variance of a change, the power, the samples a year needed, and the effect detectable.

    More samples mean more stations, but for fixed ones, where they mean more replicates. See `station_power`.
    """
    check_shares(power=power)
    if not effect or not np.isfinite(effect) or power <= alpha:
        raise InputError("The effect must not be zero, and --power must be above --alpha.")

    def row(design: str) -> dict[str, object]:
        def reached(size: float = effect, b: int = stations, n: int = replicates) -> float:
            return station_power(
                components, design, size, stations=b, replicates=n, years=years, shape=shape, alpha=alpha
            )

        fixed, now = design == "fixed", reached()
        needed = smallest(lambda k: (reached(n=k) if fixed else reached(b=k)) >= power, 2)
        detectable = np.nan
        if not np.isnan(now):
            most = abs(effect) * 2 ** smallest(lambda doublings: reached(effect * 2**doublings) >= power, 0, 60)
            detectable = optimize.brentq(lambda size: reached(size) - power, 0, most)
        remarks = [_NO_REGION] * fixed + ["no error term: it needs more stations, or replicates within them"] * bool(
            np.isnan(now)
        )
        return {
            "design": design,
            "change_variance": 2 * _error(components, design, years, stations, replicates)[0] or np.nan,
            "power": now,
            "stations_needed": stations if fixed else needed,
            "samples_needed": needed * (stations if fixed else replicates),
            "detectable": detectable,
            "note": "; ".join(remarks),
        }

    return pd.DataFrame([row(design) for design in STATION_DESIGNS]).astype(
        {"stations_needed": "Int64", "samples_needed": "Int64"}
    )
