"""Measures `optimize` on orders with several steps: `python -m benchmarks.steps FOLDER`."""

import resource
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import duewise as dw
from benchmarks import shops
from benchmarks.instances import Reference, plant_references
from benchmarks.journal import Journal
from benchmarks.markdown import print_table
from benchmarks.options import parser_for
from benchmarks.search import WORKERS, Rows, run

_SECONDS = 10
_SMALL, _END_TO_END = 40, 82  # made-up shops; so many of them have 2,000 steps
_MADE_UP: dict[str, Callable[[int, int], dw.Problem]] = {"workshop": shops.workshop, "job shop": shops.job_shop}
_SAMPLE = ["la03_f1.3", "la18_f1.3", "la23_f1.3", "la28_f1.3", "la33_f1.3", "la38_f1.3"]
_SAMPLE += ["tight-equal_test1_10x5", "loose-tard_test1_10x10", "loose-equal_test1_15x5", "tight-tard_test1_15x10"]
_SAMPLE += ["loose-tard_test1_20x2", "tight-equal_test1_20x10"]


def run_cp_sat(problem: dw.Problem, seconds: float, workers: int = WORKERS) -> dict[str, Any]:
    """It is given the plan of the dispatch rules as a hint, and that time is not counted."""
    from benchmarks import cp_sat_steps

    start, bound = cp_sat_steps.solve(problem, seconds, workers, dw.optimize(problem, method="dispatch", workers=1))
    verdict = dw.check(problem, start)
    assert verdict.feasible, verdict.violations
    return {"cost": verdict.cost, "bound": bound}


def run_made_up(kind: str, orders: int, machines: int, seconds: float, method: str) -> dict[str, Any]:
    result = run(_MADE_UP[kind](orders, machines), seconds, method)
    return result | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def first_plan(problem: dw.Problem) -> float:
    """The seconds until `optimize`, told to stop at its first plan, has returned it."""
    began = time.perf_counter()
    plan = dw.optimize(problem, workers=WORKERS, progress=lambda progress: progress.cost is not None)
    took = time.perf_counter() - began
    assert dw.check(problem, plan).feasible
    return took


