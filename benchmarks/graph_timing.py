"""Timing of orders with steps, beside HiGHS. All shops are made up.

python -m benchmarks.graph_timing [straight] [other]
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import duewise as dw
from benchmarks.markdown import print_table
from duewise.model.arrays import Ints
from duewise.model.problem import instance_of

STEPS, MACHINES = 5, 20
SHAPES = ("loose", "crowded", "overloaded", "one block")


def made_up(size: int, shape: str, fee: float = 0, power: float = 1, **rules: Any) -> tuple[dw.Problem, Ints]:
    """Orders of five steps on 20 machines, with waiting costs, and a sequence in which they flow through the shop."""
    rng, orders = np.random.default_rng(0), size // STEPS
    machine = np.argsort(rng.random((orders, MACHINES)), axis=1)[:, :STEPS].ravel()
    order, operation = np.divmod(np.arange(size), STEPS)
    duration = rng.integers(1, 20, size)
    sequence = np.argsort(order + (2 * operation + rng.random(size)) * MACHINES / STEPS)
    shop = {"duration": duration, "ids": order, "operation": operation, "machine": machine.astype(str).tolist()}
    makespan = dw.schedule(dw.Problem(cost=dw.costs.DueDate(0), **shop), sequence).end.max()
    pace, noise = np.linspace(0, makespan, orders), rng.uniform(-1, 1, orders)
    due = {
        "loose": 1.5 * pace + 100 + 50 * noise,
        "crowded": 1.02 * pace + 200 * noise,
        "overloaded": 0.8 * pace + 200 * noise,
        "one block": makespan * (1 + 0.1 * noise),
    }[shape].round()
    early, late = rng.integers(1, 6, orders)[order], rng.integers(1, 9, orders)[order]
    cost = dw.costs.DueDate(due[order], early, late, late_fee=fee, late_power=power)
    return dw.Problem(cost=cost, wait_cost=rng.integers(0, 3, size), **shop, **rules), sequence


def highs(problem: dw.Problem, sequence: Ints) -> tuple[float, float]:
    """The seconds that HiGHS takes once its model is built, and the least cost."""
    instance, size = instance_of(problem), len(problem)
    cost: Any = instance.cost
    assert instance.precedence is not None
    before, after, _, wait_cost = instance.precedence
    lanes = [rows[own] for _, rows, own in instance.lanes(sequence)]
    tail, head = (
        np.concatenate([before, *(own[:-1] for own in lanes)]),
        np.concatenate([after, *(own[1:] for own in lanes)]),
    )
    eye, dated, duration = sparse.eye_array(size, format="csr"), np.flatnonzero(cost.late), problem.duration
    misses = sparse.eye_array(len(dated))
    model = {
        "c": np.concatenate([wait_cost @ (eye[after] - eye[before]), cost.early[dated], cost.late[dated]]),
        "A_ub": sparse.hstack([eye[tail] - eye[head], sparse.csr_array((len(tail), 2 * len(dated)))], format="csc"),
        "b_ub": -duration[head],
        "A_eq": sparse.hstack([eye[dated], misses, -misses], format="csc"),
        "b_eq": cost.due[dated],
        "bounds": np.c_[np.append(duration, np.zeros(2 * len(dated))), np.full(size + 2 * len(dated), np.inf)],
    }
    seconds, result = _timed(partial(linprog, **model))
    return seconds, result.fun - wait_cost @ duration[after]


def _timed(run: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    result = run()
    return time.process_time() - began, result


def ours(problem: dw.Problem, sequence: Ints, repeats: int) -> tuple[float, Any]:
    """The whole call of `schedule`, with nothing kept from the call before."""
    runs = []
    for _ in range(repeats):
        instance_of(problem).prepared.clear()
        runs.append(_timed(partial(dw.schedule, problem, sequence)))
    return min(runs, key=lambda run: run[0])


def straight() -> Iterator[list[str]]:
    yield ["Shape", "10,000 steps", "HiGHS", "Times faster", "Cost difference", "100,000 steps", "Times as long"]
    for shape in SHAPES:
        shop = made_up(10_000, shape)
        (seconds, plan), (theirs, least) = ours(*shop, 5), highs(*shop)
        large = ours(*made_up(100_000, shape), 3)[0]
        against = [f"{theirs:.2f} s", f"{theirs / seconds:.0f}", f"{abs(plan.cost / least - 1):.0e}"]
        yield [shape, f"{1e3 * seconds:.1f} ms", *against, f"{1e3 * large:.0f} ms", f"{large / seconds:.0f}"]


def other() -> Iterator[list[str]]:
    yield ["Costs", "Steps", "Shape", "Time", "Status", "Cost"]
    shifts = {"calendar": [(240 * day, 240 * day + 160) for day in range(2000)]}
    for name, rules in (
        ("late power 1.5", {"power": 1.5}),
        ("fees", {"fee": 50}),
        ("fees, shifts", {"fee": 50} | shifts),
    ):
        for size in (200, 10_000):
            for shape in ("loose", "crowded"):
                seconds, plan = ours(*made_up(size, shape, **rules), 2 if size < 1000 else 1)
                yield [name, f"{size:,}", shape, f"{1e3 * seconds:,.0f} ms", plan.status, f"{plan.cost:,.0f}"]


if __name__ == "__main__":
    for table in sys.argv[1:] or ("straight", "other"):
        print_table({"straight": straight, "other": other}[table]())
