"""Moves and edits. The small tables' answers are worked out in the comments."""

import numpy as np
import pytest

import duewise as dw
from duewise.replanning import edits
from duewise.replanning.breakdowns import add_breakdown
from duewise.replanning.comparison import Outline, compare
from duewise.replanning.insertion import NewOrder, add_order
from duewise.replanning.moves import move, taken_along
from duewise.replanning.times import Times

# Back to back and all on time: A 0-2, B 2-5, C 5-9.
THREE = "id,duration,due,early_cost,late_cost\nA,2,2,1,10\nB,3,5,1,10\nC,4,9,1,10\n"
CHOICES = "id,operation,machine,duration,due\nA,1,M1,4,4\nB,1,M1,4,4\nB,1,M2,6,4\n"
STEPS = "id,operation,machine,duration,due\nJ,1,Saw,2,9\nJ,2,Paint,2,9\nJ,3,Saw,2,9\n"


def starts(draft):
    return dict(zip(draft.steps.names, draft.steps.start.tolist(), strict=True))


def test_a_move_times_the_whole_plan_again(draft_of, checked):
    draft = draft_of(THREE)
    moved = checked(move(draft, "C", "", 1))
    assert starts(moved) == {"A": 0, "C": 2, "B": 6}  # C is 3 early, and B 4 late
    change = compare(Outline.of(draft), Outline.of(moved))
    assert (change.cost_change, change.newly_late) == (43, {"B": 4})
    assert [(each.step, each.shift, each.cost_change) for each in change.moved] == [("B", 4, 40), ("C", -3, 3)]
    assert compare(Outline.of(moved), Outline.of(draft)).no_longer_late == ["B"]
    assert compare(Outline.of(move(draft, "A", "", 1)), Outline.of(move(draft, "A", "", 2))).later == ["A"]


def test_a_move_is_never_called_optimal_for_its_timing_alone(draft_of):
    assert move(draft_of(THREE), "C", "", 0).plan.status == "feasible"


def test_a_move_to_another_machine_takes_its_duration(draft_of, checked):
    moved = checked(move(draft_of(CHOICES), "B", "M2", 0))
    assert (moved.plan.cost, moved.steps.machines) == (2, ["M1", "M2"])
    with pytest.raises(dw.InputError, match="A cannot run on 'M2', only on M1"):
        move(moved, "A", "M2", 0)


def test_a_move_that_cannot_work_says_why(draft_of):
    with pytest.raises(dw.InfeasibleError, match="deadline"):
        move(draft_of("id,duration,due,deadline\nA,2,2,3\nB,3,5,\n"), "A", "", 1)
    with pytest.raises((dw.InfeasibleError, dw.InputError), match="J/3"):
        move(draft_of(STEPS), "J/3", "Saw", 0)
    with pytest.raises(dw.InputError, match="B is pinned"):
        move(edits.pin(draft_of(THREE), "B"), "B", "", 0)


def test_a_pin_holds_through_a_search_and_gives_its_choices_back(draft_of, checked):
    pinned = checked(edits.pin(draft_of(CHOICES), "B"))
    assert dw.optimize(pinned.problem_in_sequence(), iterations=20, workers=1).cost == 4
    assert list(edits.unpin(pinned, "B").steps.allowed(1)) == ["M1", "M2"]


def test_a_pin_at_another_time_takes_its_place_in_the_sequence(draft_of, checked):
    assert starts(checked(edits.pin(draft_of(THREE), "A", "9"))) == {"B": 2, "C": 5, "A": 9}
    assert starts(checked(edits.pin(draft_of(THREE), "C", "1"))) == {"C": 1, "A": 5, "B": 7}


def test_starts_that_no_date_can_hold_can_be_pinned_side_by_side(draft_of, checked):
    table = "id,quantity,rate,due\n" + "".join(f"O{n},{10 + n},7,2027-03-01 08:00\n" for n in range(9))
    draft = draft_of(table, start="2027-03-01 08:00")
    later = checked(edits.move_now(edits.pin(draft, "O4"), "2027-03-01 23:00"))
    assert later.steps.begun.sum() == 8
    assert later.plan.cost == pytest.approx(draft.plan.cost)


def test_a_new_due_and_a_new_duration(draft_of, checked):
    assert starts(checked(edits.change_due(draft_of(THREE), "C", "20")))["C"] == 16
    assert checked(edits.change_duration(draft_of(THREE), "B", "4")).plan.cost == 20  # B and C are 1 late
    assert starts(checked(edits.change_due(draft_of(STEPS), "J/1", "30"))) == {"J/1": 24, "J/2": 26, "J/3": 28}


def test_a_new_duration_scales_those_on_other_machines(draft_of):
    halved = edits.change_duration(draft_of(CHOICES), "B", "2")
    assert move(halved, "B", "M2", 0).steps.instance.duration.tolist() == [4, 3]


def test_a_window_moves_with_its_due(draft_of):
    changed = edits.change_due(draft_of("id,duration,due_from,due\nA,1,8,10\n"), "A", "5")
    assert changed.steps.end.tolist() == [3]
    dated = draft_of("id,duration,due_from,due\nA,1,2027-03-08,2027-03-09\n", start="2027-03-01")
    assert edits.change_due(dated, "A", "2027-03-04").steps.end.tolist() == [48]  # from 3 March on


@pytest.mark.parametrize("text", ["soon", "-1", "nan", ""])
def test_a_bad_duration_is_refused(draft_of, text):
    with pytest.raises(dw.InputError, match="The duration"):
        edits.change_duration(draft_of(THREE), "B", text)