class Bench:
    def __init__(self, folder: Path, journal: Journal, every: int) -> None:
        self.folder, self.journal, self.every = folder, journal, every
        self.references = [reference for name in ("jit", "la") for reference in plant_references(folder, name)]

    def cost(self, reference: Reference, method: str = "auto") -> float:
        problem, optimum = shops.load(self.folder, reference), reference.value if reference.optimal else None
        solve = partial(run_cp_sat, problem, _SECONDS)
        if method != "CP-SAT":
            solve = partial(run, problem, _SECONDS, method, optimum)
        result = self.journal.result(f"{reference.name} {method}", solve)
        assert (result["bound"] or 0) <= reference.value + 1e-6, f"a bound above a known plan: {reference.name}"
        assert optimum is None or result["cost"] >= optimum - 1e-6, f"a cost below the optimum: {reference.name}"
        return result["cost"]

    def quality(self, groups: dict[str, list[Reference]]) -> Rows:
        yield [
            "Set, 10 s each",
            "Run",
            "Mean gap to published",
            "At or below it",
            "Worst",
            "Mean gap to value",
            "At or below it",
        ]
        for name, chosen in groups.items():
            if chosen:
                costs = np.array([self.cost(reference) for reference in chosen])
                published, value = (costs / [getattr(r, key) for r in chosen] - 1 for key in ("published", "value"))
                figures = [f"{published.mean():.2%}", (published < 1e-9).sum(), f"{published.max():.2%}"]
                yield [name, len(chosen), *figures, f"{value.mean():.2%}", (value < 1e-9).sum()]

    def jit(self) -> Rows:
        chosen = [reference for reference in self.references if reference.set == "jit"][:: self.every]
        by_size = {f"jit, {orders} orders": [r for r in chosen if f"_{orders}x" in r.name] for orders in (10, 15, 20)}
        return self.quality(by_size | {"jit, all": chosen})

    def la(self) -> Rows:
        chosen = [reference for reference in self.references if reference.set == "la"][:: self.every]
        ten = [r for r in chosen if int(r.name[2:4]) in (*range(1, 6), *range(16, 21))]
        return self.quality({"la, 10 orders": ten, "la, more": [r for r in chosen if r not in ten], "la, all": chosen})

    def methods(self) -> Rows:
        methods = ("auto", "tabu", "dispatch", "CP-SAT")
        yield ["Mean gap to value, 10 s each", "Run", *methods]
        for name in ("jit", "la"):
            chosen = [r for r in self.references if r.set == name and r.name in _SAMPLE][:: self.every]
            gaps = ([self.cost(r, method) / r.value - 1 for r in chosen] for method in methods)
            yield [name, len(chosen), *(f"{np.mean(each):.1%}" for each in gaps)]

    def optimum(self, seed: int) -> float:
        """Of a small shop, as CP-SAT proves it."""
        result = self.journal.result(
            f"small {seed} CP-SAT", lambda: run_cp_sat(shops.of_rows(shops.small_rows(seed)), 600, 1)
        )
        assert result["bound"] >= result["cost"] - 1e-6, f"CP-SAT has not proved shop {seed}"
        return result["cost"]

    def small(self) -> Rows:
        yield ["7 orders, 2 s each", "CP-SAT's optimum reached", "Mean gap", "Mean time to reach it"]
        optima, results = [], []
        for seed in range(_SMALL)[:: self.every]:
            optima.append(self.optimum(seed))
            solve = partial(run, shops.of_rows(shops.small_rows(seed)), 2, optimum=optima[-1])
            results.append(self.journal.result(f"small {seed}", solve))
        gaps = np.array([result["cost"] for result in results]) / optima - 1
        assert gaps.min() > -1e-9, "a cost below the optimum"
        seconds = np.mean([result["seconds"] for result in results])
        yield [len(gaps), (gaps < 1e-9).sum(), f"{gaps.mean():.2%}", f"{seconds:.2f} s"]

    def long(self) -> Rows:
        yield ["Steps, laid end to end", "Limit", "Above the sum of the optima"]
        seeds, seconds = range(_END_TO_END // self.every), 30 / self.every
        problem, optimum = shops.end_to_end(seeds), sum(map(self.optimum, seeds))
        cost = self.journal.result(f"long {len(seeds)}", partial(run, problem, seconds, optimum=optimum))["cost"]
        steps = sum(len({row[:2] for row in shops.small_rows(seed)}) for seed in seeds)
        yield [f"{steps:,}", f"{seconds:g} s", f"{cost / optimum - 1:.2%}"]

    def made_up(self, kind: str, orders: int, machines: int, seconds: float, method: str = "auto") -> dict[str, Any]:
        solve = partial(run_made_up, kind, orders, machines, seconds, method)
        return self.journal.result(f"{kind} {orders} {machines} {seconds} {method}", solve)

    def workshops(self) -> Rows:
        yield ["Orders", "Machines", "Cost at 30 s", "Above that: at 10 s", "at 2 s", "dispatch"]
        for size in [(40, 8), (150, 12), (600, 24)][:: self.every]:
            best = self.made_up("workshop", *size, 30)["cost"]
            others = (self.made_up("workshop", *size, *how)["cost"] for how in ((10,), (2,), (10, "dispatch")))
            yield [*size, f"{best:,.0f}", *(f"{cost / best - 1:.1%}" for cost in others)]

    def large(self) -> Rows:
        yield ["10,000 steps, 50 machines", "First plan", "Cost at 300 s", "Above that: at 5 s", "at 60 s", "Memory"]
        size = 2500, 50
        for kind, make in _MADE_UP.items():
            first = self.journal.result(f"{kind} first", partial(first_plan, make(*size)))
            *shorter, last = (self.made_up(kind, *size, seconds / self.every) for seconds in (5, 60, 300))
            gaps = (f"{result['cost'] / last['cost'] - 1:.1%}" for result in shorter)
            yield [kind, f"{first:.2f} s", f"{last['cost']:,.0f}", *gaps, f"{last['megabytes']:,.0f} MB"]


def main() -> None:
    sections = ["jit", "la", "small", "long", "methods", "workshops", "large"]
    options = parser_for(__doc__, "steps", sections, "reference-plants.csv").parse_args()
    bench = Bench(options.folder, Journal(options.journal), options.every)
    for problem in (
        shops.workshop(40, 8),
        shops.workshop(100, 8),
        shops.of_rows(shops.small_rows(0)),
    ):  # compiles and loads the kernels
        dw.check(problem, dw.optimize(problem, time_limit=0.5, workers=WORKERS))
    for section in options.only:
        print_table(getattr(bench, section)())


if __name__ == "__main__":
    main()
