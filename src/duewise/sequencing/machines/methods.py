"""The search behind each method's name, for machines that share work."""

import sys

import numpy as np

from duewise.sequencing.classic.beam import beam_search
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.machines.iterated import Iterated
from duewise.sequencing.machines.local_search import Method
from duewise.sequencing.machines.restarts import search_whole
from duewise.sequencing.machines.starts import ListScheduler
from duewise.sequencing.machines.tabu import Tabu
from duewise.sequencing.machines.task import ChoiceTask
from duewise.sequencing.machines.windows import search_windows
from duewise.sequencing.task import Search

_MOST_TASKS, _MOST_MODES = 260, 2500  # beyond either, a plant is searched a window at a time


def is_large(choices: Choices) -> bool:
    return choices.size > _MOST_TASKS or len(choices.task) > _MOST_MODES


def searches(task: ChoiceTask, method: str, seed: int, workers: int, iterations: int | None) -> list[Search]:
    """One search for each worker that the method can use. They share the iterations."""
    if method == "dispatch":
        return []
    if method == "beam":
        lists = ListScheduler(task.choices, task.targets)
        costs = {task.incumbent.offer(lists.plan(tasks)): tasks for tasks in lists.lists()}
        levels = iterations or sys.maxsize
        return [beam_search(costs[min(costs)], lambda tasks: task.incumbent.offer(lists.plan(tasks)), levels)]
    local: Method = Tabu if method == "tabu" else Iterated
    shares = (sys.maxsize if iterations is None else len(range(at, iterations, workers)) for at in range(workers))
    search = search_windows if is_large(task.choices) else search_whole
    return [search(task, local, np.random.default_rng([seed, at]), share) for at, share in enumerate(shares)]
