"""The ng-path relaxation, against a plain dynamic programme over sets of orders and against proved optima."""

import numpy as np
import pytest

from benchmarks import made_up
from duewise.proof.bounds import Bounds
from duewise.proof.grid.time_indexed import Grid, Scale
from duewise.proof.ng import relaxation
from duewise.proof.ng.buckets import buckets_of
from duewise.proof.ng.relaxation import NgRelaxation
from tests.made_up import finish
from tests.proof.cases import deaf_incumbent, frame_of, on_grid, proved


def random_grid(rng, orders=6, ticks=40):
    """Costs of any shape, with holes; setups that break the triangle inequality; and often an idle cost."""
    kind = np.sort(np.append(np.arange(3), rng.integers(0, 3, orders - 3)))
    cost = np.abs(np.arange(ticks)[:, None] - rng.integers(0, ticks, orders)) * rng.integers(0, 4, orders)
    cost = np.where(rng.random(cost.shape) < 0.1, np.inf, cost + rng.integers(0, rng.choice([1, 9]), cost.shape))
    idle = rng.integers(0, 3) * np.array([1.0, 1, 1, rng.integers(2)])
    setup_time, setup_cost = rng.integers(0, rng.choice([2, 8]), (4, 3)), rng.integers(0, 15, (4, 3)).astype(float)
    return Grid(cost, rng.integers(1, 6, orders), kind, setup_time, setup_cost, idle)


def relax(grid, most_labels=10**6):
    orders = len(grid.length)
    bounds = Bounds.on_grid(deaf_incumbent(np.inf), grid, Scale(0.0, 1.0, True, 1e9, np.arange(orders)), orders)
    return NgRelaxation(grid, bounds, most_labels), bounds.path


def best_without_repeats(grid, multipliers):
    """The Lagrangian value of the cheapest path that makes each order at most once."""
    (ticks, orders), time = grid.cost.shape, np.arange(len(grid.cost))
    ended = np.full((2**orders, len(grid.idle), ticks), np.inf)
    ended[0, -1, 0] = 0
    for made, row in np.ndindex(ended.shape[:2]):
        free = np.minimum.accumulate(ended[made, row] - grid.idle[row] * time) + grid.idle[row] * time
        for order, kind in enumerate(grid.kind):
            if not made >> order & 1:
                lag = grid.setup_time[row, kind] + grid.length[order]
                cost = free[:-lag] + grid.setup_cost[row, kind] + grid.cost[lag:, order] - multipliers[order]
                after = ended[made | 1 << order, kind, lag:]
                np.minimum(after, cost, out=after)
    return ended.min() + multipliers.sum()


@pytest.mark.parametrize(("width", "longest_front"), [(1, 256), (1, 2), (3, 256), (11, 256)])
def test_no_path_is_lost_and_forbidding_cycles_leads_to_the_best(width, longest_front, monkeypatch):
    monkeypatch.setattr(relaxation, "_LONGEST_FRONT", longest_front)
    for seed in range(60):
        rng = np.random.default_rng(seed)
        grid, multipliers = random_grid(rng), rng.integers(0, 40, 6).astype(float)
        (ng, path), buckets = relax(grid), finish(buckets_of(grid, width))
        best = best_without_repeats(grid, multipliers)
        for _ in range(30):
            value = finish(ng.solve(multipliers, buckets))
            assert value <= best
            if path.visits.max() <= 1:
                break
            ng.forbid_cycles()
        if (width, longest_front) == (1, 256):
            assert value == best


@pytest.mark.parametrize("rate", [0, 1])
def test_more_orders_than_bits_of_memory_lose_no_path(rate):
    # Every order can end on time, for one setup each; at a rate of 0 they are all worth making at once.
    orders, rng = 150, np.random.default_rng(0)
    due = 3 * rng.permutation(orders) + 3
    cost = rate * np.abs(np.arange(3 * orders + 1.0)[:, None] - due)
    setups = np.ones((3, 2), np.int64)
    grid = Grid(cost, np.full(orders, 2), np.arange(orders) // 75, setups, 1.0 * setups, np.zeros(3))
    (ng, path), buckets = relax(grid), finish(buckets_of(grid, 1))
    for _ in range(5):
        assert finish(ng.solve(np.full(orders, 9.0), buckets)) == orders
        ng.forbid_cycles()
    assert path.visits.sum() == orders


def test_a_pass_that_runs_out_of_labels_gives_no_bound():
    grid = random_grid(np.random.default_rng(0))
    ng, _ = relax(grid, most_labels=5)
    assert finish(ng.solve(np.full(6, 30.0), finish(buckets_of(grid, 1)))) == -np.inf


def test_a_shop_whose_slots_dodge_the_setups_gets_a_close_bound():
    frame = frame_of(made_up.shop(1, 12))
    optimum = proved(frame).cost
    assert 0.97 * optimum < on_grid(frame, deaf_incumbent(1.01 * optimum), budget=3e7).bound <= optimum + 1e-6
