import itertools
import tracemalloc

import numpy as np
import pytest

import duewise as dw
from benchmarks.copies import changed
from duewise.model.setups import SetupTable
from duewise.proof import effort
from duewise.proof.grid.families import merge_twins
from duewise.proof.prover import prove
from tests.proof.cases import MEMORY, at_most, deaf_incumbent, frame_of, incumbent_for, on_grid, proved


def busy(size, *, seed=0, unit=1.0, start=0.0, **shape):
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, 30, size)
    due = rng.integers(duration.sum() // 4, duration.sum(), size)
    early, late = rng.integers(1, 6, (2, size)) / unit
    cost = dw.costs.DueDate(start + due * unit, early, late, **shape)
    return dw.Problem(duration=duration * unit, cost=cost, start=start)


@pytest.mark.parametrize(("unit", "start"), [(60, 0), (0.25, 0), (1 / 7, 0), (0.1, 0), (900, 1.8e9)])
def test_the_unit_of_time_does_not_matter(unit, start):
    incumbent = proved(frame_of(busy(25, unit=unit, start=start)))
    assert incumbent.proved
    assert incumbent.bound == pytest.approx(proved(frame_of(busy(25))).cost)


def test_rates_with_no_common_step_are_proved():
    problem = busy(25)
    rates = np.random.default_rng(1).uniform(1, 5, (2, 25))
    assert proved(frame_of(changed(problem, cost=dw.costs.DueDate(problem.cost.due, *rates)))).proved


def test_the_optimum_of_a_square_cost_lies_between_the_ticks():
    # The two orders end half a unit either side of the due date; whole ends would cost 1.
    cost = dw.costs.DueDate(10, early_power=2, late_power=2)
    frame = frame_of(dw.Problem(duration=[1, 1], cost=cost))
    assert proved(frame).bound == pytest.approx(0.5)
    assert 0.4 < on_grid(frame, deaf_incumbent(1.0)).bound <= 0.5


@pytest.mark.parametrize("power", [0.5, 2])
def test_curved_costs_get_a_close_bound(power):
    incumbent = proved(frame_of(busy(18, early_power=power, late_power=power)))
    assert 0.95 * incumbent.cost < incumbent.bound <= incumbent.cost
    assert incumbent.bound_note == effort.RELAXED


def test_a_convex_function_that_overflows_is_bounded():
    problem = busy(9)
    due = problem.cost.due
    cost = dw.costs.Vectorized(lambda end, index: np.exp(4 * (end - due[index] - 25)) + np.abs(end - due[index]) - 50)
    frame = frame_of(changed(problem, cost=cost))
    incumbent = proved(frame)
    assert incumbent.proved
    assert incumbent.cost - 1 < on_grid(frame, deaf_incumbent(incumbent.cost + 1), budget=1e9).bound <= incumbent.cost


def test_there_is_no_bound_for_a_cost_of_unknown_shape():
    cost = dw.costs.Vectorized(lambda end, _: np.sin(end) + end, convex=False)
    incumbent = proved(frame_of(dw.Problem(duration=np.ones(20), cost=cost)))
    assert (incumbent.bound, incumbent.bound_note) == (-np.inf, effort.UNKNOWN_SHAPE)


def test_there_is_no_bound_for_a_cost_that_falls_for_ever():
    frame = frame_of(dw.Problem(duration=np.ones(20), cost=dw.costs.Vectorized(lambda end, _: -end)))
    incumbent = proved(frame, deaf_incumbent(np.inf))
    assert (incumbent.bound, incumbent.bound_note) == (-np.inf, effort.NO_BOTTOM)


def test_twenty_orders_that_cannot_fit_round_a_pin_are_proved_impossible():
    # Orders of 2 cannot fill the odd stretch before the pin, and there is no time to spare.
    pin = np.append(np.full(19, np.nan), 9)
    problem = dw.Problem(duration=np.full(20, 2), cost=dw.costs.DueDate(20), deadline=40, fixed_start=pin)
    assert proved(frame_of(problem)).bound == np.inf


def test_clusters_far_apart_are_proved_one_by_one():
    clusters = [busy(20, seed=seed) for seed in range(40)]
    shift = np.repeat(np.arange(40) * 1e6, 20)
    duration = np.concatenate([cluster.duration for cluster in clusters])
    due, early, late = np.hstack([(cluster.cost.due, cluster.cost.early, cluster.cost.late) for cluster in clusters])
    incumbent = proved(
        frame_of(dw.Problem(duration=duration, release=shift, cost=dw.costs.DueDate(due + shift, early, late)))
    )
    assert incumbent.proved
    assert incumbent.cost == sum(proved(frame_of(cluster)).cost for cluster in clusters)


def test_a_thousand_orders_with_one_due_date_get_a_close_bound_without_a_good_plan():
    duration, early, late = np.random.default_rng(0).integers(1, 11, (3, 1000))
    frame = frame_of(dw.Problem(duration=duration, cost=dw.costs.DueDate(duration.sum(), early, late)))
    # With room on both sides, a V-shaped plan in which each order takes its cheaper side is nearly the best.
    sequence = np.argsort(np.where(early < late, -duration / early, duration / late), kind="stable")
    cost = incumbent_for(frame, sequence).cost
    assert 0.9 * cost < proved(frame).bound <= cost


def test_parts_that_do_interfere_still_give_a_valid_bound():
    # The cheap orders could all run early, far from their own due date and into the other part's time.
    due, early = np.repeat([40, 90], 9), np.repeat([5, 0], 9)
    frame = frame_of(dw.Problem(duration=np.arange(18) % 5 + 2, cost=dw.costs.DueDate(due, early, 3)))
    incumbent = proved(frame)
    assert incumbent.proved
    assert at_most(incumbent.bound, on_grid(frame, incumbent_for(frame)).cost)


def test_kinds_that_behave_alike_are_merged():
    size_of = np.array([0, 1, 0, 1, 1, 2])
    time = np.array([[3.0, 8, 5], [7, 4, 6], [9, 9, 1]])[np.ix_(size_of, size_of)] * (1 - np.eye(6))
    table = SetupTable(np.arange(6), np.vstack([time, np.zeros(6)]), np.zeros((7, 6)))
    merged, exact = merge_twins(table)
    assert exact
    assert merged.kind.tolist() == size_of.tolist()
    for sequence in map(np.array, itertools.permutations(range(6))):
        assert merged.along(sequence)[0].tolist() == table.along(sequence)[0].tolist()


def test_two_runs_take_the_same_steps():
    frame = frame_of(busy(30))

    def history():
        incumbent = incumbent_for(frame)
        return [(incumbent.cost, incumbent.bound) for _ in prove(frame, incumbent, MEMORY)]

    assert history() == history()


@pytest.mark.parametrize("size", [14, 60, 400])
def test_memory_stays_under_the_cap(size):
    frame, cap = frame_of(busy(size)), 20_000_000
    for _ in itertools.islice(prove(frame, incumbent_for(frame, np.arange(size)), cap), 3000):
        pass  # compiling takes memory too, so it happens first
    incumbent = incumbent_for(frame, np.arange(size))
    tracemalloc.start()
    try:
        for _ in itertools.islice(prove(frame, incumbent, cap), 3000):
            pass
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < cap
    assert 0 < incumbent.bound <= incumbent.cost


def test_a_large_frame_is_bounded_in_many_steps():
    frame = frame_of(busy(1000))
    incumbent = incumbent_for(frame, np.argsort(frame.cost.due))
    assert sum(1 for _ in prove(frame, incumbent, MEMORY)) > 100
    assert 0 < incumbent.bound <= incumbent.cost
