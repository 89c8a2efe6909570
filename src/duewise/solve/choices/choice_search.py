"""List scheduling, then a feasible plan if that found none, then search and proof."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from duewise.jit.waiting import looking_ahead
from duewise.model.arrays import Ints
from duewise.model.errors import InfeasibleError, NoPlanFoundError, PlanningError
from duewise.model.instance import Instance
from duewise.proof.machines.prover import ChoiceProver
from duewise.sequencing.deadlines import lateness_frame
from duewise.sequencing.machines.choices import Choices, find_mode_targets
from duewise.sequencing.machines.methods import is_large, searches
from duewise.sequencing.machines.ruin.annealing import Annealing
from duewise.sequencing.machines.ruin.cycles import POLISH_SHARE, anneal_for_iterations, cycles
from duewise.sequencing.machines.starts import ListScheduler
from duewise.sequencing.machines.task import ChoiceTask, PlanTimer
from duewise.sequencing.pricer import Pricer
from duewise.sequencing.stopwatch import Stopwatch
from duewise.sequencing.targets import Targets
from duewise.solve.choices.shared_machines import SharedMachines
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings, SteppedSearch
from duewise.solve.threads import threads

_TINY, _TINY_STEPS = 8, 300  # with so few tasks, the proof has a head start, and mostly spares compiling the search


class ChoiceSearch(SteppedSearch):
    def __init__(self, instance: Instance, settings: Settings, earlier: Answer | None = None) -> None:
        """`earlier` is the answer of a search that this one continues."""
        self._machines, self._earlier = SharedMachines(instance), earlier
        self._choices = self._machines.choices
        super().__init__(Pricer(PlanTimer(self._choices)), settings)
        self._prover = ChoiceProver(self._choices, self.incumbent, settings.memory)
        self._closest = self._machines.plan_of(earlier)

    def run(self, watch: Stopwatch) -> None:
        choices, incumbent, settings = self._choices, self.incumbent, self._settings
        if self._earlier is not None and self._earlier.lower_bound is not None:
            incumbent.raise_bound(self._earlier.lower_bound)
        if incumbent.offer(self._closest) == np.inf:
            self._machines.require_room()
        self._until(watch, self._prover.bound_simply())
        proof = self._proof()
        if choices.size <= _TINY and all(frame.pieces is not None for frame in choices.frames):
            self._until(watch, islice(proof, _TINY_STEPS))
        if (targets := self._until(watch, find_mode_targets(choices))) is None:
            return
        starts = [self._closest]
        self._until(watch, self._try_rules(targets, starts))
        if incumbent.cost == np.inf and self._may_go_on(watch):
            self._find_feasible(watch, starts, proof)
        self._longest_step = None
        if incumbent.cost < np.inf and self._may_go_on(watch):
            task = ChoiceTask(choices, targets, incumbent, self._pricer)
            if settings.method == "auto" and is_large(choices):
                self._search_large(watch, task, proof)
            else:
                self._run_team(watch, searches, task, proof, 1.0, lambda: True)
        if settings.iterations is not None:
            self._until(watch, proof)
        self._exhausted |= self._may_go_on(watch)  # the method has ended by itself

    def adopt(self, answer: Answer) -> None:
        if answer.cost < self.incumbent.cost:
            self.incumbent.offer(self._machines.plan_of(answer))

    def outcome(self) -> Outcome:
        if (best := self._pricer.best) is None:
            error = self._no_plan()
            return Outcome(error, isinstance(error, InfeasibleError))
        return self._judged(self._machines.answer(best.sequence))

    def _try_rules(self, targets: Targets, infeasible: list[Ints]) -> Iterator[None]:
        for plan in ListScheduler(self._choices, targets).plans():
            if self.incumbent.offer(plan) == np.inf:
                infeasible.append(plan)
            yield

    def _search_large(self, watch: Stopwatch, task: ChoiceTask, proof: Iterator[None]) -> None:
        """Anneal, and then polish a window at a time beside the proof, in ever longer cycles."""
        settings = self._settings

        def ask_for_polish_kernels() -> None:
            if settings.workers > 1:
                next(searches(task, settings.method, 0, 1, 1)[0])

        with looking_ahead(ask_for_polish_kernels), threads(settings.workers) as pool:
            annealing = Annealing(task, settings.workers, pool.map, np.random.default_rng(settings.seed))
            if settings.iterations is not None:
                self._until(watch, anneal_for_iterations(annealing, task, settings.iterations))
                self._run_team(watch, searches, task, proof, POLISH_SHARE, lambda: True)
                return
            for polish_until in cycles(annealing, task, watch, lambda: self._may_go_on(watch)):
                self._run_team(watch, searches, task, proof, 1.0, partial(watch.is_before, polish_until))

    def _find_feasible(self, watch: Stopwatch, starts: list[Ints], proof: Iterator[None]) -> None:
        """Minimise the time by which deadlines are missed, with the same searches."""
        choices: Choices = self._choices.changed(lambda machine: lateness_frame(self._choices.frames[machine]))
        lateness, rounding = Pricer(PlanTimer(choices)), choices.size * max(frame.slack for frame in choices.frames)
        with self._minimising_lateness(lateness, rounding, starts) as incumbent:
            if (targets := self._until(watch, find_mode_targets(choices))) is not None:
                task = ChoiceTask(choices, targets, incumbent, lateness)
                self._run_team(watch, searches, task, proof, 1.0, lambda: self.incumbent.cost == np.inf)

    def _proof(self) -> Iterator[None]:
        settings = self._settings

        def steps() -> Iterator[None]:
            if (yield from self._prover.prove()):
                self._exhausted = True

        if settings.method != "auto" or not settings.proves:
            return iter(())
        return steps() if settings.iterations is None else islice(steps(), _TINY_STEPS + settings.iterations)

    def _no_plan(self) -> PlanningError:
        miss, ids, shortfall = self._machines.miss(self._closest)
        if self.incumbent.bound == np.inf:
            message = f"No plan can work, on any choice of machines. In the closest one found, {miss} "
            return InfeasibleError(message + "Relax one of those limits.", ids, shortfall)
        message = (
            f"No feasible plan was found in the time allowed, though one may exist. In the closest one, {miss} "
            "Allow more time, or relax one of those limits."
        )
        return NoPlanFoundError(message, ids, shortfall)
