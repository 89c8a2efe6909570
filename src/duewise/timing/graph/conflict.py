"""Says why a graph has no timing: a circle, or a chain of steps that cannot fit."""

import numpy as np

from duewise.model.errors import InfeasibleError
from duewise.model.plant.steps import circle_text
from duewise.model.plant.tasks import find_circle
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.network import NONE

_MOST_NAMED = 12


def why_impossible(graph: Graph) -> InfeasibleError:
    return _circle(graph) if graph.has_circle else _chain(graph)


def _circle(graph: Graph) -> InfeasibleError:
    steps, ids = graph.steps, graph.frame.ids
    circle = np.array(find_circle(len(steps), graph.arcs.tail, graph.arcs.head))
    return InfeasibleError(
        f"These steps wait for each other in a circle: {circle_text(ids, circle)}. Each comes before the next in its "
        "order or on its machine. Change the sequence, or let optimize choose it.",
        steps.instance.orders_of([ids[step] for step in circle.tolist()]),
        float(steps.work[circle].sum()),
    )


def _chain(graph: Graph) -> InfeasibleError:
    """The longest path to the step that misses its limit by most."""
    steps, instance = graph.steps, graph.steps.instance
    held_by = np.full(len(steps), NONE)
    graph.pushed(graph.own_earliest, later=True, held_by=held_by)
    chain = [int(np.argmax(graph.overrun))]
    while held_by[chain[-1]] != NONE:
        chain.append(int(graph.arcs.tail[held_by[chain[-1]]]))
    chain.reverse()
    names, shortfall = [graph.frame.ids[step] for step in chain], float(graph.overrun.max())
    shown = names if len(names) <= _MOST_NAMED else [*names[:6], f"... ({len(names):,} in all)", *names[-4:]]
    subject = f"{names[0]} does not fit" if len(names) == 1 else f"The steps {' -> '.join(shown)} do not fit"
    waits = ", counting the waits that min_run or pause force at breaks" * (steps.shortest is not None)
    return InfeasibleError(
        f"{subject}: {_since(graph, chain[0])} and {_until(graph, chain[-1])}, so the time is short by "
        f"{instance.wording.span(shortfall)}{waits}. Relax one of those limits"
        + ("." if len(names) == 1 else ", or change the sequence."),
        instance.orders_of(names),
        shortfall,
    )


def _since(graph: Graph, step: int) -> str:
    steps, instance = graph.steps, graph.steps.instance
    task, moment, machine = steps.tasks[step], instance.wording.moment, steps.lanes[steps.lane[step]].machine
    name, handed = instance.ids[task], steps.handed_over
    reasons = [(instance.start, f"the plan starts at {moment(instance.start)}")]
    if len(machine.past):
        holder, until = machine.instance.ids[machine.past[-1]], machine.past_end[-1]
        reasons.append((until, f"{holder} holds the machine until {moment(until)}"))
    for arc in np.flatnonzero(handed.after == step).tolist():
        ready = steps.past_end[handed.before[arc]] + handed.lag[arc]
        reasons.append((ready, f"{name} must wait for {instance.ids[handed.before[arc]]} until {moment(ready)}"))
    if not np.isnan(pin := instance.fixed_start[task]):
        reasons.append((pin, f"{name} is pinned at {moment(pin)}"))
    if (release := instance.release[task]) > instance.start:
        reasons.append((release, f"{name} has its release at {moment(release)}"))
    if graph.own_earliest[step] > graph.frame.earliest[step]:  # its machine's first setup holds it
        reasons = reasons[: 1 + bool(len(machine.past))]
    return max(reasons, key=lambda reason: reason[0])[1]


def _until(graph: Graph, step: int) -> str:
    steps, instance = graph.steps, graph.steps.instance
    task, moment, part = steps.tasks[step], instance.wording.moment, steps.lanes[steps.lane[step]].machine.instance
    name, deadline = instance.ids[task], instance.deadline[task]
    if not np.isnan(pin := instance.fixed_start[task]) and graph.frame.latest[step] < part.worked(deadline):
        return f"{name} is pinned at {moment(pin)}"
    if part.calendar is not None and deadline > part.calendar.closes[-1]:
        return f"the working time for {name} ends at {moment(part.calendar.closes[-1])}"
    return f"{name} has its deadline at {moment(deadline)}"
