"""Power to detect a straight-line decline (Skalski 2003, section 6.2), from the noncentral t."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from transectkit.errors import InputError
from transectkit.planning._sizes import check_shares, smallest

_MOST_YEARS = 1000


def trend_power(cv: float, years: int, decline: float, *, alpha: float = 0.10, one_sided: bool = True) -> float:
    """`decline` is the share lost from the first year to the last, and `cv` that of a year's estimate about the line.

    >>> round(trend_power(0.07, 5, 0.25), 4)
    0.8657
    """
    check_shares(alpha=alpha)
    if not (0 < cv < np.inf and 3 <= years <= _MOST_YEARS):
        raise InputError(f"--cv must be above 0, and --years from 3 to {_MOST_YEARS:,}.")
    shift = abs(decline) / (years - 1) * np.sqrt(years * (years**2 - 1) / 12) / cv
    critical = stats.t.isf(alpha if one_sided else alpha / 2, years - 2)
    return float(
        stats.nct.sf(critical, years - 2, shift)
        + (0 if one_sided else np.nan_to_num(stats.nct.sf(critical, years - 2, -shift)))
    )


def plan_trend(
    cv: float, *, years: int = 5, decline: float = 0.25, power: float = 0.8, alpha: float = 0.10, one_sided: bool = True
) -> pd.DataFrame:
    """The power for this decline and span, the decline that can be detected, and the years needed.

    `years_needed` is for the same total decline spread over more years, and `years_at_rate` for the same yearly
    loss going on. `cv` should hold the natural variation between years as well as the survey's error.
    """
    check_shares(power=power)
    if not 0 < abs(decline) <= 1 or power <= alpha:
        raise InputError("--decline is a share up to 1, such as 0.25, and --power must be above --alpha.")

    def reached(span: int, lost: float) -> float:
        return trend_power(cv, span, lost, alpha=alpha, one_sided=one_sided)

    row = {"cv": cv, "years": years, "decline": abs(decline), "alpha": alpha, "power": reached(years, decline)}
    most = cv * 2 ** smallest(lambda doublings: reached(years, cv * 2**doublings) >= power, 0, 30)
    row["detectable_decline"] = optimize.brentq(lambda lost: reached(years, lost) - power, 0, most)
    row["years_needed"] = smallest(lambda span: reached(span, decline) >= power, 3, _MOST_YEARS)
    row["years_at_rate"] = smallest(
        lambda span: reached(span, decline * (span - 1) / (years - 1)) >= power, 3, _MOST_YEARS
    )
    remarks = {
        "even total loss would not be detected in this span": row["detectable_decline"] > 1,
        f"a blank means over {_MOST_YEARS:,} years": np.isnan(row["years_needed"] + row["years_at_rate"]),
    }
    return pd.DataFrame([row | {"note": "; ".join(remark for remark, applies in remarks.items() if applies)}])
