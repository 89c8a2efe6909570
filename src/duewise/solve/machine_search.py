"""`optimize` for one machine: dispatch rules, then a feasible sequence if they found none, then search and proof."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from duewise.model.arrays import Ints
from duewise.model.errors import InfeasibleError, NoPlanFoundError, PlanningError
from duewise.model.instance import Instance
from duewise.proof.capacity import capacity_bound
from duewise.proof.prover import prove
from duewise.proof.subsets import enumeration
from duewise.proof.windows import solve_window, suits_windows
from duewise.sequencing.classic.dispatch import dispatch
from duewise.sequencing.deadlines import lateness_frame, overload
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.large.fluid import Flow
from duewise.sequencing.large.stand_in import STAND_IN_SECONDS, STAND_IN_SHARE, smooth_frame
from duewise.sequencing.large.starts import try_large_scale
from duewise.sequencing.methods import MOST_WHOLE, searches
from duewise.sequencing.pricer import Pricer
from duewise.sequencing.stopwatch import Stopwatch
from duewise.sequencing.targets import Targets, find_targets
from duewise.sequencing.task import ExactWindows, Task
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings, SteppedSearch
from duewise.solve.timed import TimedMachine
from duewise.timing.conflict import describe, sequence_conflict
from duewise.timing.timer import Timer

_TINY = 5  # so few orders that timing every sequence beats preparing, or compiling, anything else
_STAND_IN_PAUSE = 10  # true timings' worth of time between true timings


class MachineSearch(SteppedSearch):
    def __init__(self, instance: Instance, settings: Settings, earlier: Answer | None = None) -> None:
        """`earlier` is the answer of a search that this one continues."""
        self._timed, self._earlier = TimedMachine(instance), earlier
        super().__init__(Pricer(self._timed.timer), settings)
        self._frame = self._timed.machine.frame
        self._timings_to_end += instance.calendar is not None  # the tie rule
        self._closest = np.arange(len(self._frame))
        self._targets: Targets | None = None
        self._flow: Flow | None = None  # the start's, if it serves the bound too

    def run(self, watch: Stopwatch) -> None:
        frame, incumbent, settings = self._frame, self.incumbent, self._settings
        if self._earlier is not None:
            incumbent.raise_bound(-np.inf if self._earlier.lower_bound is None else self._earlier.lower_bound)
            self._closest = self._timed.machine.to_frame(self._earlier.sequence)
        incumbent.offer(self._closest)
        if len(frame) < 2:
            self._close()
        self._require_room()
        proof = self._proof()
        if len(frame) <= _TINY:
            self._until(watch, proof)
        if (found := self._until(watch, find_targets(frame))) is None:
            return
        targets, bound = found
        incumbent.raise_bound(-np.inf if bound is None else bound)
        self._targets, task, share = targets, Task(frame, targets, incumbent, self._pricer), 1.0
        is_long = settings.method == "auto" and len(frame) > MOST_WHOLE
        if is_long and not frame.convex and self._may_go_on(watch):
            slowest = self._pricer.seconds
            incumbent.offer(np.argsort(targets.due, kind="stable"))  # quick to time, unlike those that may follow
            self._longest_step = max(self._longest_step or 0.0, slowest)
        if is_long and self._may_go_on(watch) and self._search_stand_in(watch, targets, proof):
            share -= STAND_IN_SHARE
        else:
            task = self._start(watch, task, proof)
        self._longest_step = None
        if incumbent.cost < np.inf and self._may_go_on(watch):
            self._run_team(watch, searches, task, proof, share, lambda: True)
        if settings.iterations is not None:
            self._until(watch, proof)
        self._exhausted |= self._may_go_on(watch)  # the method has ended by itself

    def adopt(self, answer: Answer) -> None:
        if answer.cost < self.incumbent.cost:
            self.incumbent.offer(self._timed.machine.to_frame(answer.sequence))

    def outcome(self) -> Outcome:
        if (best := self._pricer.best) is None:
            error = self._no_plan()
            return Outcome(error, isinstance(error, InfeasibleError))
        return self._judged(self._timed.answer_of(*best))

    def _start(self, watch: Stopwatch, task: Task, proof: Iterator[None]) -> Task:
        """Find a feasible sequence whose large scale is right. Returns the task for the search."""
        starts = [self._closest]
        self._until(watch, self._try_rules(task, starts))
        if self.incumbent.cost == np.inf and self._may_go_on(watch):
            self._find_feasible(watch, starts, proof)
        if self._settings.method == "auto" and self.incumbent.cost < np.inf:
            flow = self._until(watch, try_large_scale(task))
            self._flow = flow if self._frame.setups is None else None
            if flow is not None and suits_windows(self._frame):
                return task._replace(exact=ExactWindows(solve_window, flow.price_at))
        return task

    def _try_rules(self, task: Task, infeasible: list[Ints]) -> Iterator[None]:
        slowest = task.pricer.seconds
        for sequence in dispatch(task.frame, task.targets):
            if task.incumbent.offer(sequence) == np.inf:
                infeasible.append(sequence)
            # The first rule is the quickest to time. Others may scatter due dates as much as the input does.
            self._longest_step = max(self._longest_step or 0.0, slowest)
            yield

    def _search_stand_in(self, watch: Stopwatch, targets: Targets, proof: Iterator[None]) -> bool:
        """Start and search with smooth costs for a share of the time. Returns whether that gave a true plan."""
        if (frame := smooth_frame(self._frame, targets)) is None or not (
            found := self._until(watch, find_targets(frame))
        ):
            return False
        smooth, is_timed = Pricer(Timer(frame)), self._settings.iterations is None
        task = Task(frame, found[0], Incumbent(smooth), smooth)
        task.incumbent.raise_bound(-np.inf if found[1] is None else found[1])
        task.incumbent.offer(self._closest)
        self._until(watch, self._try_rules(task, []))
        if smooth.best is None or not self._may_go_on(watch) or self._offer_new(task.best.sequence) == np.inf:
            return False
        self._until(watch, try_large_scale(task))
        until, shown = watch.elapsed + min(STAND_IN_SHARE * watch.left, STAND_IN_SECONDS * len(frame)), -np.inf

        def is_wanted() -> bool:
            nonlocal shown
            if is_timed and watch.elapsed > shown + max(_STAND_IN_PAUSE * self._pricer.seconds, 0.2):
                shown = np.inf  # so that no other thread does the same meanwhile
                self._offer_new(task.best.sequence)
                shown = watch.elapsed
            return not is_timed or watch.elapsed < until

        self._longest_step = None
        try:
            self._run_team(watch, searches, task, proof, STAND_IN_SHARE, is_wanted)
        finally:
            self._offer_new(task.best.sequence)
        return True

    def _offer_new(self, sequence: Ints) -> float:
        """Offer a sequence, but spare a slow timing if it is the incumbent's."""
        cost, held = self.incumbent.best
        return cost if held is not None and np.array_equal(held, sequence) else self.incumbent.offer(sequence)

    def _find_feasible(self, watch: Stopwatch, starts: list[Ints], proof: Iterator[None]) -> None:
        frame = lateness_frame(self._frame)
        lateness = Pricer(Timer(frame))
        with self._minimising_lateness(lateness, len(frame) * frame.slack, starts) as incumbent:
            if (found := self._until(watch, find_targets(frame))) is not None:
                task = Task(frame, found[0], incumbent, lateness)
                self._run_team(watch, searches, task, proof, 1.0, lambda: self.incumbent.cost == np.inf)

    def _proof(self) -> Iterator[None]:
        settings, size = self._settings, len(self._frame)

        def steps() -> Iterator[None]:
            if size > MOST_WHOLE and self._targets is not None:
                yield from capacity_bound(self._frame, self._targets, self._flow, self.incumbent)
            if size > _TINY:
                yield from prove(self._frame, self.incumbent, settings.memory)
            if size <= enumeration.MOST_ORDERS:
                yield from enumeration.try_every_sequence(size, self.incumbent)
                self._close()

        if settings.method != "auto" or not settings.proves:
            return iter(())
        return steps() if settings.iterations is None or size <= _TINY else islice(steps(), 100 + settings.iterations)

    def _close(self) -> None:
        """Every sequence has been timed."""
        self._exhausted = True
        if self._pricer.always_exact:
            self.incumbent.raise_bound(self.incumbent.cost)

    def _require_room(self) -> None:
        if self.incumbent.cost == np.inf and (conflict := overload(self._frame)):
            ids = [self._frame.ids[order] for order in conflict.orders.tolist()]
            message = f"No sequence can work. {describe(self._timed.machine, conflict)} Relax one of those limits."
            raise InfeasibleError(message, ids, conflict.shortfall)

    def _no_plan(self) -> PlanningError:
        frame, sequence = self._frame, self._closest
        conflict = sequence_conflict(frame, sequence, frame.setups_along(sequence)[0])
        if conflict.shortfall <= 0:
            self._timed.timer.best(sequence)  # it keeps the limits, so this explains that its cost overflows
        ids, miss = [frame.ids[order] for order in conflict.orders.tolist()], describe(self._timed.machine, conflict)
        if self.incumbent.bound == np.inf:
            message = f"No sequence can work. In the closest one: {miss} Relax one of those limits."
            return InfeasibleError(message, ids, conflict.shortfall)
        message = (
            f"No feasible sequence was found in the time allowed, though one may exist. In the closest one: {miss} "
            "Allow more time, or relax one of those limits."
        )
        return NoPlanFoundError(message, ids, conflict.shortfall)
