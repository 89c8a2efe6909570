"""Times `schedule` beside other solvers, through the public call: `python -m benchmarks.timing [SECTION ...]`."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import duewise as dw
from benchmarks import peers
from benchmarks.copies import changed
from benchmarks.markdown import print_table, seconds
from duewise.model.problem import instance_of

SHAPES = ("small blocks", "one block")
Rows = Iterator[list[object]]


def best_time(run: Callable[..., Any], repeats: int = 5, prepare: Callable[[], Any] = tuple) -> tuple[float, Any]:
    """The fastest of some runs, and a result. `prepare` makes each run's arguments, off the clock."""
    times = []
    for _ in range(repeats):
        arguments = prepare()
        began = time.perf_counter()
        result = run(*arguments)
        times.append(time.perf_counter() - began)
    return min(times), result


def made_up(size: int, shape: str, power: float = 1, symmetric: bool = False, **rules: Any) -> dw.Problem:
    rng = np.random.default_rng(size)
    duration = rng.uniform(1, 10, size)
    work, early, late = np.cumsum(duration), rng.uniform(1, 10, size), rng.uniform(1, 10, size)
    due = {
        "small blocks": 1.5 * work + rng.uniform(-15, 15, size),
        "one block": work[-1] * rng.uniform(0.9, 1.1, size),
        "crowded": 1.02 * work + rng.uniform(-200, 200, size),
        "ramp": 2 * work[-1] - work,
        "zigzag": work + work[-1] + (np.arange(size) % 2 * 2 - 1) * (work[-1] - work),
    }[shape]
    cost = dw.costs.DueDate(due, early, early if symmetric else late, early_power=power, late_power=power)
    return dw.Problem(duration=duration, cost=cost, **rules)


def ours(problem: dw.Problem, repeats: int = 7, **options: Any) -> tuple[float, float]:
    """Each run gets a problem that has never been solved, so nothing prepared is reused."""
    return best_time(lambda fresh: dw.schedule(fresh, **options).cost, repeats, lambda: (changed(problem),))


def counted(problem: dw.Problem) -> tuple[dw.Problem, list[int]]:
    """The same problem with a Vectorized cost, and the list of its calls' sizes."""
    cost: Any = problem.cost
    sizes: list[int] = []

    def function(end: Any, index: Any) -> Any:
        sizes.append(len(end))
        lateness = end - cost.due[index]
        return np.where(lateness > 0, cost.late[index], cost.early[index]) * np.abs(lateness) ** cost.late_power[0]

    return dw.Problem(duration=problem.duration, cost=dw.costs.Vectorized(function)), sizes


def versus(work: str, shape: str, own: tuple[float, float], peer: str, theirs: tuple[float, float]) -> list[object]:
    difference = f"{(own[1] - theirs[1]) / theirs[1]:.0e}"
    return [work, shape, seconds(own[0]), peer, seconds(theirs[0]), f"{theirs[0] / own[0]:.3g}", difference]


def against_peers() -> Rows:
    yield ["Work", "Shape", "duewise", "Peer", "Its time", "Times faster", "Cost difference"]
    for shape in SHAPES:
        problem = made_up(10_000, shape)
        theirs = best_time(peers.highs, 3, lambda p=problem: (peers.highs_model(p, np.arange(len(p))),))
        yield versus("linear, 10,000", shape, ours(problem, 25), "HiGHS", theirs)
    for shape in SHAPES:
        problem, rng = made_up(50, shape), np.random.default_rng(0)
        sequences = [np.argsort(np.arange(50) + rng.normal(0, 2, 50)) for _ in range(200)]
        models = [peers.highs_model(problem, sequence) for sequence in sequences]
        own = best_time(lambda p=problem, s=sequences: sum(dw.schedule(p, one).cost for one in s), 15)
        theirs = best_time(lambda m=models: sum(map(peers.highs, m)), 3)
        yield versus("linear, 50, new sequences", shape, (own[0] / 200, own[1]), "HiGHS", (theirs[0] / 200, theirs[1]))
    for shape in SHAPES:
        problem = made_up(1_000_000, shape, 2, symmetric=True)
        theirs = best_time(lambda p=problem: peers.isotonic(p.duration, p.cost.due, p.cost.late)[0], 15)
        yield versus("quadratic, 1,000,000", shape, ours(problem, 15), "SciPy", theirs)
        yield [
            *versus("linear, 1,000,000", shape, ours(made_up(1_000_000, shape)), "SciPy, quadratic", theirs)[:-1],
            "",
        ]
    for shape in SHAPES:
        problem = made_up(10_000, shape, 1.5)
        vectorized, sizes = counted(problem)
        own = ours(vectorized, 5)
        unit = dw.schedule(problem).tardiness.mean()
        theirs = best_time(lambda p=problem, u=unit: peers.clarabel(p, 1.5, 1.5, u)[0], 1)
        yield versus(f"power 1.5, 10,000 ({len(sizes) // 5} calls)", shape, own, "Clarabel", theirs)


