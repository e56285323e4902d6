import numpy as np
import pandas as pd
import pytest
from scipy import stats

import transectkit as tk

EFFECT = np.log(1.5)
DESIGNS = {"nested": "redrawn", "mixed": "revisited", "fixed": "fixed"}
# The printed cells that exact computation corrects.
ERRATA = {
    ("Amphiura filiformis", "nested", "n=5", "power"): 0.15,
    ("Spiophanes bombyx", "mixed", "n=5", "power"): 0.07,
    ("Mysella bidentata", "nested", "n=1", "total_samples"): 176,
    ("Macoma balthica", "nested_stations"): 85,
}


def planned(components, **options):
    return tk.plan_stations(components, EFFECT, **options).set_index("design")


def assert_row(found, power, samples, ratio):
    assert (round(found["power"], 2), found["samples_needed"]) == (power, samples)
    assert np.exp(found["detectable"]) == pytest.approx(ratio, abs=0.0101)


def test_van_der_meers_table_3(shared):
    for row in pd.read_csv(shared / "reference/papers/van_der_meer_table3.csv").to_dict("records"):
        components = tk.VarianceComponents(row["var_station"], row["var_interaction"], row["var_within"])
        found = planned(components, stations=row["stations"], replicates=row["replicates"]).loc[DESIGNS[row["model"]]]
        assert_row(
            found,
            *(
                ERRATA.get((row["species"], row["model"], row["held_fixed"], n), row[n])
                for n in ("power", "total_samples", "detectable_ratio")
            ),
        )


def test_van_der_meers_table_5(shared):
    for row in pd.read_csv(shared / "reference/papers/van_der_meer_table5.csv").to_dict("records"):
        found = planned(tk.VarianceComponents(row["ms_station"] / 2, row["ms_interaction"]), stations=300)
        for model in ("nested", "mixed"):
            assert_row(
                found.loc[DESIGNS[model]],
                *(
                    ERRATA.get((row["species"], n), row[n])
                    for n in (f"{model}_power", f"{model}_stations", f"{model}_detectable")
                ),
            )


@pytest.mark.parametrize("shape", ["sudden", "linear"])
def test_van_der_meers_table_7(shared, shape):
    for row in pd.read_csv(shared / "reference/papers/van_der_meer_table7.csv").to_dict("records"):
        found = planned(
            tk.VarianceComponents(row["ms_station"] / 22, row["ms_interaction"]), stations=15, years=22, shape=shape
        )
        assert found["power"][:2].round(2).tolist() == [row[f"{shape}_nested"], row[f"{shape}_mixed"]]


def stations_simulated(rng, replicates, stations):
    """Two years by stations by 3 samples. Interactions sum to zero over the years, as in the paper."""
    crossed = rng.normal(0, np.sqrt(0.1 / 2), (replicates, 1, stations, 1)) * np.array([1, -1])[:, None, None]
    return (
        rng.normal(0, np.sqrt(0.3), (replicates, 1, stations, 1))
        + crossed
        + rng.normal(0, np.sqrt(0.2), (replicates, 2, stations, 3))
    )


def test_simulated_power_and_variance_of_change_agree():
    rng, found = np.random.default_rng(1), planned(tk.VarianceComponents(0.3, 0.1, 0.2), stations=12, replicates=3)
    same, other = (stations_simulated(rng, 20_000, 12).mean(axis=-1) for _ in range(2))
    for design, test, after in (("revisited", stats.ttest_rel, same), ("redrawn", stats.ttest_ind, other)):
        assert (test(after[:, 1] + EFFECT, same[:, 0], axis=1).pvalue < 0.05).mean() == pytest.approx(
            found["power"][design], abs=0.01
        )
        assert (after[:, 1] - same[:, 0]).mean(axis=1).var() == pytest.approx(
            found["change_variance"][design], rel=0.03
        )
    assert "no unbiased regional estimate" in found["note"]["fixed"]


def test_components_are_recovered_from_an_unbalanced_pilot():
    values = stations_simulated(np.random.default_rng(1), 1, 4000)[0]
    year, station, _ = np.indices(values.shape).reshape(3, -1)
    pilot = pd.DataFrame({"year": year, "station": station, "y": values.ravel()}).sample(frac=0.9, random_state=1)
    found = tk.variance_components(pilot, "y")
    assert (found.station, found.interaction, found.within) == pytest.approx((0.3, 0.1, 0.2), abs=0.02)


@pytest.mark.parametrize(("cv", "years", "power"), [(0.07, 5, 0.8657), (0.256, 5, 0.2696), (0.07, 10, 0.9831)])
def test_trend_power_and_its_inverses(cv, years, power):
    row = tk.plan_trend(cv, years=years).iloc[0]
    assert row["power"] == pytest.approx(power, abs=5e-5)
    assert tk.trend_power(cv, years, row["detectable_decline"]) == pytest.approx(0.8)
    assert tk.trend_power(cv, row["years_needed"] - 1, 0.25) < 0.8 <= tk.trend_power(cv, row["years_needed"], 0.25)


@pytest.mark.parametrize("one_sided", [True, False])
def test_the_trend_command_has_the_planned_power(one_sided):
    year = np.tile(np.arange(6), 2000)
    table = pd.DataFrame(
        {
            "site": np.arange(12_000) // 6,
            "year": year,
            "area_m2": 1 - 0.05 * year + np.random.default_rng(1).normal(0, 0.1, 12_000),
        }
    )
    found = tk.estimate_trend(table, alternative="decline" if one_sided else "two-sided")
    assert (found["p_value"] < 0.1).mean() == pytest.approx(tk.trend_power(0.1, 6, 0.25, one_sided=one_sided), abs=0.03)


def test_sample_sizes():
    assert tk.plan_sample_size(3.19, cv=0.01, mean=10)["n"][0] == 1018
    assert tk.plan_sample_size(3.19, se=0.1, population=1000)["n"][0] == np.ceil(1 / (1 / 1017.61 + 1 / 1000))
    n = tk.plan_sample_size(1, width=1)["n"][0]
    assert [2 * stats.t.ppf(0.975, k - 1) / np.sqrt(k) <= 1 for k in (n - 1, n)] == [False, True]


def test_allocations_under_a_budget():
    strata = pd.DataFrame({"stratum": ["a", "b"], "sites": [3000, 1000], "sd": [1, 6], "cost": [1, 4]})
    found = tk.plan_allocation(strata, budget=500).set_index(["allocation", "stratum"])
    assert found["n"]["optimal"].tolist() == [100, 100, 200]
    assert found["n"]["neyman", "b"] == pytest.approx(2 * found["n"]["neyman", "a"], abs=1)
    assert found["cost"].max() <= 500
    assert found["total_se"][:, "total"].idxmin() == "optimal"
