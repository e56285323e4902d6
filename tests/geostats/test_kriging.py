import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import transectkit as tk

FIXED = tk.Variogram("Sph", 0.59, 900, 0.05)
MODELS = [
    tk.Variogram("spherical", 1, 30, 0.1, angle=30, ratio=0.4),
    tk.Variogram("exponential", 1, 20),
    tk.Variogram("gaussian", 1, 20, 0.05),
    tk.Variogram("linear", 0.1, 0, 0.2),
    tk.Variogram("matern", 1, 10, 0.1, smoothness=1.0),
]


@pytest.fixture
def meuse(shared):
    def read(name):
        return pd.read_csv(shared / f"reference/meuse/{name}.csv")

    data, grid = read("meuse"), read("meuse_grid")
    return SimpleNamespace(
        read=read, data=data, grid=grid, xy=data[["x", "y"]], z=np.log(data["zinc"]), at=grid[["x", "y"]]
    )


def scatter(count=120):
    rng = np.random.default_rng(1)
    xy = 100 * rng.random((count, 2))
    return xy, np.sin(xy / 15).sum(axis=1) + rng.normal(0, 0.2, count)


def test_sample_variograms_are_gstats(meuse):
    expected, root = meuse.read("variogram"), np.sqrt(meuse.data["dist"])
    sample = tk.sample_variogram(meuse.xy, meuse.z)
    assert np.column_stack([sample.pairs, sample.distance, sample.gamma]) == pytest.approx(
        expected[["np", "dist", "gamma"]].to_numpy(), rel=1e-8
    )
    assert tk.sample_variogram(meuse.xy, meuse.z, robust=True).gamma == pytest.approx(
        expected["gamma_cressie"], rel=1e-8
    )
    residuals = meuse.z - np.polyval(np.polyfit(root, meuse.z, 1), root)
    assert tk.sample_variogram(meuse.xy, residuals).gamma == pytest.approx(expected["gamma_resid_sqrt_dist"], rel=1e-8)


def test_fits_score_no_worse_than_gstats(meuse):
    sample = tk.sample_variogram(meuse.xy, meuse.z)
    for row in meuse.read("variogram_fits").itertuples():
        fit = tk.fit_variogram(sample, row.model)
        assert sample.misfit(fit) <= row.sserr * (1 + 1e-5)
        assert (fit.nugget, fit.psill, fit.range) == pytest.approx(
            (row.opt_nugget, row.opt_psill, row.opt_range), rel=1e-3
        )


@pytest.mark.parametrize("name", ["ok_global", "ok_nmax32", "ok_anisotropic", "uk_sqrt_dist"])
def test_predictions_are_gstats(meuse, name):
    model = tk.Variogram("Sph", 0.59, 900, 0.05, 30, 0.5) if name == "ok_anisotropic" else FIXED
    drifts = [np.sqrt(table["dist"]) if name.startswith("uk") else None for table in (meuse.data, meuse.grid)]
    found = tk.Kriging(meuse.xy, meuse.z, model, drift=drifts[0], neighbours=32 if "32" in name else None).predict(
        meuse.at, drifts[1]
    )
    expected = meuse.read(name)
    clear = expected.get("tie", 0 * expected["pred"]) == 0
    assert np.column_stack([found.value, found.variance])[clear] == pytest.approx(
        expected[["pred", "var"]][clear].to_numpy(), rel=1e-8
    )


def test_block_mean_and_cross_validation_are_gstats(meuse, shared):
    kriging, expected = (
        tk.Kriging(meuse.xy, meuse.z, FIXED),
        json.loads((shared / "reference/meuse/block_mean.json").read_text()),
    )
    block = kriging.block(meuse.at)
    assert (block.value, block.variance) == pytest.approx((expected["pred"], expected["var"]), abs=1e-7)
    assert np.column_stack(kriging.cross_validate()) == pytest.approx(
        meuse.read("loo_cv")[["pred", "var"]].to_numpy(), rel=1e-8
    )


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.model)
@pytest.mark.parametrize("side", [5, 70])
def test_tiles_give_what_each_neighbourhood_gives_alone(model, side):
    (xy, z), steps = scatter(), np.linspace(-5, 105, side)
    targets = np.vstack([np.column_stack([axis.ravel() for axis in np.meshgrid(steps, steps)]), xy[:1]])
    found = tk.Kriging(xy, z, model, neighbours=12).predict(targets)
    angle = np.radians(model.angle)
    turn = np.array([[np.sin(angle), np.cos(angle) / model.ratio], [np.cos(angle), -np.sin(angle) / model.ratio]])
    for row in np.linspace(0, len(targets) - 1, 25).astype(int):
        near = cdist(targets[[row]] @ turn, xy @ turn)[0].argsort()[:12]
        # The textbook system, in semivariances.
        matrix = np.block([[model(cdist(xy[near] @ turn, xy[near] @ turn)), np.ones((12, 1))], [np.ones(12), 0]])
        right = np.append(model(np.hypot(*((xy[near] - targets[row]) @ turn).T)), 1)
        weights = np.linalg.solve(matrix, right)
        assert (found.value[row], found.variance[row]) == pytest.approx(
            (weights[:12] @ z[near], weights @ right), abs=1e-6
        )


