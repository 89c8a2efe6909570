"""The compiled core against HiGHS, from cold and after changes."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from duewise.jit import kernel
from duewise.model.costs.due_date import DueDateCost
from duewise.timing.graph.flow import retime
from duewise.timing.graph.network import NONE, connect, disconnect, keep, new_network, place, undo


@kernel
def change(network, arcs, ends, numbers, steps, limits):
    for at, arc in enumerate(arcs):
        if ends[at, 0] == NONE:
            disconnect(network, arc)
        else:
            connect(network, arc, ends[at, 0], ends[at, 1], numbers[at, 0], numbers[at, 1], numbers[at, 2])
    for step in steps:
        place(network, step, limits[step, 0], limits[step, 1], limits[step, 2])
    return retime(network)


@kernel
def finish(network, accept):
    if accept:
        keep(network)
    else:
        undo(network)


def by_highs(cost, limits, ends, numbers):
    size = len(limits)
    (tail, head), (gap, rate, fee) = ends[ends[:, 0] != NONE].T, numbers[ends[:, 0] != NONE].T
    unit, length = np.eye(size), gap + limits[head, 0]
    apart = unit[head] - unit[tail]
    rows = np.block([[-apart, np.zeros((len(tail), 2 * size))], [-unit, -unit, 0 * unit], [unit, 0 * unit, -unit]])
    result = linprog(
        np.concatenate([rate @ apart, cost.early, cost.late]),
        rows,
        np.concatenate([-length, -cost.due_from, cost.due]),
        bounds=[*limits[:, 1:], *[(0, None)] * (2 * size)],
    )
    return result.fun + fee.sum() - rate @ length if result.status == 0 else np.inf


@pytest.mark.parametrize("seed", range(24))
def test_every_change_is_retimed_at_the_least_cost_and_can_be_undone(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 25))

    def draw(high, count):
        return rng.integers(0, high, count) * (1.0, 0.1, np.pi)[seed % 3]

    def some_limits(count):
        earliest = draw(20, count)
        return np.column_stack(
            [draw(6, count), earliest, np.where(rng.random(count) < 0.1, earliest + draw(90, count), np.inf)]
        )

    def some_arcs(count):
        ends = np.array([np.sort(rng.choice(size, 2, replace=False)) for _ in range(count)])
        ends = np.where(rng.random((count, 1)) < 0.15 / count, ends[:, ::-1], ends)
        ends[rng.random(count) < 0.2] = NONE
        return ends, np.column_stack([draw(3, count), draw(3, count), draw(2, count)])

    due = draw(60, size)
    cost = DueDateCost(due, draw(5, size), draw(5, size), due_from=due - draw(2, size)).sized(size)
    least = np.inf
    while least == np.inf:
        limits, (ends, numbers) = some_limits(size), some_arcs(2 * size)
        network = new_network(cost.pieces(), *limits.T, len(ends), 1e-12)
        least = change(network, np.arange(len(ends)), ends, numbers, np.arange(size), limits)
        assert least == approx(by_highs(cost, limits, ends, numbers), rel=1e-9, abs=1e-9)
    finish(network, True)
    for _ in range(15):
        arcs, step = rng.choice(len(ends), 3, replace=False), int(rng.integers(size))
        trial = limits.copy(), ends.copy(), numbers.copy()
        trial[0][step], (trial[1][arcs], trial[2][arcs]) = some_limits(1), some_arcs(3)
        before = network.copy()
        least = change(network, arcs, trial[1][arcs], trial[2][arcs], np.array([step]), trial[0])
        assert least == approx(by_highs(cost, *trial), rel=1e-9, abs=1e-9)
        accept = least < np.inf and rng.random() < 0.6
        finish(network, accept)
        if accept:
            limits, ends, numbers = trial
        else:
            assert (network.ends == before.ends).all()
            assert (network.flows == before.flows).all()
