import numpy as np
import pandas as pd
import pytest

import transectkit as tk
from transectkit.sampling._balance import balance_of, nearest_totals
from transectkit.sampling._cells import draw_cells
from transectkit.sampling._inclusion import share_out

DESIGNS = ["grts", "lpm", "srs", "sys"]


def assert_shares_match(counts, draws, probability):
    error = np.sqrt(probability * (1 - probability) / draws)
    assert (np.abs(counts / draws - probability) <= 4 * error + 1e-12).all()


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("unequal", [False, True])
def test_each_unit_is_drawn_at_its_probability(design, unequal):
    rng = np.random.default_rng(1)
    xy = rng.random((40, 2)) ** 3
    xy[5] = xy[6]
    size = np.r_[0, 100, rng.uniform(1, 5, 38)] if unequal else np.ones(40)
    drawn = np.array([tk.draw_units(xy, 8, design=design, size=size, spares=3, rng=rng) for _ in range(1000)])
    assert (np.diff(np.sort(drawn), axis=1) > 0).all()
    assert_shares_match(np.bincount(drawn[:, :8].ravel(), minlength=40), 1000, tk.inclusion_probabilities(size, 8))


@pytest.mark.parametrize("design", DESIGNS)
def test_spares_move_no_primary_and_may_exhaust_the_frame(design):
    xy, size = np.random.default_rng(1).random((30, 2)), np.geomspace(1e-6, 1, 30)
    every = tk.draw_units(xy, 5, design=design, size=size, spares=25, rng=1)
    assert sorted(every) == list(range(30))
    assert (every[:5] == tk.draw_units(xy, 5, design=design, size=size, rng=1)).all()


@pytest.mark.parametrize("design", ["srs", "str", "grts"])
def test_weighted_cells_count_each_cell_once_on_average(design):
    class Grid:
        count = 47

        def cells_at(self, index):
            return np.column_stack(np.divmod(index, 6))

    rng, counted = np.random.default_rng(1), np.zeros(47)
    for _ in range(2000):
        sample = draw_cells(Grid(), design, 10, 0, rng)
        counted[sample.cells @ (6, 1)] += 1 / sample.probability
    assert_shares_match(counted * 10 / 47, 2000, np.full(47, 10 / 47))


def test_capped_probabilities_are_spsurveys(shared):
    expected = pd.read_csv(shared / "reference/spsurvey/pps_inclusion.csv")
    assert tk.inclusion_probabilities(expected["size"], 8) == pytest.approx(expected["ip"], rel=1e-8)


@pytest.mark.parametrize(("design", "spares", "most"), [("grts", 0, 0.15), ("lpm", 0, 0.09), ("grts", 10, 0.18)])
def test_spatial_balance_is_as_good_as_the_peers(shared, design, spares, most):
    xy, rng = pd.read_csv(shared / "reference/spsurvey/frame.csv")[["x", "y"]].to_numpy(), np.random.default_rng(1)
    drawn = [tk.draw_units(xy, 50, design=design, spares=spares, rng=rng) for _ in range(400)]
    mean = np.mean([balance_of(nearest_totals(xy[units], xy)).voronoi_variance for units in drawn])
    assert mean <= most


def test_a_total_is_shared_within_each_strata_limits():
    unlimited = np.full(3, np.inf)
    assert share_out(100, np.array([1.0, 2, 7]), unlimited).tolist() == [10, 20, 70]
    assert share_out(20, np.array([0.0, 1, 2]), unlimited).tolist() == [2, 6, 12]
    assert share_out(20, np.array([1.0, 2, 97]), np.array([50, 50, 5])).tolist() == [5, 10, 5]