@pytest.mark.parametrize("options", [{}, {"mean": 0.5}, {"neighbours": 10}, {"neighbours": 10, "mean": 0.5}])
@pytest.mark.parametrize("grouped", [False, True])
def test_cross_validation_equals_leaving_out(options, grouped):
    xy, z = scatter(60)
    groups = (xy[:, 0] // 20).astype(int) if grouped else np.arange(60)
    predicted, variance = tk.Kriging(xy, z, MODELS[0], **options).cross_validate(groups if grouped else None)
    for group in range(4):
        out = groups == group
        alone = tk.Kriging(xy[~out], z[~out], MODELS[0], **options).predict(xy[out])
        assert (predicted[out], variance[out]) == (pytest.approx(alone.value), pytest.approx(alone.variance))


@pytest.mark.parametrize("model", MODELS[:4], ids=lambda model: model.model)
def test_a_dense_grid_gives_what_its_cells_give_alone(model):
    (xy, z), targets = scatter(900), 40 + np.indices((100, 100)).reshape(2, -1).T / 10
    kriging = tk.Kriging(xy, z, model, drift=xy[:, 0])
    assert kriging._whole._compressed(kriging._scaled(targets[(targets < 44).all(axis=1)])) is not None
    dense, alone = kriging.predict(targets, targets[:, 0]), kriging.predict(targets[::97], targets[::97, 0])
    assert dense.value[::97] == pytest.approx(alone.value, abs=1e-8)
    assert dense.variance[::97] == pytest.approx(alone.variance, abs=1e-8)


def test_simulations_have_the_kriging_mean_and_variance():
    (xy, z), targets = scatter(30), 100 * np.random.default_rng(2).random((10, 2))
    kriging = tk.Kriging(xy, z, MODELS[0])
    fields, expected = kriging.simulate(targets, replicates=10_000, rng=1), kriging.predict(targets)
    assert fields.mean(axis=0) == pytest.approx(expected.value, abs=0.04)
    assert fields.var(axis=0) == pytest.approx(expected.variance, rel=0.05)


def test_intervals_cover_and_logs_come_back_unbiased():
    rng, model = np.random.default_rng(1), tk.Variogram("exponential", 0.6, 25, 0.1)
    xy = np.vstack([100 * rng.random((12, 2)), 5 * (np.indices((20, 20)).reshape(2, -1).T + 0.5)])
    fields = rng.multivariate_normal(np.ones(len(xy)), model.sill - model(cdist(xy, xy)), 1500, method="cholesky")
    points, blocks, back = [], [], []
    for field in fields:
        kriging = tk.Kriging(xy[:12], field[:12], model)
        found, block = kriging.predict(xy[12::7]), kriging.block(xy[12:])
        points.append((found.value - field[12::7]) ** 2 < 1.96**2 * found.variance)
        blocks.append((block.value - field[12:].mean()) ** 2 < 1.96**2 * block.variance)
        back.append(found.exponentiated().value.mean() - np.exp(field[12::7]).mean())
    assert 0.93 < np.mean(points) < 0.97
    assert 0.93 < np.mean(blocks) < 0.97
    assert abs(np.mean(back)) < 3 * np.std(back) / np.sqrt(len(back))


def test_subsampled_and_directional_variograms():
    xy = 100 * np.random.default_rng(1).random((5000, 2))
    east = tk.sample_variogram(xy, xy[:, 0], direction=90, tolerance=2)
    assert east.gamma[2:] == pytest.approx(east.distance[2:] ** 2 / 2, rel=0.03)
    assert tk.sample_variogram(xy, xy[:, 0], direction=0, tolerance=2).gamma.max() < 1


def test_practical_range():
    assert tk.Variogram("exponential", 1, 100).practical_range == pytest.approx(-100 * np.log(0.05), rel=1e-4)
