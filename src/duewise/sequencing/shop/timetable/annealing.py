"""Cools a timetable on all workers.

Each has a sheet of its own, and the borders between them move from round to round. A plan that is too short to be
shared among them all is cooled several times side by side instead.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.sequences import Choices
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable.sheets import Timetable
from duewise.sequencing.shop.timetable.tries import anneal, new_tools

_WORK_A_MOVE = 300  # in the team's count
_ROUND = 1_000_000  # work: about a tenth of a second. Shorter rounds lose much time in waking the threads
_CUTS = 50  # how often a cooling cuts the plan, within these limits:
_LEAST_WORK, _MOST_WORK = 30, 400  # for each task, between two cuts. With less, the cutting would take most of the time
_SHALLOWEST = 25  # a sheet's bookings for each machine
_JITTER = 0.3  # of a sheet, by which its borders vary
_LEAST_UNIT, _MOST_UNIT = 1e-4, 0.33  # of cost, as shares of what it costs to be one duration late


class _Worker:
    def __init__(self, shop: Shop, timetable: Timetable, rng: np.random.Generator) -> None:
        self._shop, self._timetable = shop, timetable
        self._sheet, self._tools = timetable.new_sheet(), new_tools(shop, rng)
        self.tally = self._sheet.tally

    def take(self, since: float, until: float, leans_early: bool, unit: float) -> None:
        self._sheet = self._timetable.cut(self._sheet, since, until, leans_early)
        self.tally.until_trace, self.tally.unit = 0, unit

    def anneal(self, heat: float, work: int, others: list["_Worker"]) -> None:
        """Stops the `others` when it is done, so that none stands idle."""
        if len(self._sheet.own):
            anneal(self._shop, self._sheet, self._tools, heat * self.tally.unit, work)
            for other in others:
                other.tally.interrupted = True

    def give_back(self) -> None:
        self._timetable.join(self._sheet)


def cool_timetables(
    shop: Shop, team: Team, progress: Callable[[], float], heat: Callable[[float], float]
) -> Iterator[None]:
    """From the team's best plan, until the `progress` is 1. Yields after each round.

    The `heat` depends on the progress, and counts in what the plan costs for each task beyond what cannot be avoided.
    """
    assert team.best is not None
    size, lateness = len(shop.tasks), shop.rate * shop.length
    sheets = int(np.clip(size // (_SHALLOWEST * (len(shop.machines) - 1)), 1, team.workers))
    timetables = [Timetable(shop, team.best) for _ in range(team.workers // sheets)]
    workers = [_Worker(shop, timetable, team.rng) for timetable in timetables for _ in range(sheets)]
    work, cost = float(_LEAST_WORK), timetables[0].cost
    while (began := progress()) < 1:
        unit = float(np.clip((cost - timetables[0].least) / size, _LEAST_UNIT * lateness, _MOST_UNIT * lateness))
        spans = [span for timetable in timetables for span in _spans(timetable, sheets, team.rng)]
        team.run_all([partial(worker.take, *span, unit) for worker, span in zip(workers, spans, strict=True)])
        for _ in range(rounds := int(work * size / sheets // _ROUND) + 1):
            if (done := progress()) < 1:
                _work_a_round(team, workers, heat(done), int(work * size / (sheets * rounds)) + 1)
                yield
        for worker in workers:
            worker.give_back()
        cost, best = min(((timetable.cost, timetable) for timetable in timetables), key=lambda priced: priced[0])
        if cost < team.cost:
            team.note_timed(cost, best.choices(), best.wall_ends())
        work = float(np.clip(work / max(_CUTS * (progress() - began), 0.5), _LEAST_WORK, _MOST_WORK))


def ask_for_kernel(shop: Shop, choices: Choices) -> None:
    """Compile the search ahead of time. The choices need not be feasible, since nothing is tried."""
    anneal(shop, Timetable(shop, choices).new_sheet(), new_tools(shop, np.random.default_rng(0)), 1.0, 0)


def _spans(timetable: Timetable, sheets: int, rng: np.random.Generator) -> list[tuple[float, float, bool]]:
    """The arguments of `Timetable.cut` for each sheet."""
    shares = (np.arange(1, sheets) + rng.uniform(-_JITTER, _JITTER, sheets - 1)) / sheets
    times, leans_early = [-np.inf, *timetable.times_at(shares).tolist(), np.inf], bool(rng.random() < 0.5)
    return [(times[at], times[at + 1], leans_early) for at in range(sheets)]


def _work_a_round(team: Team, workers: list[_Worker], heat: float, work: int) -> None:
    for worker in workers:
        worker.tally.work, worker.tally.interrupted = 0, False
    team.run_all([partial(worker.anneal, heat, work, [] if team.is_repeatable else workers) for worker in workers])
    team.moves += 1 + sum(int(worker.tally.work) for worker in workers) // _WORK_A_MOVE
