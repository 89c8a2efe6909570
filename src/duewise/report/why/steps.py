"""Reasons that cross machines: "Ends 2 late: Paint waits for Mill, which waits behind PO-7."

A row touches the one beside it on its machine, or the step beside it in its order, if no working time lies between
them. In a pull plan nearly all steps touch, so touching alone explains nothing. A row is *held* on one side only if a
chain of touching rows leads to one that a limit or its own cost keeps from moving that way. One pass in each direction
finds those chains, in O(n log n).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.report.floor import Floor
from duewise.report.why.reasons import Kind, Reason, Reasons
from duewise.report.words import Words, money

_MOST_NAMED = 3  # steps of one chain


class Side(NamedTuple):
    """For each row, what keeps it from moving one way: a row, or -1. At most one of the two is set."""

    neighbour: Ints  # on its machine
    step: Ints
    held: Bools


class StepReasons:
    """`reasons` are those of the floor's lanes, each taken alone; None for a lane with no work."""

    def __init__(self, floor: Floor, reasons: Sequence[Reasons | None]) -> None:
        self._floor, self._reasons, self._words = floor, reasons, Words(floor.plan.problem)
        plan, links, size = floor.plan, floor.links, len(floor.instance)
        before, after = np.full(size, -1), np.full(size, -1)
        stays_late, stays_early, near = np.zeros((2, size), bool), np.zeros((2, size), bool), np.zeros(size)
        for (_, _, rows, _), own in zip(floor.lanes, reasons, strict=True):
            if own is not None:
                near[rows] = own.near
                stays_late[:, rows] = own.resists_sooner, own.cut_if_sooner
                stays_early[:, rows] = own.resists_later, own.cut_if_later
                touches = plan.idle_before[rows[1:]] <= own.near
                before[rows[1:][touches]], after[rows[:-1][touches]] = rows[:-1][touches], rows[1:][touches]
        end, start = plan.end[links.before], plan.start[links.after]
        spare_after = self._working_time(links.after, end + links.lag, start)
        spare_before = self._working_time(links.before, end, start - links.lag)
        waits, feeds = spare_after <= near[links.after], spare_before <= near[links.before]
        in_time = plan.sequence[np.lexsort((plan.end[plan.sequence], plan.start[plan.sequence]))]
        self._sooner = _side(in_time, stays_late[0], stays_late[1], before, links.after[waits], links.before[waits])
        self._later = _side(
            in_time[::-1], stays_early[0], stays_early[1], after, links.before[feeds], links.after[feeds]
        )
        # Of several rows that follow one, the most pressing is written last, and stays.
        self._next = {int(links.before[arc]): arc for arc in np.argsort(-spare_before).tolist()}
        self._feeds, self._waits = feeds, links.waits(plan.start, plan.end)
        self._holds_up: dict[int, int] = {}
        for row in np.flatnonzero(plan.tardiness > 0).tolist():
            while (step := int(self._sooner.step[row])) >= 0 and step not in self._holds_up:
                self._holds_up[step], row = row, step

    def of(self, row: int) -> Reason:
        own, at = self._own(row)
        if not np.isnan(self._floor.plan.problem.fixed_start[row]):
            return own.of(at)
        if own.wants_sooner[at] or own.wants_later[at]:
            found = self._no_sooner(row) if own.wants_sooner[at] else self._no_later(row)
            return own.of(at, found)
        if not np.isnan(self._floor.due[row]) or row not in self._next:
            return own.of(at)
        if row in self._holds_up and self._sooner.held[row]:
            kind, chain, orders = self._chain(row, sooner=True)
            return Reason(kind, f"Holds up {self._name(self._holds_up[row], row)}: it {chain}.", orders)
        return self._before_next(row)

    def _no_sooner(self, row: int) -> Reason | None:
        if (ahead := int(self._sooner.neighbour[row])) >= 0:
            return Reason("behind", f" behind {self._and_why(ahead, sooner=True)}", (self._id(ahead),))
        if (step := int(self._sooner.step[row])) < 0:
            return None
        kind, chain, orders = self._chain(row, sooner=True)
        return Reason(kind, f": {self._name(row, step, own=True)} {chain}", orders)

    def _no_later(self, row: int) -> Reason | None:
        if (behind := int(self._later.neighbour[row])) >= 0:
            return Reason("makes_room", f" to make room for {self._and_why(behind, sooner=False)}", (self._id(behind),))
        if (step := int(self._later.step[row])) < 0:
            return None
        kind, chain, orders = self._chain(row, sooner=False)
        return Reason(kind, f": {self._name(row, step, own=True)} {chain}", orders)

    def _before_next(self, row: int) -> Reason:
        """For a step whose only aim is to be ready for what follows it."""
        links, arc, (own, at) = self._floor.links, self._next[row], self._own(row)
        following = int(links.after[arc])
        name, lag = self._name(following, row), float(links.lag[arc])
        if self._waits[arc] < -own.near:
            return Reason("given", f"Ends {self._words.span(-self._waits[arc])} too late for {name}.")
        if self._feeds[arc]:
            after_lag = f", after a lag of {self._words.span(lag)}" if lag else ""
            return Reason("next_step", f"Ends just in time for {name}{after_lag}.", self._others(row, [following]))
        kind, why, orders = self._no_later(row) or own.why_no_later(at)
        if kind == "own_cost":  # the timing may be unproved, so claim no more than can be seen
            why = "; no neighbour or limit holds it there"
        cost = float(self._floor.plan.wait_cost[row])
        price = f" The wait costs {money(cost)}." if cost else ""
        state = f"Is ready {self._words.span(self._waits[arc])} before {name} starts"
        return Reason(kind, f"{state}{',' if kind == 'makes_room' else ''}{why}.{price}", orders)

    def _chain(self, row: int, sooner: bool) -> Reason:
        """As in "waits for Mill, which waits behind PO-7"."""
        side, rows = self._sooner if sooner else self._later, [row]
        while side.step[rows[-1]] >= 0:
            rows.append(int(side.step[rows[-1]]))
        verb = "waits for" if sooner else "must be ready for"
        clauses = [f"{verb} {self._name(other, one)}" for one, other in pairwise(rows)]
        if len(clauses) > _MOST_NAMED:
            clauses[1:] = [f"through {len(clauses) - 2} more steps {verb} {self._name(rows[-1], row)}"]
        (own, at), neighbour = self._own(rows[-1]), int(side.neighbour[rows[-1]])
        kind: Kind
        if neighbour >= 0:
            kind, last = ("behind", "waits behind") if sooner else ("makes_room", "makes room for")
            clauses.append(f"{last} {self._id(neighbour)}")
        else:
            kind, last = own.limit(at, sooner)
            clauses += [last] if last else []
        if len(rows) > 1:
            kind = "previous_step" if sooner else "next_step"
        named = self._others(row, rows) + ((self._id(neighbour),) if neighbour >= 0 else ())
        return Reason(kind, ", which ".join(clauses), named[:_MOST_NAMED])

    def _and_why(self, row: int, sooner: bool) -> str:
        """Another order, and in a word what holds that one."""
        side, (own, at) = self._sooner if sooner else self._later, self._own(row)
        if (step := int(side.step[row])) >= 0:
            why = f"{'waits for' if sooner else 'must be ready for'} {self._name(step, row)}"
        elif (neighbour := int(side.neighbour[row])) >= 0:
            why = f"{'waits behind' if sooner else 'makes room for'} {self._id(neighbour)}"
        else:
            why = own.limit(at, sooner)[1]
        return self._id(row) + (f", which {why}" if why else "")

    def _name(self, row: int, beside: int, own: bool = False) -> str:
        """A step as the shop floor calls it, next to another: by its machine, where that tells them apart."""
        floor = self._floor
        machine = floor.lanes[floor.lane[row]].name
        if self._id(row) != self._id(beside):
            return "it" if own else self._id(row) + (f" on {machine}" if floor.lane[row] != floor.lane[beside] else "")
        return f"step {floor.operation(row)}" if floor.lane[row] == floor.lane[beside] else str(machine)

    def _others(self, row: int, rows: list[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name in map(self._id, rows) if name != self._id(row)))

    def _id(self, row: int) -> str:
        return self._floor.plan.problem.ids[row]

    def _own(self, row: int) -> tuple[Reasons, int]:
        own = self._reasons[self._floor.lane[row]]
        assert own is not None
        return own, int(self._floor.place[row])

    def _working_time(self, rows: Ints, since: Floats, until: Floats) -> Floats:
        """Each on the clock of its row's machine."""
        length = np.zeros(len(rows))
        for at, lane in enumerate(self._floor.lanes):
            on_it = self._floor.lane[rows] == at
            length[on_it] = lane.part.worked(until[on_it]) - lane.part.worked(since[on_it])
        return length


def _side(rows: Ints, resists: Bools, is_cut: Bools, neighbour: Ints, linked: Ints, step: Ints) -> Side:
    """`rows` come in an order in which each follows all that could hold it. `linked[k]` touches `step[k]`.

    A rule on breaks holds a row too, but only until it jumps the break: what it touches is then the better reason.
    """
    steps: dict[int, list[int]] = {}
    for row, other in zip(linked.tolist(), step.tolist(), strict=True):
        steps.setdefault(row, []).append(other)
    side = Side(np.full(len(resists), -1), np.full(len(resists), -1), resists | is_cut)
    for row in rows.tolist():
        own = steps.get(row, [])
        touching = own if neighbour[row] < 0 or neighbour[row] in own else [int(neighbour[row]), *own]
        holding = [other for other in touching if side.held[other]]
        side.held[row] |= bool(holding)
        if holding or (touching and not resists[row]):
            other = (holding or touching)[0]
            (side.step if other in own else side.neighbour)[row] = other
    return side
