"""A quick, seeded slice of `make validate`."""

import pytest

from benchmarks.validation.cells import Cell, Trial, score
from benchmarks.validation.suite import CELLS


@pytest.mark.parametrize("cell", [cell for cell in CELLS if cell.quick], ids=lambda cell: cell.name)
def test_a_cell_holds_or_warns(cell):
    assert score(cell, cell.quick).verdict(errors=2) != "FAILS"


@pytest.mark.parametrize(
    ("bias", "half_width", "note", "verdict"),
    [(0, 2, "", "holds"), (0, 1, "", "FAILS"), (10, 20, "", "FAILS"), (10, 2, "too few", "warns")],
)
def test_the_verdict_tells_bias_and_narrow_intervals_from_sound_results(bias, half_width, note, verdict):
    def survey(rng):
        estimate = rng.normal(100 + bias, 1)
        return Trial(estimate, estimate - half_width, estimate + half_width, 100, note=note)

    assert score(Cell("made up", "none", survey, warning="few"), 400).verdict() == verdict
