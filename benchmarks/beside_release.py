"""Timing and search speed on made-up orders, beside release 1.0: `python -m benchmarks.beside_release CHECKOUT_OF_1.0`.

Each checkout runs this file in a process of its own, by turns, with this Python and its libraries. A figure is the
least processor time of several runs, after one that compiles. The searches have one worker and no proof.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import duewise as dw
from benchmarks.made_up import shop
from benchmarks.markdown import print_table, seconds

ROOT = Path(__file__).parents[1]
ITERATIONS = {"search, 100, linear": 4000, "search, 100, late only": 12_000, "search, 100, shop": 400}
Case = tuple[str, Callable[[], float], int]  # its name, a call that gives a cost, and how many calls to time together


def linear_maker(size: int, **rules: object) -> Callable[[], dw.Problem]:
    rng = np.random.default_rng(size)
    duration, early, late = rng.uniform(1, 10, (3, size))
    due = 1.5 * np.cumsum(duration) + rng.uniform(-15, 15, size)
    return lambda: dw.Problem(duration=duration, cost=dw.costs.DueDate(due, early, late), **rules)


def calendar_maker(size: int, load: float, cost_clock: str = "wall") -> Callable[[], dw.Problem]:
    """Two shifts on weekdays, in minutes. Each order is on time for a whole day, and has a fee if it is late."""
    rng = np.random.default_rng(size)
    duration = rng.integers(15, 240, size)
    days = 1440 * np.array([day for day in range(int(size * 0.3 / load) + 30) if day % 7 < 5])
    shifts = (days[:, None, None] + [[360, 720], [780, 1320]]).reshape(-1, 2)
    day = days[np.maximum(np.cumsum(duration) / load / 900 + rng.normal(1, 0.5, size), 0).astype(int)]
    early, late, fee = rng.uniform(1, 5, size), rng.uniform(1, 10, size), rng.uniform(0, 3000, size)
    cost = dw.costs.DueDate(day + 1440, early, late, due_from=day, late_fee=fee)
    return partial(dw.Problem, duration=duration, cost=cost, calendar=shifts, cost_clock=cost_clock, step=1)


def crowd(has_early: bool) -> dw.Problem:
    rng = np.random.default_rng(1)
    duration, (early, late) = rng.integers(1, 101, 100), rng.integers(1, 11, (2, 100))
    due = np.rint(duration.sum() * rng.uniform(0.3, 0.9, 100))
    return dw.Problem(duration=duration, cost=dw.costs.DueDate(due, early * has_early, late))


def timings() -> Iterator[Case]:
    def again(problem: dw.Problem, sequence: np.ndarray) -> float:
        return dw.schedule(problem, sequence).cost

    def anew(make: Callable[[], dw.Problem]) -> float:
        plan = dw.schedule(make(), workers=1)
        assert len(plan.start)  # it is worked out when first read
        return plan.cost

    for size in (50, 10_000):
        make, swapped = linear_maker(size), np.arange(size).reshape(-1, 2)[:, ::-1].ravel()
        yield f"linear, {size:,}, again", partial(again, make(), swapped), 50_000 // size
        yield f"linear, {size:,}, a new problem and its starts", partial(anew, make), 5 + 5000 // size
    machines = linear_maker(10_000, machine=np.arange(10_000) // 10)()
    yield "linear, 1,000 machines of 10", lambda: dw.schedule(machines, workers=1).cost, 1
    for load, clock in ((0.7, "wall"), (1.1, "wall"), (0.7, "working")):
        name = f"calendar with fees, 10,000, {load:.0%} load, {clock} clock"
        yield name, partial(anew, calendar_maker(10_000, load, clock)), 1


def searches() -> Iterator[Case]:
    def search(problem: dw.Problem, iterations: int) -> float:
        with mock.patch("duewise.solve.machine_search.prove", lambda *_: iter(())):
            plan = dw.optimize(problem, iterations=iterations, workers=1)
        assert plan.status == "feasible", "a search that is proved optimal stops before its last iteration"
        return plan.cost

    for (name, iterations), problem in zip(ITERATIONS.items(), (crowd(True), crowd(False), shop(0)), strict=True):
        yield name, partial(search, problem, iterations), 1


def measure() -> dict[str, tuple[float, float]]:
    """Each case's seconds a call, and its cost."""
    results = {}
    for cases, repeats in ((timings(), 5), (searches(), 1)):
        for name, call, calls in cases:
            cost, times = call(), []
            for _ in range(repeats):
                began = time.process_time()
                for _ in range(calls):
                    call()
                times.append((time.process_time() - began) / calls)
            results[name] = (min(times), cost)
    return results


def measure_in(checkout: Path) -> dict[str, list[float]]:
    script = "import json, benchmarks.beside_release as b; print(json.dumps(b.measure()))"
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, help="a checkout of release 1.0")
    parser.add_argument("--turns", type=int, default=3, help="how many processes of each")
    options = parser.parse_args()
    if not (options.old / "src" / "duewise").is_dir():
        parser.error(f"{options.old} has no src/duewise")
    checkouts = (options.old.resolve(), ROOT)
    turns = [[measure_in(checkout) for checkout in checkouts] for _ in range(options.turns)]
    rows = [("Work, orders", "1.0", "Now", "Ratio of times", "Cost difference")]
    for name in turns[0][0]:
        (old, old_cost), (new, new_cost) = (min(turn[name] for turn in side) for side in zip(*turns, strict=True))
        shown = (f"{ITERATIONS[name] / t:,.0f} a second" if name in ITERATIONS else seconds(t) for t in (old, new))
        rows.append((name, *shown, f"{new / old:.2f}", f"{(new_cost - old_cost) / old_cost:.0e}"))
    print_table(rows)


if __name__ == "__main__":
    main()
