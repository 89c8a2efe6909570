"""The state of a search for a chain's places.

Each step keeps a few labels: places from which the rest of the chain can follow, none of them both earlier and dearer
than another.
"""

from typing import NamedTuple

from duewise.jit import inline, unsigned
from duewise.jit.records import Records, record, records
from duewise.sequencing.shop.timetable.ruin import LONGEST_CHAIN

_LABELS = 3  # for each step
ROOM = _LABELS + 1  # with a new one


class Request:
    anchor: float  # on the wall clock: near where the last step should end
    most: float  # the places must seem to cost less than this
    setup_share: float  # of the cost of setups, that counts
    leaves: int  # a task that must go to another machine than it had, or if it has none, to another place


class Label:
    start: float  # on the wall clock
    cost: float  # of this step and the rest of the chain
    end: float
    mode: int
    before: int  # the booking that it follows
    onward: int  # the next step's label
    latest: float  # the end that it allows the step before it, on the machine that is being tried


class Side:
    """What the booked tasks that a step has arcs with ask of it, before it or after it."""

    time: float  # on the wall clock; beyond it, one of them is pushed
    dear_time: float  # and beyond this, at this rate
    rate: float
    wait_cost: float
    end: float  # the two times, as ends on the machine that is being tried
    dear_end: float


class Wanted:
    """The step that is being placed."""

    first_label: int  # its own
    labels: int
    onward: int  # how many the next step has; 0 if there is none
    is_first: bool
    lag: float  # to the next step
    wait_cost: float
    wait_cost_before: float  # from the step before it in the chain
    waiting: float  # the constant part of what its other arcs cost
    least: float  # that the rest of the chain costs
    most: float  # a place must cost less than this
    shunned_machine: int
    shunned_place: int


class Places(NamedTuple):
    request: Request
    labels: Records[Label]  # `ROOM` for each step, the latest first
    sides: Records[Side]  # before and after
    wanted: Wanted


def new_places() -> Places:
    labels = records(Label, ROOM * (LONGEST_CHAIN + 1))
    return Places(record(Request), labels, records(Side, 2), record(Wanted))


@inline
def best_label(places: Places, step: int) -> Label:
    """The place that `find_places` chose for a step."""
    return places.labels[unsigned(step * ROOM)]


@inline
def keep_label(places: Places, margin: float) -> None:
    """Sort in the label after the step's last, unless another is as late and as cheap, and drop those that it beats."""
    labels, wanted = places.labels, places.wanted
    first, slope = wanted.first_label, wanted.wait_cost_before
    spare, kept = len(labels) - 1, first
    labels[spare] = labels[unsigned(first + wanted.labels)]
    new = labels[spare]
    if wanted.is_first:
        labels[first], wanted.labels, wanted.most = new, 1, new.cost
        return
    for at in range(first, first + wanted.labels):
        if labels[at].start >= new.start and labels[at].cost + slope * (labels[at].start - new.start) <= new.cost:
            return
    for at in range(first, first + wanted.labels):
        if labels[at].start > new.start or labels[at].cost + slope * (labels[at].start - new.start) < new.cost:
            labels[kept], kept = labels[at], kept + 1
    at, kept = kept, kept + 1
    while at > first and labels[at - 1].start < new.start:
        labels[at], at = labels[at - 1], at - 1
    labels[at] = new
    if kept - first > _LABELS:
        dearest, kept = first, kept - 1
        for at in range(first + 1, kept + 1):
            dearest = at if labels[at].cost > labels[dearest].cost else dearest
        for at in range(dearest, kept):
            labels[at] = labels[at + 1]
    wanted.labels, wanted.most = kept - first, min(wanted.most, new.cost + margin)
