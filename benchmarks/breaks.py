"""What the tie rule, `min_run` and `pause` add to the timing of one made-up sequence, in processor time.

python -m benchmarks.breaks
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import duewise as dw
from benchmarks.markdown import print_table, seconds
from duewise.model.problem import instance_of
from duewise.timing.machine import Machine
from duewise.timing.timer import Timer


def shop(size: int, load: float, **rules: Any) -> dw.Problem:
    """Orders of up to 4 hours, each on time for a whole day, in a 40-hour week with a lunch break."""
    random = np.random.default_rng(1)
    duration = random.integers(15, 240, size) / 60
    days = [day for day in range(int(duration.sum() / load * 0.3) + 30) if day % 7 < 5]
    calendar = [(24 * day + opens, 24 * day + opens + 4) for day in days for opens in (8, 13)]
    due = 24 * np.ceil((np.cumsum(duration) / load + random.normal(0, 6, size)) * 168 / 40 / 24)
    cost = dw.costs.DueDate(due, random.integers(1, 5, size), random.integers(1, 9, size), due_from=due - 24)
    return dw.Problem(duration=duration, cost=cost, calendar=calendar, step=1 / 60, **rules)


def fastest(call: Callable[[], object]) -> str:
    times = []
    for _ in range(4):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return seconds(min(times))


def rows() -> Iterator[list[object]]:
    yield ["Orders", "Cost clock", "Rule", "Pricing the sequence", "`schedule`, with the tie rule"]
    rules: dict[str, dict[str, Any]] = {"none": {}, "`min_run` 30 min": {"min_run": 0.5}, "no pause": {"pause": False}}
    for size in (100, 10_000):
        for clock in ("wall", "working"):
            for name, rule in rules.items():
                problem = shop(size, 0.7, cost_clock=clock, **rule)
                price = partial(Timer(Machine.of(instance_of(problem)).frame).price, np.arange(size))
                yield [f"{size:,}", clock, name, fastest(price), fastest(partial(dw.schedule, problem))]


if __name__ == "__main__":
    print_table(rows())
