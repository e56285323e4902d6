"""Regional totals on the Tampa sites, and distance surveys of known density."""

import warnings

import numpy as np
import pandas as pd
from harness import shared_data
from sightings import DENSITY, sightings

import transectkit as tk

warnings.simplefilter("ignore", tk.TransectkitWarning)
rng = np.random.default_rng(1)
truth = pd.read_csv(shared_data() / "tampa/true_area.csv").set_axis(["site", "occasion", "site_m2", "true_m2"], axis=1)
totals = truth.groupby("occasion")["true_m2"].sum().to_numpy()
print("1,000 programmes of 30 sites a survey, measured with a CV of 0.1; the four surveys that have a next one")
for method, columns in (("linear", ["site"]), ("ratio", ["site", "site_m2"])):
    for fraction in (0.2, 0.6):
        runs = []
        for seed in range(1000):
            rotation = tk.plan_rotation(
                truth[columns].drop_duplicates(), 30, range(1988, 1997, 2), fraction=fraction, rng=seed
            )
            visits = rotation.schedule.merge(truth)
            visits["area_m2"] = visits["true_m2"] * rng.normal(1, 0.1, len(visits))
            found = tk.estimate_region(visits.assign(se_m2=0.1 * visits["area_m2"]), rotation.strata).totals.query(
                "stratum == 'total'"
            )
            runs.append(
                (found[["area_m2", "adjusted_m2", "ci_low_m2", "ci_high_m2", "adjusted_se_m2"]].to_numpy().T / totals)[
                    :, :4
                ]
            )
        first, adjusted, low, high, se = np.array(runs).transpose(1, 0, 2)
        errors = [np.sqrt(((values - 1) ** 2).mean()) for values in (first, adjusted)]
        print(
            f"{method}, {fraction:.0%} replaced: bias {first.mean() - 1:+.1%}, coverage "
            f"{((low < 1) & (high > 1)).mean():.1%}, RMSE {errors[0]:.1%}; adjusted: bias {adjusted.mean() - 1:+.1%}, "
            f"RMSE {errors[1]:.1%}, within 2 SE {(np.abs(adjusted - 1) < 2 * se).mean():.1%}",
            flush=True,
        )
print("500 programmes of six years with no change: false alarms of the trend test at the 5% level")
steady = truth.query("occasion == 1996").drop(columns="occasion")
for scheme in ("rotating", "fixed", "redrawn"):
    alarms = []
    for seed in range(500):
        visits = tk.plan_rotation(steady[["site"]], 30, range(6), scheme=scheme, rng=seed).schedule.merge(steady)
        visits["area_m2"] = visits["true_m2"] * np.random.default_rng(seed).normal(1, 0.1, len(visits))
        alarms.append(
            tk.estimate_trend(visits.groupby("occasion", as_index=False)["area_m2"].mean())["p_value"][0] < 0.05
        )
    print(f"{scheme}: {np.mean(alarms):.1%}")
print("1,000 distance surveys of about 200 detections")
for model in ("half-normal", "hazard-rate"):
    for fitted in (model, None):
        found = pd.concat(
            tk.estimate_density(sightings(model, rng), model=fitted, truncation=25).estimates[:1] for _ in range(1000)
        )
        covered = ((found["ci_low"] < DENSITY) & (found["ci_high"] > DENSITY)).mean()
        print(
            f"{model}, fitted by {fitted or 'AIC'}: bias {found['estimate'].mean() / DENSITY - 1:+.1%}, coverage "
            f"{covered:.1%}"
        )
