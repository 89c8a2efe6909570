"""`check`: verify and price any plan. The verdict rests on the problem's own definitions, not on a solver."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Floats, Ints, numbers, require_size
from duewise.model.breaks import Cuts
from duewise.model.errors import InputError, PlanningError
from duewise.model.instance import Instance, rounding_slack
from duewise.model.ledger import machine_ledger, setups_along, waiting_cost
from duewise.model.outcomes import Verdict, Violation
from duewise.model.plant.given import Given, given_modes, given_rows, with_strays
from duewise.model.plant.tasks import Precedence, depths
from duewise.model.problem import Problem, instance_of, problem_of
from duewise.model.schedule import Assignment, Schedule
from duewise.plan import Plan
from duewise.solve.scheduling import schedule
from duewise.timing.machine import ends_from_starts


def check(
    problem: Problem,
    start: ArrayLike | Schedule | None = None,
    *,
    sequence: ArrayLike | None = None,
    machine: Iterable[object] | None = None,
) -> Verdict[Plan]:
    """Verify a plan, price it, and say how much the best timing of its sequence would save.

    A plan that breaks a rule is not an error: the verdict lists every violation.

    Args:
        problem: the orders.
        start: each order's start by input position, or a plan. For a problem from `read`, it defaults to
            the table's `start` column. Of rows that are each other's choices, all but one have None or NaN.
        sequence: settles the order of orders that start and end together; by default the input order does.
        machine: by input position, the machine of each row that lists several. A plan brings its own.

    >>> import duewise as dw
    >>> problem = dw.Problem(duration=[4, 3], cost=dw.costs.DueDate(due=[10, 13]))
    >>> verdict = dw.check(problem, [0, 4])
    >>> verdict.feasible, verdict.cost, verdict.saving
    (True, 12.0, 12.0)
    """
    instance = instance_of(problem)
    if start is None:
        from duewise.files.orders.source import source_of

        start = source_of(problem).starts()
        machine = source_of(problem).given_machines if machine is None else machine
    if isinstance(start, Schedule):
        sequence = start.sequence if sequence is None else sequence
        machine = start.machine if machine is None and instance.modes is not None else machine
        start = start.start
    starts = np.atleast_1d(numbers("start", start, absent=None if instance.modes is None else np.nan))
    require_size("start", len(starts), len(problem))
    given = _choices(instance, starts, machine)
    violations = list(_machine_violations(instance, given))
    tasks = np.argsort(given.rows) if sequence is None else given_rows(instance, sequence)[0]
    if given.strays:  # they are priced where the plan puts them
        instance, given = with_strays(instance, given)
        problem = problem_of(instance)
    assigned, rows, mode = Assignment.of(instance, given.mode)

    starts, ends, cost = starts[rows], np.empty(len(rows)), 0.0
    sequences: list[Ints] = []
    if sequence is None and assigned.precedence is not None:  # steps of no length may start together
        tasks = tasks[np.argsort(depths(len(rows), *assigned.precedence[:2])[tasks], kind="stable")]
    for part, index, order in assigned.lanes(tasks):
        ends[index] = ends_from_starts(part, np.arange(len(index)), starts[index])
        order = _processing_order(part, order, starts[index][order])
        begin, end = starts[index[order]], ends[index[order]]
        violations += _violations(part, order, begin, end)
        ledger = machine_ledger(part, order, end)
        if np.isnan(ledger.order_cost).any():
            name = part.wording.locate(part.ids[order[np.argmax(np.isnan(ledger.order_cost))]])
            raise InputError(f"The cost of {name} is not a number at its end in this plan. Correct its cost.")
        cost += ledger.total()
        sequences.append(index[order])
    if assigned.precedence is not None:
        violations += _step_violations(assigned, assigned.precedence, starts, ends)
        cost += float(waiting_cost(assigned, starts, ends).sum())
    violations = [replace(each, orders=instance.orders_of(each.orders)) for each in violations]
    whole, end = np.concatenate(sequences), np.full(len(problem), np.nan)
    end[rows] = ends
    try:
        best = schedule(problem if mode is None else problem_of(assigned), whole)
    except PlanningError:
        best = None
    bound = None if best is None else best.lower_bound
    proved = not violations and bound is not None and cost <= bound + 1e-9 * abs(bound)
    plan = Plan(
        problem,
        rows[whole],
        end,
        cost,
        "infeasible" if violations else "optimal" if proved else "feasible",
        None if violations or bound is None else min(bound, cost),
        "given",
        mode=mode,
    )
    # Where the best timing is not proved, or keeps to a grid, the plan's own may be cheaper.
    best_cost = None if best is None else best.cost if violations else min(best.cost, cost)
    return Verdict(plan, tuple(violations), best_cost)


def _choices(instance: Instance, starts: Floats, machine: Iterable[object] | None) -> Given:
    """A plan takes the rows to which it gives a start, and must leave no machine open."""
    given = given_modes(instance, ~np.isnan(starts), machine)
    for row in given.rows[given.guessed[:1]].tolist():
        raise InputError(
            f"The plan does not say on which of its machines {instance.wording.locate(instance.ids[row])} runs. "
            "Name that machine, and give a start only to the row that is taken."
        )
    return given


def _machine_violations(instance: Instance, given: Given) -> Iterator[Violation]:
    for task, machine in given.strays.items():
        name = instance.ids[given.rows[task]]
        yield Violation("machine", (name,), 0.0, f"{name} is on {machine}, which is not a machine that it may run on.")


def _step_violations(instance: Instance, arcs: Precedence, start: Floats, end: Floats) -> Iterator[Violation]:
    """Between two tasks that both began before the plan's start, whatever happened is history."""
    words, past = instance.wording, instance.fixed_start < instance.start
    too_soon, slack = -arcs.waits(start, end), _slack(instance, start)[arcs.after]
    for arc in np.flatnonzero((too_soon > slack) & ~(past[arcs.before] & past[arcs.after])).tolist():
        first, second, lag = instance.ids[arcs.before[arc]], instance.ids[arcs.after[arc]], arcs.lag[arc]
        message = f"{second} starts {words.span(too_soon[arc])} too soon: it follows {first}, which ends at "
        message += words.moment(end[arcs.before[arc]]) + (f" and has a lag of {words.span(lag)}." if lag else ".")
        rule = "after" if too_soon[arc] > lag + slack[arc] else "lag"
        yield Violation(rule, (first, second), float(too_soon[arc]), message)


