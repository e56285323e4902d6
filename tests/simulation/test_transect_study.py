import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import transectkit as tk

FRACTION = np.clip(0.4 + 0.3 * np.sin(np.arange(1000) / 110) + np.random.default_rng(1).normal(0, 0.08, 1000), 0, 1)
SMALL = tk.Study(n=10, replicates=200, changes=(0, -0.2), variance="standard,v8")


def model(fraction=FRACTION, site="a", occasion=1):
    return pd.DataFrame(
        {"site": site, "occasion": occasion, "length_m": 100.0, "cover_m": 100 * fraction, "site_m2": 1e5}
    )


def simulate(table, study, **options):
    return tk.simulate_transects(table, study, **{"rng": 1, "workers": 1} | options)


def test_true_ses_are_the_exact_design_ones():
    study = tk.Study(("srs", "str", "sys"), 10, "standard", replicates=20_000, noise=0, changes=())
    found, strata = simulate(model(), study).area.set_index("design"), FRACTION.reshape(10, 100)
    exact = 1e5 * np.sqrt([FRACTION.var() / 10, strata.var(axis=1).sum() / 100, strata.mean(axis=0).var()])
    assert (np.abs(found["true_se_m2"] - exact) < 3 * found["true_se_m2_mc"]).all()
    assert (np.abs(found["bias_m2"]) < 3 * found["bias_m2_mc"]).all()
    assert found["efficiency"].to_numpy() == pytest.approx((exact[0] / exact) ** 2, rel=0.05)


def test_monte_carlo_errors_match_the_scatter_between_seeds():
    study = replace(SMALL, designs=("srs", "sys"), variance="v2", visits="new")
    runs = pd.concat([simulate(model(), study, rng=seed).change.iloc[[-1]] for seed in range(60)])
    for name in ("bias_m2", "true_se_m2", "rmse_m2", "se_bias", "se_sd_m2", "power", "efficiency"):
        assert runs[name].std() == pytest.approx(runs[f"{name}_mc"].mean(), rel=0.35), name


def test_power_and_false_alarms_are_those_of_the_t_test():
    study = tk.Study("srs", 10, "standard", 20_000, changes=(-0.04,), change_cv=0, visits="repeat")
    none, some = simulate(model(np.full(1000, 0.5)), study).change.to_dict("records")
    shift, critical = 0.02 / (0.0125 * np.sqrt(3 / 10)), stats.t.ppf(0.975, 9)
    assert (none["power"], some["type_i_error"]) == pytest.approx((0.05, 0.05), abs=0.005)
    assert some["power"] == pytest.approx(stats.nct.sf(critical, 9, shift), abs=0.01)
    assert some["potential_power"] == pytest.approx(stats.norm.sf(1.96 - shift), abs=0.01)


def test_a_wave_at_the_spacing_hurts_sys_most():
    study = tk.Study(("str", "sys"), 10, "v2", 5000, noise=0, changes=(), amplitudes=0.1)
    found = simulate(model(np.full(1000, 0.5)), study).area["true_se_m2"].to_numpy()
    assert found == pytest.approx(1e4 / np.sqrt([20, 2]), rel=0.03)


def test_real_change_between_two_models_and_the_advice():
    result = simulate(pd.concat([model(), model(FRACTION[::-1] / 2, occasion=2)]), replace(SMALL, n=(6, 40)))
    real = result.change[result.change["pattern"] == "real to 2"]
    assert real["true_m2"].to_numpy() == pytest.approx(-5e4 * FRACTION.mean())
    assert "with 40 transects" in result.advice["advice"][0].split("That gives")[0]


def test_a_saturated_site_is_told_so_with_its_error():
    advice = simulate(model(np.ones(1000)), tk.Study("str", 10, "gp", 2000, changes=())).advice["advice"][0]
    # Noise that is cut off at full cover is a half-normal loss half the time.
    assert "saturated" in advice
    assert f"bias of {-0.0125 / np.sqrt(2 * np.pi):+.1%}" in advice


def test_a_widened_outline_is_no_real_change():
    length = np.linspace(100, 400, 1000)
    table = pd.concat([model(), model(occasion=2).assign(length_m=length, site_m2=1000 * length.mean())])
    study = tk.Study("str", 10, "v2", 200, noise=0, position_noise=0, changes=(), visits="repeat")
    assert simulate(table, study).change["rmse_m2"].iloc[-1] == pytest.approx(0, abs=1e-6)


def test_results_depend_on_neither_the_workers_nor_the_other_sites():
    distributed = pytest.importorskip("distributed")
    table = pd.concat([model(site="b"), model()])
    alone = simulate(table, SMALL)
    pd.testing.assert_frame_equal(simulate(table, SMALL, workers=2).change, alone.change, check_exact=True)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(
            simulate(table, SMALL, scheduler=cluster.scheduler_address).change, alone.change, check_exact=True
        )
    pd.testing.assert_frame_equal(
        simulate(model(), SMALL).area, alone.area[alone.area["site"] == "a"].reset_index(drop=True)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")
@pytest.mark.parametrize("victim", ["command", "worker"])
def test_a_kill_midway_loses_no_finished_work_and_changes_no_result(tmp_path, victim):
    import psutil

    table = pd.concat([model(site=f"s{site}") for site in range(10)])
    table.to_csv(tmp_path / "model.csv", index=False)
    options = [
        "-n",
        "10",
        "--replicates",
        "3000",
        "--variance",
        "v2",
        "--workers",
        "2",
        "--formats",
        "csv",
        "-o",
        tmp_path / "out",
    ]
    command = [sys.executable, "-m", "transectkit", "simulate", tmp_path / "model.csv", *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while len(list(tmp_path.glob("out.unfinished/*.json"))) < 5:
        assert process.poll() is None
        time.sleep(0.01)
    workers = [child for child in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(child.cmdline())]
    os.kill(process.pid if victim == "command" else workers[0].pid, signal.SIGKILL)
    said = process.communicate(timeout=120)[1]
    if victim == "command":
        assert not (tmp_path / "out").exists()
        said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert ("Resuming" if victim == "command" else "A worker died") in said
    assert not (tmp_path / "out.unfinished").exists()
    seed = pd.read_json(tmp_path / "out/run.json", typ="series")["seed"]
    expected = simulate(tk.read_table(tmp_path / "model.csv"), tk.Study(n=10, variance="v2", replicates=3000), rng=seed)
    assert pd.read_csv(tmp_path / "out/change.csv")["rmse_m2"].to_numpy() == pytest.approx(
        expected.change["rmse_m2"].to_numpy(), rel=1e-11
    )


def test_a_study_file_with_an_override_on_a_plain_table(run, refused, browse, tmp_path):
    model()[50::100].to_csv(tmp_path / "table.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'n = [5, 8]\ndesigns = ["srs", "str"]\nreplicates = 50\namplitudes = [0, 0.1]\npatterns = "all"\nseed = 3'
    )
    result = run(
        "simulate", tmp_path / "table.csv", "--study", tmp_path / "study.toml", "-n", 9, "-o", tmp_path / "out"
    )
    assert "interpolated linearly" in result.stderr
    change = pd.read_csv(tmp_path / "out/change.csv")
    assert (set(change["n"]), change["pattern"].nunique(), change["reached"].all()) == ({9}, 7, False)
    assert "false alarms" in browse(tmp_path / "out/report.html").locator("p").first.inner_text()
    for options, cause in {
        "-n 1": "-n takes",
        "--replicates 999999999": "100,000",
        "--changes 25": "shares",
        "--starts 2": "--sizes",
    }.items():
        assert cause in refused("simulate", tmp_path / "table.csv", *options.split())
