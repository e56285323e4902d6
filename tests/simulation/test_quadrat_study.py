import numpy as np
import pandas as pd
import pytest
import rasterio

import transectkit as tk
from tests.shapes import layer


def banded():
    """A synthetic stand-in for the mussel census: 1,205 in two bands along a 40 x 33 m reach."""
    rng = np.random.default_rng(1)
    across = np.concatenate([rng.normal(17, 2.5, 900), rng.normal(6, 1.2, 305)]).clip(0.01, 32.99)
    return pd.DataFrame({"x": rng.uniform(0, 40, 1205), "y": across})


def test_true_ses_are_exact_on_a_grid_that_does_not_divide_the_site():
    census, study = banded(), tk.QuadratStudy(1, [(7, 4)], (2,), designs=("srs", "sys"), replicates=1500, kriged=2)
    cases = tk.simulate_quadrats(census, study, window=(0, 0, 40, 33), workers=1, rng=1).cases
    counts = np.histogram2d(census["x"], census["y"], (40, 33), ((0, 40), (0, 33)))[0]
    starts = np.array([counts[a::7, b::4].sum() for a in range(7) for b in range(4)])
    for design, variance, units, n in (("sys", "cluster", starts, 2), ("srs", "srs", counts, 94)):
        row = cases[(cases["design"] == design) & (cases["variance"] == variance)].iloc[0]
        assert (
            abs(row["true_se"] - np.sqrt(units.size * (units.size - n) * units.var(ddof=1) / n)) < 3 * row["true_se_mc"]
        )
        assert abs(row["relative_bias"]) < 3 * row["relative_bias_mc"]
        assert abs(row["variance_bias"]) < 0.15
        assert 0.01 < row["morisita_type_i"] < 0.1
        assert row["morisita_type_ii"] < 0.05
        assert row["smse"] < ((counts - counts.mean()) ** 2).sum()


def test_a_raster_of_counts_gives_what_its_points_give():
    census = banded()
    counts = np.histogram2d(census["y"], census["x"], (33, 40), ((0, 33), (0, 40)))[0]
    raster = tk.Raster(counts, rasterio.Affine(1, 0, 0, 0, -1, 33), layer([], ids=[]).crs)
    study = tk.QuadratStudy(2, [(8, 4)], (2,), designs="sys", replicates=50, kriged=0)
    from_raster = tk.simulate_quadrats(raster, study, workers=1, rng=1).cases
    from_points = tk.simulate_quadrats(census, study, window=(0, 0, 40, 33), workers=1, rng=1).cases
    assert from_raster["rmse"].tolist() == pytest.approx(from_points["rmse"].tolist())


def test_the_command_writes_every_measure(run, refused, browse, tmp_path):
    banded().to_csv(tmp_path / "census.csv", index=False)
    options = ("--spacings", "8x3", "--starts", "1,2", "--replicates", 20, "--kriged", 1, "--workers", 1)
    run("simulate", tmp_path / "census.csv", "--sizes", 1, *options, "-o", tmp_path / "out")
    cases = pd.read_csv(tmp_path / "out/quadrats.csv")
    assert (
        cases[["efficiency", "variance_bias", "coverage", "hopkins_bias", "clumping_type_i", "mmse"]]
        .notna()
        .all(axis=None)
    )
    assert browse(tmp_path / "out/report.html").locator("figure").count() == 1
    assert "cells" in refused("simulate", tmp_path / "census.csv", "--sizes", 0.001, *options)
