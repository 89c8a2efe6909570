"""A quick proof that several machines cannot keep their deadlines: there is more work than time.

Each machine's time is weighted by its speed. For each deadline, the tasks that must end by then need at least the sum
of their least weighted durations. It takes one pass over the modes for each machine.
"""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.machines.choices import Choices


class Shortage(NamedTuple):
    tasks: Ints  # by deadline
    shortfall: float  # on every machine


def find_shortage(choices: Choices) -> Shortage | None:
    frames, machine = choices.frames, choices.machine
    duration = np.concatenate([frame.duration for frame in frames])
    speed = np.bincount(machine, choices.least_by_task(duration)[choices.task]) / (
        np.bincount(machine, duration) + 1e-300
    )
    deadline = np.concatenate([choices.pooled(at, frame.latest) for at, frame in enumerate(frames)])
    tasks = np.argsort(-choices.least_by_task(-deadline), kind="stable")
    needed, room = np.cumsum(choices.least_by_task(duration * speed[machine])[tasks]), np.zeros(len(tasks))
    for at in np.flatnonzero(speed).tolist():
        latest = np.zeros(len(tasks))
        latest[choices.tasks_of(at)] = frames[at].latest - frames[at].start + frames[at].slack
        room += speed[at] * np.maximum.accumulate(np.maximum(latest[tasks], 0.0))
    last = int(np.argmax(needed - room))
    if needed[last] * (1 - 1e-9) <= room[last]:
        return None
    return Shortage(tasks[: last + 1], float(needed[last] - room[last]) / float(speed.sum()))
