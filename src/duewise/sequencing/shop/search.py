"""A shop's search from start to end: dispatch rules, then a feasible plan if they found none, then a better one."""

from collections.abc import Callable, Iterator
from itertools import chain, count

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.building import with_misses_only
from duewise.sequencing.shop.data import MISSES, Shop
from duewise.sequencing.shop.dispatch import Dispatcher, Rule
from duewise.sequencing.shop.long.coolings import AMPLE, cool_again_and_again, cool_long_plan
from duewise.sequencing.shop.long.sweeps import narrow_size, polish, window_size
from duewise.sequencing.shop.population import Population
from duewise.sequencing.shop.sequences import Choices
from duewise.sequencing.shop.team import Cooling, Team
from duewise.sequencing.shop.timing import exact

_RULES, _KEPT_STARTS = 60, 8
_FEWEST_RULES = 12  # in a large shop, these gain more than any other use of the time
_MOST_EXACT = 60  # tasks; beyond that, ten times as many moves gain more than timing each one exactly
_BEFORE_POLISH = 0.3  # the share of the moves, where narrow windows can be timed exactly
_MOST_BRED = 200  # tasks; beyond that, one long cooling of a timetable gains more than a population does
_WINDOWS = 2  # but for tabu, or where only lateness costs, a long plan has more than so many windows
_LEISURE = 5000  # moves for each task, from which a short plan with costly setups is cooled as a timetable


def is_timed_exactly(shop: Shop) -> bool:
    return len(shop.tasks) <= _MOST_EXACT and exact.suits(shop)


def is_long(shop: Shop, anneals: bool) -> bool:
    """Whether the plan is cooled once as a whole, and not again and again by a population."""
    suits_timetable = anneals and (shop.pulls or shop.setup_cost.any())
    return bool((~shop.tasks["fixed"]).sum() > (_MOST_BRED if suits_timetable else _WINDOWS * window_size(shop)))


class ShopSearcher:
    def __init__(self, shop: Shop, team: Team, given: Choices | None) -> None:
        """`given` is a plan to start from, which need not be feasible."""
        self._shop, self.team, self._given = shop, team, given
        self._is_exact, self.is_long = is_timed_exactly(shop), is_long(shop, team.new_walk is Walk)
        self._starts: list[tuple[float, Choices]] = []
        self.closest: Choices | None = None  # the plan that misses its deadlines by least

    def dispatch(self, has_time: Callable[[], bool]) -> Iterator[None]:
        """Try the given plan, and then settings of the rule near the best so far, for as long as `has_time()`."""
        if self._given is not None:
            self._try(self._given)
        dispatcher, best, least = Dispatcher(self._shop), Rule(), np.inf
        for number in range(_RULES):
            rule = best.varied(self.team.rng, 1.2 - number / _RULES) if number else best
            if (cost := self._try(dispatcher.plan(rule))) <= least:
                best, least = rule, cost
            yield
            if number + 1 >= _FEWEST_RULES and not has_time():
                return

    def _try(self, choices: Choices) -> float:
        walk = Walk(self._shop, choices, self.team.rng, self._is_exact)
        self.team.note(walk)
        self._starts = sorted([*self._starts, (walk.cost, choices)], key=lambda start: start[0])[:_KEPT_STARTS]
        self.closest = self._starts[0][1]
        return walk.cost

    def find_feasible(self) -> Iterator[None]:
        """Minimise the time by which deadlines are missed, in ever longer coolings, until none is."""
        shop, team = with_misses_only(self._shop), self.team
        least, rounding = np.inf, len(shop.tasks) * shop.slack
        for cycle in count():
            starts = [self._starts[(cycle // 2 + at) % len(self._starts)][1] for at in range(team.workers)]
            if cycle % 2 and self.closest is not None:
                starts[0] = self.closest
            moves, hot = (
                min(20 * len(shop.tasks) * 1.3 ** min(cycle, 30), team.left + 1),
                min(0.02 * 2 ** min(cycle, 9), 1),
            )
            walks = [team.new_walk(shop, choices, team.rng) for choices in starts]
            for _ in team.finish([Cooling(walk, moves, hot * shop.length, 0.01 * shop.length) for walk in walks]):
                for walk in walks:
                    if walk.heat.best < least or walk.heat.best <= rounding:
                        least, closest = walk.heat.best, Choices._make(column.copy() for column in walk.best)
                        if least <= rounding:
                            self._try(closest)
                        self.closest = closest
                yield
                if self.is_feasible or team.left <= 0:
                    return

    @property
    def is_feasible(self) -> bool:
        return self.team.cost < MISSES

    def best_plan(self) -> tuple[Ints, Floats]:
        """Its modes in processing order, and wall-clock ends by task."""
        best = self.team.best
        assert best is not None
        if (end := self.team.best_end) is None:
            end = Walk(self._shop, best, np.random.default_rng(0), self._is_exact).plan.steps["end_wall"].copy()
        return best.mode[best.order], end

    def could_given_beat(self, cost: float) -> bool:
        """Whether some timing of the given plan might, going by its setups and sure lateness."""
        if self._given is None or self._is_exact:  # then it has had its best timing
            return False
        shop, steps = self._shop, Walk(self._shop, self._given, np.random.default_rng(0)).plan.steps
        soonest = np.where(shop.modes["wall_costs"][steps["mode"]], steps["early_wall"], steps["early"]) - shop.slack
        if (steps["cost"] >= MISSES).any():
            return False
        costs = shop.costs.take(steps["mode"])
        ahead = np.where(costs.time >= soonest[costs.owners()], np.minimum(costs.before, costs.after), np.inf)
        least = np.minimum(np.minimum.reduceat(ahead, costs.first[:-1]), costs.values(soonest, np.arange(len(steps))))
        return bool((costs.slope[costs.first[1:] - 1] < 0).any() or (least + steps["setup_cost"]).sum() < cost)

    def improve(self) -> Iterator[None]:
        shop, team = self._shop, self.team
        if self.is_long:
            is_good = self._starts[0][1] is self._given
            if narrow_size(shop) <= _MOST_EXACT and exact.suits(shop):
                most = AMPLE * len(shop.tasks)
                return chain(cool_long_plan(shop, team, is_good, _BEFORE_POLISH, most), polish(shop, team))
            return cool_long_plan(shop, team, is_good)
        # A timetable forms better runs, but takes so long to compile that a quick search does without.
        has_runs = team.new_walk is Walk and len(shop.tasks) > _MOST_EXACT and shop.setup_cost.any()
        if has_runs and team.left >= _LEISURE * len(shop.tasks):
            return cool_again_and_again(shop, team)
        starts = [choices for cost, choices in self._starts if cost < MISSES]
        return Population(shop, starts, team, self._is_exact).evolve()
