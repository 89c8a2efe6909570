"""A whole plant in flat arrays, with costs in a form that takes a few nanoseconds to read.

A mode costs its `least` within a window. On each side, its cost is a parabola on the cost's own clock, through three
true values. That is exact for due dates with straight or squared costs and a fee, with any calendar. For other costs it
is a fit, and the true costs judge the result.
"""

from typing import Any, NamedTuple

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.jit.records import Int32, Records, records
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.pieces import offsets
from duewise.model.setups import SetupTable
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.frame import Frame

_NEAREST, _FITTED_AT = 1 / 64, np.array([0, 1 / 4, 1])  # shares of the span, and of what lies beyond the nearest
_FITTED_SPAN = 16  # typical durations
_DEAREST = 1e90


class Mode:
    task: Int32
    kind: Int32
    duration: float
    opens: float  # its window, on the working clock
    closes: float
    earliest: float
    latest: float
    least: float
    early_from: float  # on the cost's clock, where the parabola starts
    early_jump: float
    early_rate: float
    early_curve: float
    late_from: float
    late_jump: float
    late_rate: float
    late_curve: float
    late_slope: float  # on the working clock, averaged over nights and weekends


class Machine:
    head: int  # its first slot, which holds no task
    tail: int  # and its last, which holds none either
    table: int  # where its setups start
    kinds: int  # with one more for the head and the tail
    start: float
    pace: float  # of its clock
    slack: float
    has_calendar: bool  # its costs run on the wall clock
    has_breaks: bool  # `min_run` or `pause` forbid some ends
    period: int  # its first period
    periods: int
    guess: int  # its first guess
    guesses_a_unit: float
    saved_tail: int
    changed_from: int  # the first slot that differs from its saved copy
    is_ours: bool  # no other thread may touch it
    is_called: bool  # it takes part in this iteration


class Floor(NamedTuple):
    modes: Records[Mode]  # by rising task
    machine_of: Ints  # by mode
    first_mode: Ints  # by task
    machines: Records[Machine]
    setups: Floats  # [cell, TIME or COST]
    closes: Floats  # by period, on the working clock
    offset: Floats  # by period: from the working clock to the cost's
    guesses: Ints  # for evenly spaced times, the period that holds each
    work: Floats  # by mode, as in `Breaks`
    shortest: Floats


def floor_of(choices: Choices, targets: Targets) -> tuple[Floor, Ints]:
    """The floor, and the choices' number for each of its modes."""
    frames, (distinct, alike) = choices.frames, np.unique(choices.alike, return_inverse=True)
    own_modes = [_modes(frames[at], choices.own(at, targets)) for at in distinct.tolist()]
    number = np.argsort(choices.task, kind="stable")
    modes: Any = np.concatenate([own_modes[at] for at in alike.tolist()], dtype=own_modes[0].dtype)[number]
    modes["task"] = choices.task[number]
    tables = [_setups(frames[at]) for at in distinct.tolist()]
    periods = [_periods(frames[at]) for at in distinct.tolist()]
    guesses = [_guesses(frames[at].start, own[0]) for at, own in zip(distinct.tolist(), periods, strict=True)]
    counts = np.array([own.shape[1] for own in periods])
    machines = records(
        Machine,
        len(frames),
        head=choices.first[:-1] + 2 * np.arange(len(frames)),
        table=offsets(np.array([len(table) ** 2 for table in tables]))[alike],
        kinds=[len(tables[at]) for at in alike.tolist()],
        start=[frame.start for frame in frames],
        pace=_paces(choices, targets),
        slack=[frame.slack for frame in frames],
        has_calendar=[frame.calendar is not None for frame in frames],
        has_breaks=[frame.breaks is not None for frame in frames],
        period=offsets(counts)[alike],
        periods=counts[alike],
        guess=offsets(np.array([len(own) for own, _ in guesses]))[alike],
        guesses_a_unit=[guesses[at][1] for at in alike.tolist()],
    )
    setups = np.concatenate([table.reshape(-1, 2) for table in tables])
    closes, offset = np.hstack(periods)
    work, shortest = np.ascontiguousarray(np.hstack([_break_rules(frame) for frame in frames])[:, number])
    first_mode, guessed = offsets(np.bincount(choices.task)), np.concatenate([own for own, _ in guesses])
    floor = Floor(modes, choices.machine[number], first_mode, machines, setups, closes, offset, guessed, work, shortest)
    return floor, number


def _break_rules(frame: Frame) -> Floats:
    return np.zeros((2, len(frame))) if frame.breaks is None else np.array([frame.breaks.work, frame.breaks.shortest])


def _modes(frame: Frame, targets: Targets) -> np.ndarray:
    orders, (opens, closes, least) = np.arange(len(frame)), _windows(frame, targets)
    columns = {"opens": opens, "closes": closes, "least": least}
    columns |= {name: getattr(frame, name) for name in ("duration", "earliest", "latest")}
    span, step = _FITTED_SPAN * typical_length(frame), 0.0 if frame.calendar is None else frame.step
    for side, edge, way, limit in (("early", opens, -1, frame.earliest), ("late", closes, 1, frame.latest)):
        reach = np.clip(way * (limit - edge), 0.0, span)
        nearest = np.minimum(np.maximum(_NEAREST * reach, step), reach)
        ends = edge + way * (nearest + _FITTED_AT[:, None] * (reach - nearest))
        cost = np.minimum(frame.cost_at(ends.ravel(), np.tile(orders, 3)), _DEAREST).reshape(3, -1) - least
        columns[f"{side}_from"] = since = frame.cost_time(edge)
        parabola = _parabola(np.abs(frame.cost_time(ends) - since), cost)
        columns |= {f"{side}_{name}": value for name, value in zip(("jump", "rate", "curve"), parabola, strict=True)}
    columns["late_slope"] = (cost[2] - cost[0]) / np.maximum(ends[2] - ends[0], frame.slack or 1e-300)
    kind = 0 if frame.setups is None else frame.setups.kind
    return np.asarray(records(Mode, len(frame), kind=kind, **columns))