def curved_forms(problem: dw.Problem, early_power: float, late_power: float) -> dict[str, Any]:
    """One cost in three forms, each as a function that makes it anew."""
    cost: Any = problem.cost
    due, early, late = cost.due, cost.early, cost.late
    texts = [f"{a}*E^{early_power} + {b}*T^{late_power}" for a, b in zip(early.tolist(), late.tolist(), strict=True)]

    def function(end: Any, index: Any) -> Any:
        lateness = end - due[index]
        earliness, tardiness = np.maximum(-lateness, 0), np.maximum(lateness, 0)
        return early[index] * earliness**early_power + late[index] * tardiness**late_power

    return {
        "built in": lambda: dw.costs.DueDate(due, early, late, early_power=early_power, late_power=late_power),
        "formula": lambda: dw.costs.Formula(texts, due),
        "function": lambda: function,
    }


def with_function(duration: Any, function: Callable[..., Any]) -> tuple[float, float, float]:
    """The time and cost of the best of some runs, and the share of that time spent outside the function."""
    runs, inside = [], []

    def clocked(end: Any, index: Any) -> Any:
        began = time.perf_counter()
        cost = function(end, index)
        inside.append(time.perf_counter() - began)
        return cost

    for _ in range(7):
        inside.clear()
        whole, cost = ours(dw.Problem(duration=duration, cost=dw.costs.Vectorized(clocked)), 1)
        runs.append((whole, cost, 1 - sum(inside) / whole))
    return min(runs)


def curved() -> Rows:
    yield ["Powers", "Shape", "Form", "duewise", "Clarabel", "Times faster", "Cost difference", "Outside the function"]
    for powers in ((2, 2), (1, 1.5), (1.2, 2.7)):
        for shape in ("small blocks", "crowded", "one block"):
            base = made_up(10_000, shape)
            forms = curved_forms(base, *powers)
            problem = dw.Problem(duration=base.duration, cost=forms["built in"]())
            unit = dw.schedule(problem).tardiness.mean()
            theirs = best_time(lambda p=problem, u=unit, k=powers: peers.clarabel(p, *k, u)[0], 1)
            for form, make in forms.items():
                if form == "function":
                    *own, share = with_function(base.duration, make())
                else:
                    own = min(ours(dw.Problem(duration=base.duration, cost=make()), 1) for _ in range(7))
                row = versus("{} and {}".format(*powers), shape, tuple(own), form, theirs)
                yield [*row[:2], form, row[2], *row[4:], f"{share:.0%}" if form == "function" else ""]


def short_curved() -> Rows:
    yield ["Powers 1 and 1.5, 50 orders, new sequences", "Form", "Each"]
    for shape in SHAPES:
        base, rng = made_up(50, shape), np.random.default_rng(0)
        sequences = [np.argsort(np.arange(50) + rng.normal(0, 2, 50)) for _ in range(50)]
        for form, make in curved_forms(base, 1, 1.5).items():
            cost = dw.costs.Vectorized(make()) if form == "function" else make()
            problem = dw.Problem(duration=base.duration, cost=cost)
            spent = best_time(lambda p=problem, s=sequences: [dw.schedule(p, one) for one in s], 5)[0]
            yield [shape, form, seconds(spent / len(sequences))]


