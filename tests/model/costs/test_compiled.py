"""Compiled values and slopes against NumPy's."""

import numpy as np
import pytest

from duewise.jit import kernel
from duewise.model.costs.callables import VectorizedCost
from duewise.model.costs.compiled import AFTER, BEFORE, compile_costs, new_stack, value_and_slope
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.mixed import Mixed
from duewise.model.costs.piecewise import PiecewiseCost
from duewise.model.errors import InputError
from duewise.model.formula.cost import FormulaCost
from duewise.model.formula.evaluate import slopes
from tests.model.formula.test_formula import random_formula

ENDS = np.arange(-3, 30, 0.5)


@kernel
def _tabulate(costs, stack, ends, side):
    table = np.empty((2, len(costs.rows), len(ends)))
    for order in range(len(costs.rows)):
        for at in range(len(ends)):
            table[0, order, at], table[1, order, at] = value_and_slope(costs, stack, order, ends[at], side)
    return table


def tabulate(cost, side):
    costs = compile_costs(cost)
    return _tabulate(costs, new_stack(costs), ENDS, side).reshape(2, -1)


def test_a_mixture_of_every_kind_on_both_sides_of_its_kinks():
    due_dates = DueDateCost(
        [5, 9, 12, 20], [1, 0, 2, 3], 4, due_from=[5, 7, 8, 20], early_power=[1, 2, 1, 2.5], late_power=[1.5, 1, 3, 2],
        late_fee=[0, 6, 0, 1],
    )  # fmt: skip
    pieces = PiecewiseCost(
        [[(4, 2)], [(0, 14), (14, 0), (14, 50), (20, 53)], [(1, 9), (2, 4), (6, 0), (9, 1), (11, 7)]]
    )
    formulas = FormulaCost(["2*E + T^2", "max(3*T, 10*T - 70)", "3*E + T^4", "abs(C - 4)*C"], 10, due_from=6)
    cost = Mixed([formulas, due_dates, pieces], np.array([2, 0, 1, 1, 0, 2, 0, 1, 2, 1, 0]))
    end, index = np.tile(ENDS, 11), np.repeat(np.arange(11), len(ENDS))
    for side in (BEFORE, AFTER):
        value, slope = tabulate(cost, side)
        np.testing.assert_allclose(value, cost(end, index), rtol=1e-14)
        np.testing.assert_allclose(slope, cost.slopes(end + side * 1e-13, index), atol=1e-5)


@pytest.mark.parametrize("side", [BEFORE, AFTER])
def test_random_formulas(side):
    rng, curved = np.random.default_rng(1), 0
    for _ in range(300):
        try:
            cost = FormulaCost([random_formula(rng, 4, False)], [12], due_from=[8])
        except InputError:
            continue
        if cost.pieces() is None:
            curved += 1
            shape, index = cost.parts[0], np.zeros(len(ENDS), np.int64)
            value, slope = tabulate(cost, side)
            np.testing.assert_allclose(value, cost(ENDS, index), rtol=1e-9, atol=1e-9, err_msg=cost.texts.names[0])
            expected = slopes(shape.program, shape.rows.take(index), ENDS, int(side))
            usable = np.isfinite(value) & np.isfinite(expected)
            np.testing.assert_allclose(
                slope[usable], expected[usable], rtol=1e-9, atol=1e-9, err_msg=cost.texts.names[0]
            )
    assert curved > 80


def test_a_function_cannot_be_compiled():
    assert compile_costs(VectorizedCost(lambda end, _: end)) is None


@pytest.mark.parametrize(
    ("text", "is_built_in"),
    [
        *[(text, True) for text in ("2*E^2 + 3*T^2", "T^1.5*4 + E/2", "(E + 2*T^3)*(1 + 2)", "T^2", "0*E^2 + T^(3/2)")],
        *[(text, False) for text in ("(E + T)^2", "(2*T)^2", "T^2 + T", "T^2 - E", "T^2 + 1", "2^T", "C^2", "E*T^2")],
        *[(text, False) for text in ("T^2 + (0 - 1)*E", "(T^2)^2", "E^2 + T^0.5", "1/(T + 1)")],
    ],
)
def test_only_a_sum_of_convex_powers_is_priced_as_a_due_date(text, is_built_in):
    cost, index = FormulaCost([text], 10.25, due_from=6.25), np.zeros(len(ENDS), np.int64)
    assert (len(compile_costs(cost).code) == 0) == is_built_in
    for side in (BEFORE, AFTER):
        expected = [cost(ENDS, index), cost.slopes(ENDS, index)]
        assert tabulate(cost, side) == pytest.approx(np.array(expected), rel=1e-12)
