"""How long to anneal.

An annealing has a good plan only at its end, and a run may be stopped at any time. So a short one comes first, and each
later one is several times as long, until one takes the rest of the time.
"""

from collections.abc import Callable, Iterator

import numpy as np

from duewise.sequencing.machines.ruin.annealing import Annealing
from duewise.sequencing.machines.task import ChoiceTask
from duewise.sequencing.stopwatch import Stopwatch

# Shares of a cycle. The local search gets more where it is the stronger: with no families, a backlog or fitted costs.
POLISH_SHARE, _MOST_POLISH = 0.03, 0.5
_SHORTEST_POLISH, _QUICK_GAIN = 0.15, 0.1  # seconds; a polish that saves this share of the cost is repeated
_MISFIT = 0.02  # of the cost
_FIRST_SECONDS = 4e-4  # for each task and thread
_GROWTH, _LAST_GROWTH = 6, 40
_QUENCH, _WHOLE = 3, 30  # iterations for each task
_ROUND_SECONDS, _FIRST_ROUND = 0.02, 200  # and its iterations
_OFFER_PAUSE = 40  # true timings' worth of time between true timings
_ITERATIONS_A_KICK, _ROUND_ITERATIONS = 25, 1000


def cycles(annealing: Annealing, task: ChoiceTask, watch: Stopwatch, go_on: Callable[[], bool]) -> Iterator[float]:
    """Yields after each annealing, with the time until which its plan should be polished."""
    seconds = max(_FIRST_SECONDS * task.choices.size / annealing.threads, 10 * task.pricer.seconds)
    is_last = watch.left < _GROWTH * seconds
    while go_on():
        seconds, before = watch.left if is_last else seconds, task.incumbent.cost
        fits = abs(annealing.restart() - before) <= _MISFIT * task.excess
        share = max(POLISH_SHARE, annealing.backlog) if fits and annealing.has_families else _MOST_POLISH
        polish = seconds * min(share, _MOST_POLISH)
        _anneal(annealing, task, watch, go_on, seconds - max(polish, min(3 * task.pricer.seconds, seconds / 2)))
        if is_last or not (fits or task.incumbent.cost < before):
            yield np.inf
            return
        excess = np.inf
        while go_on() and task.excess < (1 - _QUICK_GAIN) * excess:
            excess = task.excess
            yield watch.elapsed + max(polish, _SHORTEST_POLISH)
        is_last, seconds = watch.left < _LAST_GROWTH * seconds, _GROWTH * seconds


def _anneal(
    annealing: Annealing, task: ChoiceTask, watch: Stopwatch, go_on: Callable[[], bool], seconds: float
) -> None:
    began = offered = watch.elapsed
    annealing.advance(1.0, _FIRST_ROUND)
    pace = _FIRST_ROUND * annealing.threads / max(watch.elapsed - began, 1e-6)
    first = _first_progress(pace * seconds / task.choices.size)
    iterations, timing = _FIRST_ROUND, task.pricer.seconds
    while go_on() and (now := watch.elapsed) < began + seconds:
        annealing.advance(first + (1 - first) * (now - began) / seconds, iterations)
        took = max(watch.elapsed - now, 1e-6)
        iterations = 1 + int(iterations * min(min(_ROUND_SECONDS, seconds / 50) / took, 2.0))
        if now > offered + max(_OFFER_PAUSE * timing, 1.0):
            task.incumbent.offer(annealing.plan())
            offered, timing = watch.elapsed, watch.elapsed - now - took
    if not watch.halt.is_set():
        task.incumbent.offer(annealing.plan())


def anneal_for_iterations(annealing: Annealing, task: ChoiceTask, kicks: int) -> Iterator[None]:
    """One annealing that takes about as long as so many kicks of the local search. Yields between rounds."""
    each = _ITERATIONS_A_KICK * kicks // annealing.threads + 1
    rounds = max(each // _ROUND_ITERATIONS, min(each, 50))
    annealing.restart()
    first = _first_progress(_ITERATIONS_A_KICK * kicks / task.choices.size)
    for progress in np.linspace(first, 1, rounds + 1)[1:].tolist():
        annealing.advance(progress, each // rounds)
        yield
    task.incumbent.offer(annealing.plan())


def _first_progress(iterations_a_task: float) -> float:
    """An annealing that has no time to rebuild the plan must not melt it, and so begins part of the way through."""
    return float(np.interp(iterations_a_task, (_QUENCH, _WHOLE), (0.85, 0.0)))