def _windows(frame: Frame, targets: Targets) -> tuple[Floats, Floats, Floats]:
    """Each order's first and last best end, and their cost."""
    orders, opens = np.arange(len(frame)), np.minimum(targets.settles, targets.due)
    if frame.calendar is None:
        return opens, targets.due, targets.least
    # Work that ends as a period opens has ended the evening before. A step later it may cost less.
    later = np.minimum(opens + frame.step, frame.latest)
    now, then = frame.cost_at(opens, orders), frame.cost_at(later, orders)
    opens = np.where(then < now, later, opens)
    return opens, np.maximum(targets.due, opens), np.minimum(targets.least, then)


def _parabola(distance: Floats, cost: Floats) -> tuple[Floats, Floats, Floats]:
    """Through three points for each order. Where that would bend down, the line through the outer two."""
    with np.errstate(divide="ignore", invalid="ignore"):
        near, far = np.diff(cost, axis=0) / np.diff(distance, axis=0)
        curve = np.maximum(np.nan_to_num((far - near) / (distance[2] - distance[0]), posinf=0.0), 0.0)
        straight = cost - curve * distance**2
        rate = np.nan_to_num((straight[2] - straight[0]) / (distance[2] - distance[0]), posinf=0.0, neginf=0.0)
    return straight[0] - rate * distance[0], rate, curve


def _setups(frame: Frame) -> Floats:
    table = frame.setups or SetupTable.none(len(frame))
    return np.pad(np.stack([table.time, table.cost], axis=-1), ((0, 0), (0, 1), (0, 0)))


def _periods(frame: Frame) -> Floats:
    """Their `closes` and `offset`. The last one never closes."""
    if (calendar := frame.calendar) is not None:
        closes, offset = calendar.marks[1:], calendar.opens - calendar.marks[:-1]
    else:
        closes = np.append(np.zeros(0) if frame.breaks is None else frame.breaks.at, np.inf)
        offset = np.zeros(len(closes))
    return np.array([np.append(closes[:-1], np.inf), offset])


def _guesses(start: float, closes: Floats) -> tuple[Ints, float]:
    """Twice as many as there are periods, and how many fall in a unit of time."""
    span = closes[-2] - start if len(closes) > 1 and closes[-2] > start else 1.0
    count = 2 * len(closes)
    return np.searchsorted(closes, start + span * np.arange(count) / count), count / span


def _paces(choices: Choices, targets: Targets) -> Floats:
    """How fast each machine's clock runs, up to about the last due date."""
    last = max(choices.pooled(at, choices.own(at, targets).due).max() for at in range(len(choices.frames)))
    moment = np.clip(np.searchsorted(choices.clocks.mean(axis=0), last), 1, choices.clocks.shape[1] - 1)
    gone = choices.clocks[:, moment] - choices.clocks[:, 0]
    return np.maximum(gone / (gone.mean() or 1.0), 0.01)


@inline
def period_at(floor: Floor, machine: Machine, end: float) -> int:
    """The period in which work ends that runs up to this reading."""
    end -= machine.slack
    guess = int(min(max((end - machine.start) * machine.guesses_a_unit, 0.0), 2.0 * machine.periods - 1))
    period = machine.period + floor.guesses[unsigned(machine.guess + guess)]
    while floor.closes[unsigned(period)] < end:
        period += 1
    return period


@inline
def cost_at(floor: Floor, machine: Machine, mode: Mode, end: float) -> float:
    """Above the mode's least. It is infinite outside its limits."""
    is_late = end > mode.closes + machine.slack
    if not is_late and end >= mode.opens - machine.slack:
        return 0.0
    if not mode.earliest - machine.slack <= end <= mode.latest + machine.slack:
        return np.inf
    time = end + floor.offset[unsigned(period_at(floor, machine, end))] if machine.has_calendar else end
    if is_late:
        gone = time - mode.late_from
        return max(mode.late_jump + gone * (mode.late_rate + gone * mode.late_curve), 0.0)
    gone = mode.early_from - time
    return max(mode.early_jump + gone * (mode.early_rate + gone * mode.early_curve), 0.0)


@inline
def allowed(floor: Floor, machine: Machine, mode: int, end: float, later: bool) -> float:
    """The nearest end on one side that `min_run` and `pause` allow."""
    return _beside_breaks(floor, machine, signed(mode), end, signed(later)) if machine.has_breaks else end


@helper
def _beside_breaks(floor: Floor, machine: Machine, mode: int, end: float, later: int) -> float:
    period = period_at(floor, machine, end)
    if period == machine.period or floor.closes[period - 1] <= end - floor.work[mode]:
        return end
    at = floor.closes[machine.period : machine.period + machine.periods - 1]
    breaks = Breaks(at, floor.work, floor.shortest, machine.slack)
    return first_allowed(breaks, mode, end) if later else last_allowed(breaks, mode, end)