def test_moving_now_pins_what_has_begun(draft_of, checked):
    later = checked(edits.move_now(draft_of(THREE), "3"))
    assert (later.steps.begun.tolist(), later.plan.problem.start) == ([True, True, False], 3)
    with pytest.raises(dw.InputError, match="B has begun"):
        move(later, "B", "", 2)
    with pytest.raises(dw.InputError, match="only moves forward"):
        edits.move_now(later, "2")


def test_a_breakdown_holds_the_machine_until_it_is_removed(draft_of, checked):
    broken = checked(add_breakdown(draft_of(THREE), "", "3", "6"))
    assert starts(broken) == {"A": 0, "Breakdown 1": 3, "B": 6, "C": 9}
    with pytest.raises(dw.InputError, match="Remove it"):
        edits.unpin(broken, "Breakdown 1")
    assert edits.remove(broken, "Breakdown 1").plan.cost == 0


def test_a_breakdown_need_not_keep_the_shortest_run(paint_line, checked):
    broken = checked(add_breakdown(paint_line, paint_line.steps.machines[0], "2027-04-13 21:50", "2027-04-14 06:05"))
    task = broken.steps.task("Breakdown 1")
    assert broken.steps.instance.duration[task] == pytest.approx(0.25)
    assert np.delete(broken.steps.instance.min_run, task).tolist() == [0.5] * len(paint_line.steps)


def test_a_breakdown_is_no_order(draft_of):
    draft = draft_of(THREE)
    broken = add_breakdown(draft, "", "3", "6")
    assert compare(Outline.of(draft), Outline.of(broken)).stops == ["Breakdown 1"]
    with pytest.raises(dw.InputError, match="machine is down"):
        move(broken, "Breakdown 1", "", 0)
    with pytest.raises(dw.InputError, match="no order"):
        add_order(broken, NewOrder("New", "Breakdown 1"), "9")
    with pytest.raises(dw.InputError, match="only order"):
        edits.remove(edits.remove(edits.remove(broken, "A"), "B"), "C")


def test_a_breakdown_can_be_moved_and_lengthened_where_there_are_setups(paint_line, checked):
    broken = add_breakdown(paint_line, paint_line.steps.machines[0], "2027-04-13 08:00", "2027-04-13 09:00")
    broken = checked(
        edits.change_duration(edits.pin(broken, "Breakdown 1", "2027-04-15 21:55"), "Breakdown 1", "10min")
    )
    times, task = Times(broken.plan.problem), broken.steps.task("Breakdown 1")
    assert times.typed(broken.steps.start[task]) == "2027-04-15T21:55"
    assert times.typed(broken.steps.end[task]) == "2027-04-16T06:05"


def test_running_work_goes_on_after_a_breakdown(draft_of, checked):
    broken = checked(add_breakdown(edits.move_now(draft_of(THREE), "3"), "", "3", "6"))
    assert broken.steps.end.tolist() == [2, 8, 12]


@pytest.mark.parametrize("shop", ["paint_line", "workshop"])
def test_a_day_of_changes_can_be_written_and_checked(shop, request, checked):
    draft = request.getfixturevalue(shop)
    times, size, first = Times(draft.plan.problem), len(draft.steps), Outline.of(draft)
    step, machine = draft.steps.names[11], draft.steps.machines[11]
    draft = checked(add_breakdown(draft, machine, times.typed(0), times.typed(3)))
    draft = checked(edits.change_due(draft, step, times.typed(100)[:10]))
    draft = checked(edits.change_duration(draft, step, "1h07"))
    assert draft.steps.instance.duration[draft.steps.task(step)] == pytest.approx(67 / 60)
    order = NewOrder("Rush", draft.steps.orders[5], urgency=5)
    draft = checked(add_order(draft, order, times.typed(80), seconds=0.1))
    draft = checked(edits.move_now(draft, times.typed(27)))
    draft = checked(edits.pin(draft, draft.steps.names[int(np.argmax(draft.steps.end))]))
    assert len(draft.steps) == size + 1 + len(draft.steps.of_order(order.like))
    change = compare(first, Outline.of(draft))
    assert set(change.added) == {"Breakdown 1", "Rush"}
    parts = sum(each.cost_change for each in change.moved) + sum(change.added.values())
    assert parts == pytest.approx(change.cost_change)


def test_a_breakdown_lasts_as_long_on_a_faster_machine(workshop, checked):
    broken = checked(add_breakdown(workshop, "Mill 2", "2027-06-01 08:00", "2027-06-02 09:00"))
    task = broken.steps.task("Breakdown 1")
    assert (broken.steps.start[task], broken.steps.end[task]) == (24.5, 49.5)


TWO_ROUTES = "id,operation,machine,duration,due,early_cost\nA,1,Saw,2,,\nA,2,Mill,2,4,0\nB,1,Saw,2,,\nB,2,Mill,2,6,0\n"


@pytest.mark.parametrize(("step", "machine", "place", "along"), [("A/1", "Saw", 1, "A/2"), ("B/2", "Mill", 0, "B/1")])
def test_a_move_takes_the_order_along_if_that_costs_less(draft_of, checked, step, machine, place, along):
    draft = draft_of(TWO_ROUTES)
    moved = checked(move(draft, step, machine, place))
    assert moved.plan.cost == 2  # A is 2 late. With the step moved alone, the cost would be 4 or more.
    assert taken_along(draft, moved, step) == [along]


def test_a_move_never_takes_a_pinned_step_along(draft_of):
    draft = edits.pin(draft_of(TWO_ROUTES), "A/2", "4")
    moved = move(draft, "A/1", "Saw", 1)
    assert (starts(moved)["A/2"], taken_along(draft, moved, "A/1")) == (4, [])
