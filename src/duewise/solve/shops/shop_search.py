"""The input's plan, dispatch rules, a feasible plan if those found none, and then search and proof."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from itertools import islice

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError, InputError, NoPlanFoundError, PlanningError
from duewise.model.instance import Instance
from duewise.proof.jobs.prover import prove_steps
from duewise.sequencing.pricer import Pricer
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.building import build_shop
from duewise.sequencing.shop.search import ShopSearcher
from duewise.sequencing.shop.tabu import TabuWalk
from duewise.sequencing.shop.team import Team
from duewise.sequencing.stopwatch import Stopwatch, now
from duewise.solve.plant import Answer
from duewise.solve.shops.room import require_room
from duewise.solve.shops.shop_timer import ShopTimer
from duewise.solve.stepped_search import Outcome, Settings, SteppedSearch
from duewise.solve.threads import threads

_MOVES_AN_ITERATION = 100
_TINY, _FEW = 50, 3000  # plans: so few that timing all beats compiling the search; and few enough to prove by that
_RULES_SHARE, _PROOF_SHARE, _POLISH_SHARE = 0.06, 0.1, 0.1  # of the time
_SETTLED_SHARE = 0.03  # for the last timing of a long plan, whose search ends by settling its times
_FIRST_SPEED = 3e4  # moves a second, until that has been measured
_OFFER_SHARE = 40  # the search works at least this many times as long as its plans take to time
_OFFER_ROUNDS = 10  # with `iterations`, where the clock must not matter
_POLISH_TIMINGS = 150  # and the last timing gets no longer than so many quick ones take


def _at_once() -> bool:
    """As `out_of_time`, it asks for a quick timing."""
    return True


class ShopSearch(SteppedSearch):
    def __init__(self, instance: Instance, settings: Settings, earlier: Answer | None = None) -> None:
        """`earlier` is the answer of a search that this one continues."""
        if settings.method == "beam":
            raise InputError(
                "The method 'beam' cannot plan orders with several steps. Use 'auto', 'tabu' or 'dispatch'."
            )
        self._instance, self._timer, self._earlier = instance, ShopTimer(instance), earlier
        super().__init__(Pricer(self._timer), settings)
        self._given = self._closest = self._timer.given() if earlier is None else self._timer.plan_of(earlier)
        self._has_timed_given = earlier is not None  # in full
        self._is_late: Callable[[], bool] = _at_once
        self._searcher: ShopSearcher | None = None
        self._offered, self._offered_at = np.inf, -np.inf  # the search's own price of its last plan that was timed

    def run(self, watch: Stopwatch) -> None:
        earlier = self._earlier
        self._is_late = lambda: watch.left <= self._pricer.seconds or watch.halt.is_set()
        if earlier is not None and earlier.lower_bound is not None:
            self.incumbent.raise_bound(earlier.lower_bound)
        self._offer(self._given, earlier and earlier.end, _at_once)
        if self._settings.method == "auto" and (plans := self._timer.every_plan(_TINY)):
            self._until(watch, self._try_all(plans))
        if self._may_go_on(watch):
            with threads(self._settings.workers) as pool:
                try:
                    self._search(watch, pool)
                finally:
                    self._offer_best(_at_once)
        self._time_given(watch)

    def adopt(self, answer: Answer) -> None:
        if answer.cost < self.incumbent.cost:
            self._offer(plan := self._timer.plan_of(answer), answer.end, _at_once)
            if self._searcher is not None and (choices := self._timer.choices(plan)):
                self._searcher.team.arrivals[:] = [choices]

    def outcome(self) -> Outcome:
        if self._timer.best is None:
            error = self._no_plan()
            return Outcome(error, isinstance(error, InfeasibleError))
        return self._judged(self._timer.best)

    def _search(self, watch: Stopwatch, pool: Executor) -> None:
        settings, is_timed = self._settings, self._settings.iterations is None
        if (shop := self._until(watch, build_shop(self._instance))) is None:
            return
        given = self._timer.choices(self._given)
        searcher = self._searcher = ShopSearcher(shop, self._team(watch, pool), given)
        until = watch.elapsed + _RULES_SHARE * watch.left
        wants_more = lambda: not is_timed or settings.method == "dispatch" or watch.elapsed < until  # noqa: E731
        self._longest_step = None
        self._until(watch, self._offering(watch, searcher.dispatch(wants_more)))
        self._offer_best(_at_once)
        proof = self._proof()
        if not searcher.is_feasible and self.incumbent.cost == np.inf:
            require_room(self._instance)
            try:
                self._until(watch, self._beside(watch, proof, searcher.find_feasible()))
            finally:
                self._closest = searcher.closest.mode[searcher.closest.order] if searcher.closest else self._closest
            self._offer_best(_at_once)
        if searcher.is_feasible and settings.method != "dispatch":
            self._until(watch, self._offering(watch, self._beside(watch, proof, searcher.improve())))
        if not is_timed:
            self._until(watch, proof)
        has_ended = not is_timed or settings.method == "dispatch"
        self._offer_best(self._is_late, again=not self.incumbent.settled)
        self._exhausted |= has_ended and watch.allows()

    def _team(self, watch: Stopwatch, pool: Executor) -> Team:
        settings, began, rng = self._settings, None, np.random.default_rng(self._settings.seed)

        def moves_left(made: int) -> float:
            nonlocal began
            if settings.iterations is not None:
                return _MOVES_AN_ITERATION * settings.iterations - made
            began = began if made and began is not None else watch.elapsed
            reserve = self._reserve(watch)
            speed = made / max(watch.elapsed - began, 1e-9) if made else _FIRST_SPEED * settings.workers
            return speed * (watch.left - reserve)

        def run_all(tasks: Sequence[Callable[[], object]]) -> None:
            others = [pool.submit(task) for task in tasks[1:]]
            try:
                tasks[0]()
            finally:
                wait(others)
            for other in others:
                other.result()

        new_walk = TabuWalk if settings.method == "tabu" else Walk
        return Team(settings.workers, rng, run_all, moves_left, settings.iterations is not None, new_walk)

    def _reserve(self, watch: Stopwatch) -> float:
        """The seconds to keep for the last timing."""
        quick, searcher = self._pricer.seconds, self._searcher
        if self._pricer.always_exact or searcher is None:
            return 3 * quick
        share = _SETTLED_SHARE if searcher.is_long else _POLISH_SHARE
        return 2 * quick + min(share * (watch.elapsed + watch.left), _POLISH_TIMINGS * quick)

    def _beside(self, watch: Stopwatch, proof: Iterator[None], search: Iterator[None]) -> Iterator[None]:
        """The search, with steps of the proof between its own."""
        began, proving = watch.elapsed, 0.0
        for _ in search:
            yield
            while self._settings.iterations is None and proving < _PROOF_SHARE * (watch.elapsed - began):
                since = watch.elapsed
                proving += np.inf if next(proof, True) else watch.elapsed - since
                yield

    def _offering(self, watch: Stopwatch, steps: Iterator[None]) -> Iterator[None]:
        for number, _ in enumerate(steps):
            if self._settings.iterations is None:
                is_due = now() >= self._offered_at + _OFFER_SHARE * self._pricer.seconds
            else:
                is_due = number % _OFFER_ROUNDS == 0
            if is_due or self.incumbent.cost == np.inf:
                self._offer_best(_at_once)
            if self._settings.iterations is None and watch.left < watch.elapsed:
                self._time_given(watch)
            yield

    def _offer_best(self, out_of_time: Callable[[], bool], again: bool = False) -> None:
        """Time the search's best plan if it is new; or `again`, if more time could make its timing better."""
        if (searcher := self._searcher) is None or not searcher.is_feasible:
            return
        if searcher.team.cost < self._offered or (again and not self._pricer.always_exact):
            self._offered = searcher.team.cost
            self._offer(*searcher.best_plan(), out_of_time)
            self._offered_at = now()

    def _offer(self, plan: Ints, known_end: Floats | None, out_of_time: Callable[[], bool]) -> None:
        self._timer.known_end, self._timer.out_of_time = known_end, out_of_time
        self.incumbent.offer(plan)

    def _time_given(self, watch: Stopwatch) -> None:
        """Time the input's plan as `schedule` would, once, however long that takes; unless it cannot win."""
        if not self._has_timed_given and not watch.halt.is_set():
            self._has_timed_given = True
            if self._could_given_win():
                self._offer(self._given, self._timer.given_end_in_parts(), watch.halt.is_set)

    def _could_given_win(self) -> bool:
        if self._pricer.always_exact or self._pricer.best is None or self.incumbent.proved:
            return False
        if self._searcher is None or not self._timer.has_straight_costs:  # samples of a cost bound nothing
            return True
        return self._searcher.could_given_beat(self.incumbent.cost)

    def _proof(self) -> Iterator[None]:
        settings = self._settings

        def steps() -> Iterator[None]:
            yield from prove_steps(self._instance, self.incumbent, self._least_cost, settings.memory)
            if not self.incumbent.settled and (plans := self._timer.every_plan(_FEW)):
                yield from self._try_all(plans)

        if settings.method != "auto" or not settings.proves:
            return iter(())
        return steps() if settings.iterations is None else islice(steps(), 100 + settings.iterations)

    def _least_cost(self, mode: Ints | None, sequence: Ints) -> float:
        """Offers a plan of the proof's, and gives a cost that no timing of it is below."""
        plan = sequence if mode is None else mode[sequence]
        self._timer.known_end, self._timer.out_of_time = None, self._is_late
        if (timing := self._timer.attempt(plan)) is None:
            return np.inf
        if timing.cost < self.incumbent.cost:
            self._offer(plan, timing.end, lambda: not timing.exact)
        return timing.cost if timing.exact else -np.inf

    def _try_all(self, plans: Iterator[Ints]) -> Iterator[None]:
        pricer = Pricer(self._timer)  # of its own, since the quick timings of other plans prove nothing
        for plan in plans:
            self._timer.known_end, self._timer.out_of_time = None, self._is_late
            if pricer(plan) < self.incumbent.cost:
                self.incumbent.offer(plan)
            yield
        self._exhausted = True
        if pricer.always_exact:
            self.incumbent.raise_bound(self.incumbent.cost)

    def _no_plan(self) -> PlanningError:
        is_proved = self.incumbent.bound == math.inf
        try:
            if is_proved:
                require_room(self._instance)
        except InfeasibleError as error:
            return error
        try:
            self._timer.answer(self._closest)  # if it keeps the limits, this explains that its cost overflows
        except InfeasibleError as error:
            miss = str(error).partition(" Relax ")[0].partition(" Change the sequence")[0]
            if is_proved:
                message = f"No plan can work. In one of them: {miss} Relax one of those limits."
                return InfeasibleError(message, error.orders, error.shortfall)
            message = (
                f"No feasible plan was found in the time allowed, though one may exist. In the closest one: {miss}"
            )
            return NoPlanFoundError(
                f"{message} Allow more time, or relax one of those limits.", error.orders, error.shortfall
            )
        return NoPlanFoundError("The search stopped before it had timed a plan. Allow more time.")