def growth() -> Rows:
    yield ["Costs", "Shape", "100,000", "1,000,000", "Growth", "Bytes an order"]
    for name, power in (("linear", 1), ("quadratic", 2), ("power 1.5", 1.5)):
        for shape in (*SHAPES, "ramp", "zigzag"):
            small, large = (made_up(size, shape, power, symmetric=power == 2) for size in (100_000, 1_000_000))
            times = [ours(problem, 5)[0] for problem in (small, large)]
            tracemalloc.start()  # Numba allocates through Python's allocator, so this sees the kernels too
            dw.schedule(small)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield [name, shape, *map(seconds, times), f"{times[1] / times[0]:.1f}", round(peak / len(small))]


def blocks() -> Rows:
    yield ["Power 1.5", "Orders", "blocks", "Its evaluations", "auto", "Its evaluations"]
    for shape in SHAPES:
        for size in (100, 1000):
            problem = made_up(size, shape, 1.5)
            row: list[object] = [shape, f"{size:,}"]
            for method in ("blocks", "auto"):
                calls = [0]

                def tallied(function: Callable[[float], float], calls: list[int] = calls) -> Callable[[float], float]:
                    return lambda end: (calls.__setitem__(0, calls[0] + 1), function(end))[1]

                functions = [tallied(instance_of(problem).cost.scalar(order)) for order in range(size)]
                dw.schedule(dw.Problem(duration=problem.duration, cost=dw.costs.PerOrder(functions)), method=method)
                row += [seconds(ours(problem, 1 if method == "blocks" else 5, method=method)[0]), f"{calls[0]:,}"]
            yield row


def calendars() -> Rows:
    yield ["Orders", "Load", "Data in", "duewise", "HiGHS, no calendar or fees", "Ratio"]
    for size in (1000, 10_000):
        days = np.array([day for day in range(int(size * 0.5)) if day % 7 < 5]) * 1440
        shifts = (days[:, None, None] + [[360, 720], [780, 1320]]).reshape(-1, 2)
        for load in (0.7, 1.1):
            for unit, ticks in (("minutes", 1), ("seconds", 60)):
                rng = np.random.default_rng(0)
                span = size * 0.365 * 1440 * ticks
                duration = np.round(rng.uniform(0.2, 1.8, size) * load * span * (15 * 5 / 168) / size)
                due = np.round(np.linspace(0, span, size) + rng.uniform(0, 4000 * ticks, size))
                rates = (due, rng.uniform(1, 5, size) / ticks, rng.uniform(1, 10, size) / ticks)
                plain = dw.Problem(duration=duration, cost=dw.costs.DueDate(*rates))
                cost = dw.costs.DueDate(*rates, late_fee=rng.uniform(0, 3000, size))
                own = ours(dw.Problem(duration=duration, cost=cost, calendar=shifts * ticks, step=ticks), 3)[0]
                theirs = best_time(peers.highs, 3, lambda p=plain: (peers.highs_model(p, np.arange(len(p))),))[0]
                yield [f"{size:,}", f"{load:.0%}", unit, seconds(own), seconds(theirs), f"{own / theirs:.2f}"]


def command() -> Rows:
    yield ["Command", "Time"]
    with tempfile.TemporaryDirectory() as name:
        folder, problem = Path(name), made_up(100, "small blocks")
        cost: Any = problem.cost
        table = np.c_[problem.duration, cost.due, cost.early, cost.late]
        np.savetxt(folder / "orders.csv", table, "%.2f", ",", header="duration,due,early_cost,late_cost", comments="")
        kernel = "import numba, numpy\n@numba.njit(cache=True)\ndef f(x):\n    return x.sum()\nf(numpy.ones(3))\n"
        (folder / "kernel.py").write_text(kernel, encoding="utf-8")

        def run(*arguments: str) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
            subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True)

        schedule = ("-m", "duewise", "schedule", "orders.csv")
        yield ["`duewise schedule`, 100 orders, first run ever", seconds(best_time(lambda: run(*schedule), 1)[0])]
        yield ["`duewise schedule`, 100 orders", seconds(best_time(lambda: run(*schedule), 7)[0])]
        yield ["a script that calls one cached kernel", seconds(best_time(lambda: run("kernel.py"), 7)[0])]


if __name__ == "__main__":
    sections = {
        section.__name__: section
        for section in (against_peers, curved, short_curved, growth, blocks, calendars, command)
    }
    for chosen in sys.argv[1:] or sections:
        print_table(sections[chosen]())
