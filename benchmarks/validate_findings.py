"""The findings of Washington DNR's study and of Pooler and Smith, tried on other sites."""

import json
import warnings
from pathlib import Path

import pandas as pd
from harness import shared_data
from tampa import profiles

import transectkit as tk


def transects(name, models):
    base = {"designs": ("srs", "str", "sys"), "n": 10, "replicates": 1000}
    result = tk.simulate_transects(
        models, tk.Study(**base, variance="standard,v8", changes=(-0.1,), patterns="all"), rng=1
    )
    area, change = result.area, result.change[result.change["reached"]]
    tenth = change[(change["change"] != 0) & (change["variance"] == "standard")]
    whole, waves = (
        tenth[tenth["pattern"] == "whole"],
        tk.Study(**base, variance="standard", changes=(), amplitudes=(0, 0.1)),
    )
    periodic = tk.simulate_transects(models, waves, rng=1).area.pivot_table(
        "true_se_m2", ["design", "site"], "amplitude"
    )
    power = tenth[tenth["visit"] == "repeat"].groupby(["design", "site"])["potential_power"]
    figures = {
        "1 power": whole.groupby(["design", "visit"])["power"].median(),
        "2 efficiency": area.groupby("design")["efficiency"].median(),
        "3 bias %": (100 * area["bias_m2"] / area["true_m2"])
        .abs()
        .groupby(area["design"])
        .agg(["median", "max"])
        .stack(),
        "4 worst potential power": power.min().groupby("design").median(),
        "5 SE bias": area.groupby(["design", "variance"])["se_bias"].agg(["min", "median", "max"]).stack(),
        "5 worst false alarms": change[change["visit"] == "new"].groupby(["design", "variance"])["type_i_error"].max(),
        "6 SE with waves / without": (periodic[0.1] / periodic[0]).groupby("design").median(),
    }
    print(name, area["site"].nunique(), "sites")
    for label, values in figures.items():
        print(" ", label, values.round(2).to_dict())


def quadrats(name, census, window, unit):
    """Squares of one and two units, at about 3% of the site for three starts."""
    print(name)
    studies = []
    for size in (unit, 2 * unit):
        spacings = [(along * size, across * size) for along, across in ((10, 10), (20, 5), (5, 20))]
        study = tk.QuadratStudy(size, spacings, (1, 3), designs=("srs", "sys"), replicates=400, kriged=10)
        studies.append(tk.simulate_quadrats(census, study, window=window, rng=1).cases)
    cases = pd.concat(studies).drop_duplicates(["design", "size_m", "along_m", "starts", "n"]).query("sampled_pct > 2")
    columns = [
        "efficiency",
        "relative_bias",
        "coverage",
        "morisita_bias",
        "clumping_bias",
        "morisita_type_i",
        "hopkins_type_i",
        "smse",
    ]
    print(
        cases.assign(cv=cases["true_se"] / cases["true"])[["design", "size_m", "along_m", "across_m", "cv", *columns]]
        .round(3)
        .to_string(index=False)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tk.TransectkitWarning)
    tampa = profiles(shared_data()).query("occasion == 1996")
    transects(
        "Tampa", tampa.groupby("site").filter(lambda rows: rows["cover_m"].sum() >= 0.02 * rows["length_m"].sum())
    )
    sites, beds, lines = (
        tk.read_layer(Path(__file__).parents[1] / f"sample_data/{name}.shp")
        for name in ("sites", "beds", "median_lines")
    )
    transects("Sample", tk.cut_site_models(sites, beds.query("year == 2024"), lines))
    mussels = pd.read_csv(Path(__file__).parents[1] / "sample_data/mussels.csv")
    quadrats("Synthetic two-band mussels", mussels, (0, 0, 40, 33), 0.5)
    folder = shared_data().parent / "reference/census"
    for name, unit in (("bei", 10), ("longleaf", 2.5)):
        box = json.loads((folder / "windows.json").read_text())[name]
        quadrats(name, pd.read_csv(folder / f"{name}.csv"), (0, 0, box["xmax"], box["ymax"]), unit)
