"""Steps with convex piecewise linear costs, joined by arcs, in a form that kernels can change and change back.

An arc says `end[head] >= end[tail] + gap + duration[head]`. It costs its `fee`, and its `rate` for each unit of slack.
So a precedence is an arc with a lag and a waiting cost, and two neighbours on a machine are an arc with a setup time,
an idle cost and a setup cost. A machine's start is a step whose earliest and latest ends are equal.

    network = new_network(pieces, duration, earliest, latest, arc_count, slack)

    connect(network, arc, tail, head, gap, rate, fee)    # in a kernel: any number of changes,
    disconnect(network, arc)
    place(network, step, duration, earliest, latest)
    cost = flow.retime(network)                          # then the best times, from the last ones,
    keep(network) or undo(network)                       # at a cost in proportion to what changed

The caller numbers the arcs; arc i may well be the one from step i to the next on its machine. After `retime`,
`steps[i].end` is a best end, and `arcs[a].flow` is the arc's multiplier: the cost falls by at most `flow - rate` for
each unit that its gap shrinks. Only tight arcs carry flow.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, unsigned
from duewise.jit.records import Fields, Records, empty_records, records
from duewise.model.arrays import Floats
from duewise.model.costs.pieces import Pieces
from duewise.timing.graph.events import Event
from duewise.timing.graph.knots import Knot, choose_slope, fill_knots, knot_count, plus

NONE = -1
UNCHANGED = -2


class Step:
    end: float
    duration: float
    earliest: float  # finite
    latest: float
    cost: float
    slope: float  # one of the cost's slopes at `end`; at a limit, any steeper one too
    pull: float  # what slope and flows leave unbalanced: above 0 if the step wants to be later
    sooner: float  # the range of ends at which the cost has that slope
    later: float
    distance: float  # in a search: how far the source moves before this step must
    search: int  # the last search that reached it
    holds: int  # the round in which it was left unbalanced, and takes any pull that reaches it
    reached_by: int  # an arc
    next_reached: int
    sooner_knot: int
    later_knot: int
    first_out: int
    first_in: int
    next_changed: int


class Arc:
    length: float  # the least difference between the two ends
    flow: float
    gap: float
    rate: float
    fee: float
    cost: float
    tail: int  # NONE while the arc is not in use
    head: int
    next_out: int
    next_in: int
    next_changed: int
    enforced: bool  # False from a change until `retime` has made room for it


class State:
    cost: float
    kept_cost: float
    slack: float  # an arc that is missed by this little is kept
    searches: int
    budget: float  # the steps that may be looked at to balance one step; infinite except in `cold/levels.py`
    left: float  # of that budget
    round: int
    is_cold: bool  # nothing will be undone, so nothing is saved
    changed_step: int  # the heads of the lists of what has changed since `keep` or `undo`
    changed_arc: int


class Network(NamedTuple):
    """The second halves of `steps` and `arcs` hold what `undo` restores. Each thread needs a `copy` of its own."""

    steps: Records[Step]
    arcs: Records[Arc]
    knots: Records[Knot]
    events: Records[Event]
    state: Records[State]

    @property
    def ends(self) -> Floats:
        return self.steps["end"][: len(self.steps) // 2]

    @property
    def flows(self) -> Floats:
        return self.arcs["flow"][: len(self.arcs) // 2]

    def copy(self) -> "Network":
        return Network._make(np.array(part) for part in self)


def new_network(
    costs: Pieces, duration: Floats, earliest: Floats, latest: Floats, arc_count: int, slack: float
) -> Network:
    """Steps at their earliest ends, with no arc connected. Each must be `place`d before the first `retime`."""
    size, knots = len(duration), empty_records(Knot, knot_count(costs))
    first = fill_knots(knots, costs)
    steps = _with_spare_half(Step, size, first_out=NONE, first_in=NONE, next_changed=UNCHANGED)
    columns = {"end": earliest, "duration": duration, "earliest": earliest, "latest": latest, "later_knot": first}
    for name, values in columns.items():
        steps[name][:size] = values
    return Network(
        steps,
        _with_spare_half(Arc, arc_count, tail=NONE, head=NONE, next_changed=UNCHANGED),
        knots,
        empty_records(Event, size + arc_count + 1),
        records(State, 1, slack=slack, budget=np.inf, round=1, changed_step=NONE, changed_arc=NONE),
    )


def _with_spare_half(fields: type[Fields], count: int, **values: int) -> Records[Fields]:
    """Equal records, and as many again whose memory is not touched. Copying bytes is quicker than setting fields."""
    array, one = empty_records(fields, 2 * count), np.asarray(records(fields, 1, **values)).view(np.uint8)
    np.asarray(array).view(np.uint8).reshape(-1, len(one))[:count] = one
    return array


@inline
def changing_step(network: Network, index: int) -> Step:
    """The step, saved for `undo`."""
    steps, state = network.steps, network.state[0]
    step = steps[unsigned(index)]
    if step.next_changed == UNCHANGED:
        if not state.is_cold:
            steps[unsigned(index + (len(steps) >> 1))] = step
        step.next_changed, state.changed_step = state.changed_step, index
    return step


@inline
def changing_arc(network: Network, index: int) -> Arc:
    arcs, state = network.arcs, network.state[0]
    arc = arcs[unsigned(index)]
    if arc.next_changed == UNCHANGED:
        if not state.is_cold:
            arcs[unsigned(index + (len(arcs) >> 1))] = arc
        arc.next_changed, state.changed_arc = state.changed_arc, index
    return arc


@helper
def push_apart(network: Network, arc: Arc, force: float) -> None:
    tail, head = changing_step(network, arc.tail), changing_step(network, arc.head)
    tail.pull, head.pull = plus(tail.pull, -force), plus(head.pull, force)


@helper
def disconnect(network: Network, index: int) -> None:
    """Take an arc out of use, if it is in use."""
    arcs = network.arcs
    if arcs[unsigned(index)].tail == NONE:
        return
    arc = changing_arc(network, index)
    push_apart(network, arc, arc.rate - arc.flow)
    tail, head = network.steps[arc.tail], network.steps[arc.head]
    if tail.first_out == index:
        tail.first_out = arc.next_out
    else:
        other = tail.first_out
        while arcs[other].next_out != index:
            other = arcs[other].next_out
        changing_arc(network, other).next_out = arc.next_out
    if head.first_in == index:
        head.first_in = arc.next_in
    else:
        other = head.first_in
        while arcs[other].next_in != index:
            other = arcs[other].next_in
        changing_arc(network, other).next_in = arc.next_in
    arc.tail, arc.head, arc.flow = NONE, NONE, 0.0


@helper
def connect(network: Network, index: int, tail: int, head: int, gap: float, rate: float, fee: float) -> None:
    """Put an arc between two steps, wherever it was before."""
    disconnect(network, index)
    arc = changing_arc(network, index)
    arc.tail, arc.head, arc.gap, arc.rate, arc.fee, arc.enforced = tail, head, gap, rate, fee, False
    push_apart(network, arc, -rate)
    attach(network, index)


@inline
def attach(network: Network, index: int) -> None:
    """Enter an arc in the lists of its two steps."""
    arc = network.arcs[index]
    before, after = network.steps[arc.tail], network.steps[arc.head]
    arc.length = arc.gap + after.duration
    arc.next_out, before.first_out = before.first_out, index
    arc.next_in, after.first_in = after.first_in, index


@helper
def place(network: Network, index: int, duration: float, earliest: float, latest: float) -> None:
    """Give a step another duration and other limits on its end, as on another machine."""
    step = changing_step(network, index)
    end = min(max(step.end, earliest), latest)
    if end != step.end or duration != step.duration:
        for outwards in (False, True):
            other = step.first_out if outwards else step.first_in
            while other != NONE:
                arc = changing_arc(network, other)
                push_apart(network, arc, -arc.flow)
                arc.flow, arc.enforced = 0.0, False
                if not outwards:
                    arc.length = arc.gap + duration
                other = arc.next_out if outwards else arc.next_in
    step.end, step.duration, step.earliest, step.latest = end, duration, earliest, latest
    choose_slope(network.knots, step)


@helper
def keep(network: Network) -> None:
    """Make the present state the one that `undo` returns to."""
    state = network.state[0]
    state.kept_cost = state.cost
    while state.changed_step != NONE:
        step = network.steps[unsigned(state.changed_step)]
        state.changed_step, step.next_changed = step.next_changed, UNCHANGED
    while state.changed_arc != NONE:
        arc = network.arcs[unsigned(state.changed_arc)]
        state.changed_arc, arc.next_changed = arc.next_changed, UNCHANGED


@helper
def undo(network: Network) -> None:
    """Take back every change and every `retime` since the last `keep`."""
    steps, arcs, state = network.steps, network.arcs, network.state[0]
    state.cost = state.kept_cost
    while state.changed_step != NONE:
        index = state.changed_step
        state.changed_step = steps[unsigned(index)].next_changed
        steps[unsigned(index)] = steps[unsigned(index + (len(steps) >> 1))]
    while state.changed_arc != NONE:
        index = state.changed_arc
        state.changed_arc = arcs[unsigned(index)].next_changed
        arcs[unsigned(index)] = arcs[unsigned(index + (len(arcs) >> 1))]
