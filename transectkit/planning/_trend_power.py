"""Power to detect a straight-line decline (Skalski 2003, section 6.2), from the noncentral t."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from transectkit.errors import InputError
from transectkit.planning._rotation_power import MOST_ROTATION_YEARS, RotationPlan, rotation_plan
from transectkit.planning._sizes import check_shares, smallest

_MOST_YEARS = 1000


def trend_power(
    cv: float,
    years: int,
    decline: float,
    *,
    alpha: float = 0.10,
    one_sided: bool = True,
    sites: int | None = None,
    fraction: float | None = None,
    population: int | None = None,
    correlation: float | None = None,
    drift: float | None = None,
) -> float:
    """The chance that a trend is detected, from 0 to 1. The arguments are those of `plan_trend`.

    >>> round(trend_power(0.07, 5, 0.25), 4)
    0.8657
    """
    return _power(cv, years, decline, alpha, one_sided, rotation_plan(sites, fraction, population, correlation, drift))


def _power(cv: float, years: int, decline: float, alpha: float, one_sided: bool, plan: RotationPlan | None) -> float:
    check_shares(alpha=alpha)
    if not (0 < cv < np.inf and 3 <= years <= _most_years(plan)):
        raise InputError(f"--cv must be above 0, and --years from 3 to {_most_years(plan):,}.")
    if plan is None:
        se, df = cv / np.sqrt(years * (years**2 - 1) / 12), years - 2.0
    else:
        se, df = plan.slope_error(cv, years, abs(decline))
    shift = abs(decline) / (years - 1) / se
    critical = stats.t.isf(alpha if one_sided else alpha / 2, df)
    wrong_way = 0 if one_sided else np.nan_to_num(stats.nct.sf(critical, df, -shift))
    return float(stats.nct.sf(critical, df, shift) + wrong_way)


def _most_years(plan: RotationPlan | None) -> int:
    return _MOST_YEARS if plan is None else MOST_ROTATION_YEARS


def plan_trend(
    cv: float,
    *,
    years: int = 5,
    decline: float = 0.25,
    power: float = 0.8,
    alpha: float = 0.10,
    one_sided: bool = True,
    sites: int | None = None,
    fraction: float | None = None,
    population: int | None = None,
    correlation: float | None = None,
    drift: float | None = None,
) -> pd.DataFrame:
    """The power for this decline and span, the decline that can be detected, and the years needed.

    Without `sites`, years are independent and the test is that of `estimate_trend`. With it, the test is the
    `p_value` of `Region.trend`, for one stratum: whether the total fell over those years.

    Parameters
    ----------
    cv
        The CV of one year's estimate. Without `sites` it should hold the natural variation between years too. With
        `sites` it is the survey's error alone: a region's `se_m2` over its `area_m2`.
    years, decline
        The number of yearly surveys, and the share lost from the first to the last.
    power, alpha, one_sided
        The power to aim for, and the test's level and sides.
    sites, fraction, population
        A rotation's sites a year; the share replaced each year, by default 0.2; and the number of sites in the
        frame, by default endless.
    correlation, drift
        The correlation between a site's estimates a year apart, and the share by which it falls with each further
        year. `Region.trend` gives both. The default drift is the most that there can be, 1 - `correlation`.

    Returns
    -------
    DataFrame
        One row. `years_needed` is for the same total decline spread over more years, and `years_at_rate` for the
        same yearly loss going on.
    """
    check_shares(power=power)
    if not 0 < abs(decline) <= 1 or power <= alpha:
        raise InputError("--decline is a share up to 1, such as 0.25, and --power must be above --alpha.")
    plan = rotation_plan(sites, fraction, population, correlation, drift)

    def reached(span: int, lost: float) -> float:
        return _power(cv, span, lost, alpha, one_sided, plan)

    def years_for(yearly: bool) -> float:
        def enough(span: int) -> bool:
            lost = abs(decline) * (span - 1) / (years - 1) if yearly else abs(decline)
            return reached(span, lost if plan is None else min(lost, 1)) >= power

        if plan is None:
            return smallest(enough, 3, _MOST_YEARS)
        # Under rotation a longer span can lose power, so each is tried in turn.
        return next((span for span in range(3, MOST_ROTATION_YEARS + 1) if enough(span)), np.nan)

    row = {"cv": cv, "years": years, "decline": abs(decline), "alpha": alpha, "power": reached(years, decline)}
    most = 1 if plan else cv * 2 ** smallest(lambda doublings: reached(years, cv * 2**doublings) >= power, 0, 30)
    detectable = reached(years, most) >= power
    least = optimize.brentq(lambda lost: reached(years, lost) - power, 0, most) if detectable else np.nan
    row |= {"detectable_decline": least, "years_needed": years_for(False), "years_at_rate": years_for(True)}
    if plan is not None:
        row |= {"sites": plan.sites, "fraction": plan.fraction, "drift": -np.expm1(-plan.persistence.drift)}
    remarks = {
        "even total loss would not be detected in this span": not least <= 1,
        f"a blank means over {_most_years(plan):,} years": np.isnan(row["years_needed"] + row["years_at_rate"]),
        "the drift is taken at its most, so the power may be higher": plan is not None and drift is None,
    }
    return pd.DataFrame([row | {"note": "; ".join(remark for remark, applies in remarks.items() if applies)}])
