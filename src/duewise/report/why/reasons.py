"""Why each order of one machine sits where it does."""

from typing import Literal, NamedTuple

import numpy as np

from duewise.model.allowed_ends import nearest_allowed
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.instance import Instance
from duewise.model.schedule import Schedule
from duewise.report.words import Words, money, some_of

Kind = Literal[
    "on_time",
    "makes_room",
    "behind",
    "previous_step",
    "next_step",
    "release",
    "deadline",
    "start",
    "pinned",
    "calendar",
    "min_run",
    "pause",
    "idle_cost",
    "own_cost",
    "given",
]
_NAMED = 3  # a reason names the nearest orders, and counts the rest


class Reason(NamedTuple):
    kind: Kind
    sentence: str
    orders: tuple[str, ...] = ()


class Reasons:
    """`positions` are the machine's orders in the plan, and `sequence` the same in `part`. `at` counts along both."""

    def __init__(self, plan: Schedule, part: Instance, positions: Ints, sequence: Ints, *, timed: bool) -> None:
        self._words, self._part, self._sequence, self._timed = Words(plan.problem), part, sequence, timed
        self._ids = [plan.problem.ids[position] for position in positions.tolist()]
        self._end, self._early, self._late = plan.end[positions], plan.earliness[positions], plan.tardiness[positions]
        self._pin, self._release = part.fixed_start[sequence], part.release[sequence]
        self._deadline, self._cost = part.deadline[sequence], plan.order_cost[positions]
        self._has_due = np.isfinite(part.cost.window(len(part))[1][sequence])
        self._fee = np.broadcast_to(getattr(part.cost, "late_fee", 0.0), len(part))[sequence]

        duration = part.duration[sequence]
        self.near = near = max(1e-7 * (float(duration.mean()) or 1.0), 4 * part.slack(self._end))
        worked_end, pinned = part.worked(self._end), ~np.isnan(self._pin)
        self._at_release = np.isfinite(self._release) & (worked_end - duration <= part.worked(self._release) + near)
        self._at_deadline = np.isfinite(self._deadline) & (worked_end >= part.worked(self._deadline) - near)
        self._at_start = worked_end - duration - plan.setup_time[positions] <= part.start + near
        self._at_closing, self._at_opening = self._at_edges_of_shifts(worked_end, near, plan.step or 0.0)
        stuck_low, stuck_high = pinned | self._at_release | self._at_start, pinned | self._at_deadline
        leanings = self._leanings(1e3 * near, stuck_low, stuck_high)
        self.wants_sooner, self.wants_later, dearer_sooner, dearer_later = leanings
        self._breaks = Breaks.of(part, near)
        self.cut_if_sooner = self._forbidden(worked_end - 4 * near, worked_end, later=False)
        self.cut_if_later = self._forbidden(worked_end + 4 * near, worked_end, later=True)

        # Each order's run of neighbours without a wait, cut where a hard limit takes the strain.
        waits = plan.idle_before[positions] > near
        along = np.arange(len(sequence))
        self._head = np.maximum.accumulate(np.where(waits | stuck_low, along, 0))
        closes_run = np.append(waits[1:], True) | stuck_high
        self._tail = np.minimum.accumulate(np.where(closes_run, along, len(along))[::-1])[::-1]
        self._resists = np.flatnonzero(dearer_later | stuck_high | self._at_closing | self.cut_if_later)
        self.resists_sooner = dearer_sooner | stuck_low | (self._at_opening & self._has_due)
        self.resists_later = dearer_later | stuck_high | (self._at_closing & self._has_due)

    def of(self, at: int, elsewhere: Reason | None = None) -> Reason:
        """`elsewhere` is a cause found with other machines in view, with a clause for its sentence."""
        state = self._state(at)
        if not np.isnan(self._pin[at]):
            verb = "Started" if self._pin[at] < self._part.start else "Pinned to start"
            ending = f" {state}." if self._has_due[at] else ""
            return Reason("pinned", f"{verb} at {self._words.moment(self._pin[at])}.{ending}")
        if elsewhere is not None:
            kind, why, orders = elsewhere
        elif self.wants_sooner[at]:
            kind, why, orders = self._why_no_sooner(at)
        elif self.wants_later[at]:
            kind, why, orders = self.why_no_later(at)
        elif self._has_due[at] and not self._early[at] and not self._late[at]:
            kind, why, orders = Reason("on_time", "")
        else:
            free = ", at no cost" if self._cost[at] == 0 else ", where a small move would not lower its own cost"
            kind, why, orders = Reason("own_cost", free)
        if not self._has_due[at] and kind in ("behind", "makes_room"):
            why = f", {'later' if self.wants_sooner[at] else 'sooner'} than it would on its own,{why}"
        fee = f" It pays the late fee of {money(self._fee[at])}." if self._late[at] and self._fee[at] else ""
        return Reason(kind, f"{state}{why}.{fee}", orders)

    def limit(self, at: int, sooner: bool) -> tuple[Kind, str]:
        """What keeps an order itself from moving one way, as a clause; empty if that is only its cost, or nothing."""
        if not np.isnan(self._pin[at]):
            verb = "started" if self._pin[at] < self._part.start else "is pinned"
            return "pinned", f"{verb} at {self._words.moment(self._pin[at])}"
        if sooner and self._at_release[at]:
            return "release", self._released(at)
        if sooner and self._at_start[at]:
            return "start", "begins as soon as the plan starts"
        if not sooner and self._at_deadline[at]:
            return "deadline", self._bound(at)
        if not sooner and self._at_closing[at]:
            return "calendar", "ends as the shop closes"
        if (self.cut_if_sooner if sooner else self.cut_if_later)[at]:
            return "pause" if self._shortest_piece(at) == np.inf else "min_run", self._break_rule(at)
        return "own_cost", ""

    def _state(self, at: int) -> str:
        if self._late[at]:
            return f"Ends {self._words.span(self._late[at])} late"
        if self._early[at]:
            return f"Ends {self._words.span(self._early[at])} early"
        return "Ends on time" if self._has_due[at] else f"Ends at {self._words.moment(self._end[at])}"

    def _why_no_sooner(self, at: int) -> Reason:
        head = int(self._head[at])
        if self._at_release[at]:
            return Reason("release", f": it {self._released(at)}")
        if head < at:
            ahead = tuple(self._ids[max(head, at - _NAMED) : at])
            return Reason("behind", f" behind {some_of(ahead, at - head)}{self._what_holds_head(head, ahead)}", ahead)
        if self._at_start[at]:
            return Reason("start", ", although it begins as soon as the plan starts")
        if self.cut_if_sooner[at]:
            return self._by_break_rule(at, "starting sooner")
        if self._timed and self._at_opening[at]:
            return Reason("calendar", ", just after the shop opens: ending before it closed would cost no less")
        return self._by_choice("Starting sooner")

    def _what_holds_head(self, head: int, named: tuple[str, ...]) -> str:
        if not np.isnan(self._pin[head]):
            return self._clause(head, named, f"is pinned at {self._words.moment(self._pin[head])}")
        if self._at_release[head]:
            return self._clause(head, named, self._released(head))
        if self._at_start[head]:
            return "; the machine has not waited since the plan's start"
        if self.cut_if_sooner[head]:
            return self._clause(head, named, f"cannot start sooner, as it {self._break_rule(head)}")
        return "; starting sooner would cost at least as much as it saves" if self._timed else ""

    def why_no_later(self, at: int) -> Reason:
        if self._at_deadline[at]:
            return Reason("deadline", f": it {self._bound(at)}")
        tail = int(self._tail[at])
        first, stop = np.searchsorted(self._resists, [at, tail], side="right").tolist()
        if first < stop:
            after = tuple(self._ids[other] for other in self._resists[first : min(stop, first + _NAMED)].tolist())
            why = f" to make room for {some_of(after, stop - first)}{self._what_holds_tail(tail, after)}"
            return Reason("makes_room", why, after)
        if self.cut_if_later[at]:
            return self._by_break_rule(at, "ending later")
        if self._timed and self._at_closing[at]:
            return Reason("calendar", ", as the shop closes: ending after it reopens would gain nothing")
        return self._by_choice("Ending later")

    def _what_holds_tail(self, tail: int, named: tuple[str, ...]) -> str:
        if not np.isnan(self._pin[tail]):
            return self._clause(tail, named, f"is pinned at {self._words.moment(self._pin[tail])}")
        if self._at_deadline[tail]:
            return self._clause(tail, named, self._bound(tail))
        if self.cut_if_later[tail] and not self._at_closing[tail]:
            return self._clause(tail, named, self._break_rule(tail))
        return self._clause(tail, named, "ends as the shop closes") if self._at_closing[tail] else ""

    def _clause(self, at: int, named: tuple[str, ...], fact: str) -> str:
        return f", which {fact}" if named == (self._ids[at],) else f"; {self._ids[at]} {fact}"

    def _released(self, at: int) -> str:
        return f"cannot start before its release at {self._words.moment(self._release[at])}"

    def _bound(self, at: int) -> str:
        return f"must end by its deadline at {self._words.limit(self._deadline[at])}"

    def _forbidden(self, nudged: Floats, worked_end: Floats, later: bool) -> Bools:
        """Whether `min_run` or `pause` allows each order its end, but not one just beside it."""
        if self._breaks is None:
            return np.zeros(len(nudged), bool)
        keeps = nearest_allowed(self._breaks, self._sequence, worked_end, later) == worked_end
        return keeps & (nearest_allowed(self._breaks, self._sequence, nudged, later) != nudged)

    def _shortest_piece(self, at: int) -> float:
        assert self._breaks is not None
        return float(self._breaks.shortest[self._sequence[at]])

    def _break_rule(self, at: int) -> str:
        shortest = self._shortest_piece(at)
        if shortest == np.inf:
            return "may not pause"
        return f"must run at least {self._words.span(shortest)} on each side of a break"

    def _by_break_rule(self, at: int, change: str) -> Reason:
        if self._shortest_piece(at) == np.inf:
            return Reason("pause", f": it {self._break_rule(at)}, and {change} would put a break inside it")
        return Reason("min_run", f": it {self._break_rule(at)}, and {change} would leave a shorter piece")

    def _by_choice(self, change: str) -> Reason:
        if not self._timed:
            return Reason("given", ", as the checked plan has it; no neighbour or limit holds it there")
        if self._part.idle_cost:
            return Reason("idle_cost", f": {change.lower()} would leave the machine waiting, which has its own cost")
        return Reason("own_cost", f": {change.lower()} would not lower the plan's cost")

    def _at_edges_of_shifts(self, worked_end: Floats, near: float, step: float) -> tuple[Bools, Bools]:
        """Whether each order ends as the shop closes, and whether it ends in the first step after it opens."""
        calendar = self._part.calendar
        if calendar is None or self._part.cost_clock == "working":
            return np.zeros(len(worked_end), bool), np.zeros(len(worked_end), bool)
        period = np.clip(np.searchsorted(calendar.marks, worked_end - near) - 1, 0, len(calendar.opens) - 1)
        return self._end >= calendar.closes[period] - near, self._end <= calendar.opens[period] + step + near

    def _leanings(self, nudge: float, stuck_low: Bools, stuck_high: Bools) -> tuple[Bools, Bools, Bools, Bools]:
        """Whether each order, left to itself, would end sooner, or later; and whether each would cost it more."""
        cost, now, time = self._part.clocked_cost, self._cost, self._part.cost_time(self._end)
        # A cost need not be defined beyond an order's hard limits.
        sooner = cost(time - nudge * ~stuck_low, self._sequence)
        later = cost(time + nudge * ~stuck_high, self._sequence)
        noise = 1e-13 * np.abs(np.nan_to_num(now))
        dearer_sooner, dearer_later = sooner > now + noise, later > now + noise
        cheaper_sooner, cheaper_later = sooner < now - noise, later < now - noise
        # A fee is flat nearby, and an order very close to its due date is nudged right past it.
        pays = (now > 0) & ~(dearer_sooner & dearer_later & (self._late + self._early > nudge))
        on_time = self._has_due & (self._late + self._early == 0)
        wants_sooner = cheaper_sooner | (
            ~cheaper_later & ((pays & (self._late > 0)) | (stuck_low & dearer_later & ~on_time))
        )
        wants_later = cheaper_later | (pays & (self._early > 0)) | (stuck_high & dearer_sooner & ~on_time)
        return wants_sooner, wants_later, dearer_sooner, dearer_later
