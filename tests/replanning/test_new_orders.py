"""Rush orders and promises, against trying every sequence."""

from itertools import permutations

import numpy as np
import pytest

import duewise as dw
from duewise.replanning.comparison import Outline, compare
from duewise.replanning.insertion import NewOrder, add_order
from duewise.replanning.promises import for_date, promises


def random_orders(seed):
    rng = np.random.default_rng(seed)
    duration, due = rng.integers(1, 8, 5).tolist(), rng.integers(3, 30, 5).tolist()
    return duration, due, "id,duration,due\n" + "".join(f"O{n},{duration[n]},{due[n]}\n" for n in range(5))


def earliest_end(duration, limits, sequences):
    """Of the last order, where no other may end after its limit. Waiting never helps."""
    ends = (dict(zip(each, np.cumsum([duration[n] for n in each]), strict=True)) for each in sequences)
    return min(end[len(limits)] for end in ends if all(end[n] <= limit for n, limit in enumerate(limits)))


def insertions(size):
    return [[*range(at), size, *range(at, size)] for at in range(size + 1)]


@pytest.mark.parametrize("seed", range(8))
def test_a_rush_order_gets_the_cheapest_place(draft_of, checked, seed):
    duration, due, table = random_orders(seed)
    problem = dw.Problem(duration=[*duration, 4], cost=dw.costs.DueDate(due=[*due, 11], late=[1] * 5 + [3]))
    added = checked(add_order(draft_of(table), NewOrder("New", "O0", ["4"], urgency=3), "11", seconds=60))
    assert added.plan.cost == min(dw.schedule(problem, each).cost for each in insertions(5))


@pytest.mark.parametrize("seed", range(8))
def test_a_promise_is_the_earliest_that_delays_nobody(draft_of, checked, seed):
    duration, due, table = random_orders(seed)
    draft = draft_of(table)
    limits = np.maximum(due, draft.plan.end)
    found = promises(draft, NewOrder("New", "O0", ["4"]), seconds=60)
    assert found[0].proved
    assert found[0].end == earliest_end([*duration, 4], limits, permutations(range(6)))
    assert found[-1].end == earliest_end([*duration, 4], limits, insertions(5))
    for promise in found:
        end = dict(zip(checked(promise.draft).steps.names, promise.draft.steps.end, strict=True))
        assert end["New"] <= promise.end
        assert all(end[f"O{n}"] <= limits[n] for n in range(5))


@pytest.mark.parametrize("seed", range(4))
def test_the_wanted_date_costs_the_least_of_any_sequence(draft_of, checked, seed):
    duration, due, table = random_orders(seed)
    problem = dw.Problem(duration=[*duration, 4], cost=dw.costs.DueDate(due=[*due, 11]))
    offered = checked(for_date(draft_of(table), NewOrder("New", "O0", ["4"]), "11", [], seconds=60))
    assert offered.plan.cost == min(dw.schedule(problem, each).cost for each in permutations(range(6)))


def test_a_new_sequence_can_give_an_earlier_promise(draft_of):
    # B cannot be put off, and so neither can A before it. With B first, the new order fits between them.
    found = promises(draft_of("id,duration,due,early_cost\nA,5,50,0\nB,2,7,0\n"), NewOrder("New", "A", ["1"]))
    assert [(each.end, each.resequenced) for each in found] == [(1, True), (8, False)]


def test_a_promise_in_a_workshop_makes_nobody_later(workshop, checked):
    before = Outline.of(workshop)
    for promise in promises(workshop, NewOrder("New", "WO-101"), seconds=1):
        after = Outline.of(checked(promise.draft))
        assert compare(before, after).newly_late == {}
        assert all(late <= before.late_orders()[order] + 1e-3 for order, late in after.late_orders().items())


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (NewOrder("O1", "O0"), "already"),
        (NewOrder(" ", "O0"), "Give an id"),
        (NewOrder("New", "X"), "no order 'X'"),
        (NewOrder("New", "O0", ["1", "2"]), "one duration for each"),
    ],
)
def test_a_bad_new_order_is_refused(draft_of, order, message):
    with pytest.raises(dw.InputError, match=message):
        add_order(draft_of(random_orders(0)[2]), order, "5")