def _processing_order(instance: Instance, given: Ints, start: Floats) -> Ints:
    """By start. Among starts that only rounding tells apart, orders with no duration go first, then as given."""
    by_start = np.argsort(start, kind="stable")
    moment = np.cumsum(np.diff(start[by_start], prepend=-np.inf) > _slack(instance, start[by_start]))
    return given[by_start[np.lexsort((by_start, instance.duration[given[by_start]] > 0, moment))]]


def _slack(instance: Instance, time: Floats) -> Floats:
    # Files hold 15 digits or more, and a plan must pass after a trip through one.
    elapsed = np.abs(time - instance.start)
    # Solvers round on the scale of the whole plan, though one far-off order must not blur the others.
    typical = max(
        float(np.median(elapsed)) if len(time) else 0.0, instance.release.max(initial=-np.inf) - instance.start
    )
    return 8 * rounding_slack(instance.start, np.maximum(elapsed, typical + instance.duration.sum()))


def _violations(instance: Instance, order: Ints, start: Floats, end: Floats) -> Iterator[Violation]:
    words, slack, calendar = instance.wording, _slack(instance, end), instance.calendar
    duration, pin = instance.duration[order], instance.fixed_start[order]
    release, deadline = instance.release[order], instance.deadline[order]
    past, setup = pin < instance.start, setups_along(instance, order)[0]
    worked_start = instance.worked(start)
    too_soon = np.maximum(instance.start - start, np.where(setup > 0, instance.start - worked_start + setup, 0.0))
    previous_end = np.append(-np.inf, np.maximum.accumulate(end))[:-1]
    holder = np.append(0, np.maximum.accumulate(np.where(end >= previous_end, np.arange(len(end)), 0)))[:-1]
    overlap = np.append(0.0, instance.worked(previous_end[1:]) + setup[1:] - worked_start[1:])[: len(end)]
    closed = overrun = np.zeros(len(end))
    if calendar is not None:
        at_closing = (duration == 0) & (np.abs(calendar.end_at(worked_start, slack) - start) <= slack)
        closed = np.where(at_closing, 0.0, np.abs(calendar.start_at(worked_start, slack) - start))
        overrun = worked_start + duration - calendar.marks[-1]

    # What began before the plan's start is history: only its pin and its neighbours can be wrong.
    rules = [
        (
            "start",
            too_soon * ~past,
            np.full(len(end), instance.start),
            "{setup}starts {by} before the plan's start, {at}",
        ),
        ("release", np.where(past, 0.0, release - start), release, "starts {by} before its release, {at}"),
        ("deadline", np.where(past, 0.0, end - deadline), deadline, "ends {by} after its deadline, {at}"),
        ("fixed_start", np.abs(start - pin), pin, "starts {by} away from its fixed start, {at}"),
        ("overlap", overlap, previous_end, "{setup}starts {by} before {other} ends, at {at}"),
        ("calendar", closed * ~past, start, "starts at {at}, when the shop is closed"),
        ("calendar", overrun, end, "has {by} of work left when the calendar ends, at {at}"),
    ]
    if calendar is not None and (instance.pause is not None or instance.min_run is not None):
        cuts = Cuts.of(calendar, worked_start + duration, duration, slack)
        cut, closes = (cuts.first < cuts.last) & ~past, calendar.closes[cuts.first]
        if instance.pause is not None:
            left = np.where(cut & ~instance.pause[order], worked_start + duration - calendar.marks[cuts.first + 1], 0.0)
            rules.append(("pause", left, closes, "may not pause, but has {by} of work left at the break at {at}"))
        if instance.min_run is not None:
            lacking = np.where(cut, instance.min_run[order] - cuts.shortest, 0.0)
            rules.append(
                ("min_run", lacking, closes, "pauses at {at}, and its shortest piece is {by} below its min_run")
            )
    for rule, excess, limit, text in rules:
        for at in np.flatnonzero(excess > slack).tolist():
            name, other = instance.ids[order[at]], instance.ids[order[holder[at]]]
            details = {"by": words.span(excess[at]), "at": words.moment(limit[at]), "other": other}
            message = f"{name} {text.format(setup='(with its setup) ' if setup[at] else '', **details)}."
            yield Violation(rule, (other, name) if rule == "overlap" else (name,), float(excess[at]), message)
