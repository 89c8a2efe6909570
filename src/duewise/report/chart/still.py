"""The chart for where no script runs, from the same data. Across, its shapes are in percent of the width."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from duewise.report.chart.axis import Axis
from duewise.report.plain_text import shortened
from duewise.report.words import Words

WIDTH = 960  # the pixels for which ticks and labels are chosen
_MOST_ROWS = 70  # up to here, each order also gets a row of its own
_MOST_TIED_LANES = 4  # up to here, a lane with no such rows shows costs above it and due marks below
_MOST_PIECES = 200  # work that pauses more often is drawn unbroken
_HEIGHTS = {"lane": 46, "tied": 120, "row": 16, "order": 22}


class Span(NamedTuple):
    x: float
    width: float


class Bar(NamedTuple):
    number: int  # its place in the plan
    label: str
    machine: str
    standing: str
    work: list[Span]
    setup: list[Span]
    wait: Span | None  # of the machine, before the setup
    start: float
    end: float
    pinned: bool
    due_from: float | None
    due: float | None
    release: float | None
    deadline: float | None
    cost: float  # as a share of the dearest one's


class Band(NamedTuple):
    """A machine's lane, or an order's row."""

    kind: str
    name: str
    bars: list[Bar]
    closed: list[Span]
    top: int
    height: int


class Still:
    def __init__(self, data: dict[str, Any], words: Words) -> None:
        self._data, self.axis = data, Axis(data["first"], data["last"], data["folds"] * data["mostlyClosed"])
        self.ticks = self.axis.ticks(words, WIDTH)
        self._dearest = max(abs(step["cost"]) for step in data["steps"]) or 1.0
        self.bars = [self._bar(number) for number in range(len(data["steps"]))]
        self.bands: list[Band] = []
        self.bottom = 40
        for kind, name, bars, closed in self._bands():
            self.bands.append(Band(kind, name, bars, closed, self.bottom, _HEIGHTS[kind]))
            self.bottom += _HEIGHTS[kind]

    def _bands(self) -> Iterator[tuple[str, str, list[Bar], list[Span]]]:
        lanes, steps = self._data["lanes"], self._data["steps"]
        work: list[list[Bar]] = [[] for _ in lanes]
        orders: dict[str, list[Bar]] = {}
        for step, bar in zip(steps, self.bars, strict=True):
            work[step["lane"]].append(bar)
            orders.setdefault(step["order"], []).append(bar)
        folds = [self._span(*span) for span in self._data["folds"]]
        has_rows, has_steps = len(orders) <= _MOST_ROWS, len(orders) < len(steps)
        kind = "lane" if has_rows or has_steps or len(lanes) > _MOST_TIED_LANES else "tied"
        for lane, bars in zip(lanes, work, strict=True):
            closed = [self._span(*span) for span in self._data["calendars"][lane["calendar"]]]
            yield kind, shortened(lane["name"], 16), bars, closed
            if has_rows and not has_steps:
                yield from (("row", bar.label, [bar], closed) for bar in bars)
        if has_rows and has_steps:
            for bars in sorted(orders.values(), key=lambda bars: max(bar.end for bar in bars)):
                yield "order", bars[0].label, sorted(bars, key=lambda bar: bar.start), folds

    def _bar(self, number: int) -> Bar:
        data, share = self._data, self.axis.share
        step, before = data["steps"][number], data["steps"][number - 1]
        lane = data["lanes"][step["lane"]]
        closed = data["calendars"][lane["calendar"]]
        free = before["end"] if number and before["lane"] == step["lane"] else data["start"]

        def due(time: float | None) -> float | None:
            return None if time is None else share(time)

        def limit(time: float | None) -> float | None:
            return share(time) if time is not None and self.axis.first <= time <= self.axis.last else None

        return Bar(
            number,
            shortened(step["order"], 16),
            shortened(lane["name"], 16),
            step["standing"],
            self._working(closed, step["start"], step["end"]),
            self._working(closed, step["setupStart"], step["start"]) if step["setupStart"] < step["start"] else [],
            self._span(free, step["setupStart"]) if step["waits"] else None,
            share(step["start"]),
            share(step["end"]),
            step["pinned"],
            due(step["dueFrom"]),
            due(step["due"]),
            limit(step["release"]),
            limit(step["deadline"]),
            abs(step["cost"]) / self._dearest,
        )

    def _working(self, closed: list[list[float]], start: float, end: float) -> list[Span]:
        """The parts of `start` to `end` in which the machine is open."""
        breaks = closed[bisect_right(closed, start, key=itemgetter(1)) : bisect_left(closed, end, key=itemgetter(0))]
        edges = [start, *(time for span in breaks for time in span), end]
        pieces = [self._span(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]
        return pieces if 0 < len(pieces) <= _MOST_PIECES else [self._span(start, end)]

    def _span(self, start: float, end: float) -> Span:
        left = self.axis.share(start)
        return Span(left, round(max(self.axis.share(end) - left, 0), 5))
