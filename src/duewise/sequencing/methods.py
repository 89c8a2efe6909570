"""The search behind each method's name."""

import sys

import numpy as np

from duewise.sequencing.classic.beam import beam_search
from duewise.sequencing.classic.tabu import Tabu
from duewise.sequencing.large.sweeps import Sweeps
from duewise.sequencing.local.common_due import has_common_due_date, search_sides
from duewise.sequencing.local.iterated import Iterated
from duewise.sequencing.local.local_search import Method
from duewise.sequencing.local.restarts import search_whole
from duewise.sequencing.task import Search, Task

MOST_WHOLE = 220  # longer sequences are searched a window at a time


def searches(task: Task, method: str, seed: int, workers: int, iterations: int | None) -> list[Search]:
    """One search for each worker that the method can use. They share the iterations."""
    if method == "dispatch" or len(task.frame) < 2:
        return []
    if method == "beam":
        return [beam_search(task.best.sequence, task.incumbent.offer, iterations or sys.maxsize)]
    team = []
    for worker in range(workers):
        rng = np.random.default_rng([seed, worker])
        share = sys.maxsize if iterations is None else (iterations + workers - 1 - worker) // workers
        local: Method = Tabu if method == "tabu" else Iterated
        if method == "auto" and has_common_due_date(task.frame):
            team.append(search_sides(task, rng, share))
        elif len(task.frame) <= MOST_WHOLE:
            team.append(search_whole(task, local, rng, share))
        else:
            team.append(Sweeps(task, local, rng, share).search(worker / workers))
    return team
