"""Measures `optimize` on the public instances and on generated ones: `python -m benchmarks.search FOLDER`."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import permutations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import duewise as dw
from benchmarks import made_up
from benchmarks.copies import changed
from benchmarks.instances import Reference, load, references
from benchmarks.journal import Journal
from benchmarks.options import parser_for, run_sections

WORKERS = 2
Rows = Iterator[list[object]]


class Group(NamedTuple):
    name: str
    seconds: float
    holds: Callable[[Reference], bool]


def small(name: str) -> Group:
    return Group(f"{name}, up to 100", 1, lambda r: r.set == name and r.orders <= 100)


GROUPS = [
    *map(small, ("sks", "bky", "sch", "wt")),
    Group("bky, 200", 10, lambda r: r.set == "bky" and r.orders == 200),
    Group("sch, 200, known optima", 10, lambda r: r.set == "sch" and r.orders == 200 and r.optimal),
    Group("sch, 200 to 1,000, published bounds", 10, lambda r: r.set == "sch" and not r.optimal),
    Group("wtsds", 10, lambda r: r.set == "wtsds"),
    Group("airland 1-7", 30, lambda r: r.set == "airland" and r.optimal),
    Group("airland 9-13", 30, lambda r: r.set == "airland" and not r.optimal),
]


def run(
    problem: dw.Problem, seconds: float, method: str = "auto", optimum: float | None = None, **options: Any
) -> dict[str, Any]:
    """One run, repriced by `check`. It stops early if it reaches `optimum`."""
    began = time.perf_counter()
    if method == "CP-SAT":
        from benchmarks import cp_sat

        start, bound = cp_sat.solve(problem, seconds, WORKERS)
        cost = None
    else:

        def reached(progress: dw.Progress) -> bool:
            return None not in (optimum, progress.cost) and progress.cost <= optimum + 1e-6

        plan = dw.optimize(
            problem, time_limit=seconds, method=method, progress=reached, **{"workers": WORKERS} | options
        )
        start, bound, cost = plan, plan.lower_bound, plan.cost
    took, verdict = time.perf_counter() - began, dw.check(problem, start)
    assert verdict.feasible, verdict.violations
    assert cost is None or abs(verdict.cost - cost) <= 1e-9 * abs(cost), (verdict.cost, cost)
    return {"cost": verdict.cost, "bound": bound, "seconds": took}


class Bench:
    def __init__(self, folder: Path, journal: Journal, every: int) -> None:
        self.folder, self.journal, self.every = folder, journal, every
        self.references = list(references(folder))

    def on(self, reference: Reference, seconds: float, method: str = "auto", early: bool = True) -> dict[str, Any]:
        # No run can beat a proved optimum, and sch's old bounds are only to be reached.
        optimum = reference.value if early and (reference.optimal or reference.set == "sch") else None
        key = f"{reference.name} {method} {seconds} {'early' if early else 'whole'}"
        result = self.journal.result(key, lambda: run(load(self.folder, reference), seconds, method, optimum))
        assert (result["bound"] or 0) <= reference.value + 1e-6, f"a bound above the optimum: {key}"
        assert not reference.optimal or result["cost"] >= reference.value - 1e-6, f"a cost below the optimum: {key}"
        return result

    def gaps(self, chosen: list[Reference], seconds: float, method: str) -> list[float]:
        """By how much each cost is above its reference value; NaN for a miss where that value is 0."""
        above = [round(self.on(reference, seconds, method)["cost"] - reference.value, 6) for reference in chosen]
        return [a / r.value if r.value else np.nan if a else 0.0 for a, r in zip(above, chosen, strict=True)]

    def quality(self) -> Rows:
        yield ["Set", "Limit", "Run", "Reference reached", "Mean gap", "Worst gap", "Misses"]
        for group in GROUPS:
            chosen = list(filter(group.holds, self.references))[:: self.every]
            gaps = self.gaps(chosen, group.seconds, "auto")
            missed = [reference.name for reference, gap in zip(chosen, gaps, strict=True) if not gap <= 0]
            nonzero = [gap for reference, gap in zip(chosen, gaps, strict=True) if reference.value]
            figures = [len(chosen), len(chosen) - len(missed), f"{np.mean(nonzero):.4%}", f"{max(nonzero):.3%}"]
            yield [group.name, f"{group.seconds} s", *figures, ", ".join(missed)]

    def methods(self) -> Rows:
        methods = ("auto", "tabu", "beam", "dispatch", "CP-SAT")
        yield ["Set", "Limit", "Run", *methods]
        for group in GROUPS:
            if "bounds" in group.name:
                continue
            members = [reference for reference in self.references if group.holds(reference) and reference.value]
            count = min(len(members), max(int(10 / group.seconds) // self.every, 1))
            chosen = [members[(2 * at + 1) * len(members) // (2 * count)] for at in range(count)]
            means = (f"{np.mean(self.gaps(chosen, min(group.seconds, 10), method)):.2%}" for method in methods)
            yield [group.name, f"{min(group.seconds, 10)} s", count if count > 1 else chosen[0].name, *means]

    def proofs(self) -> Rows:
        yield ["Set", "Run", "Proved", "Total time", "Longest", "SiPSi's total"]
        for name in ("sks", "bky", "sch"):
            chosen = list(filter(small(name).holds, self.references))[:: self.every]
            results = [self.on(reference, 60, early=False) for reference in chosen]
            times, proved = [r["seconds"] for r in results], sum((r["bound"] or 0) >= r["cost"] - 1e-6 for r in results)
            sipsi = sum(reference.sipsi_seconds or 0 for reference in chosen)
            yield [
                small(name).name,
                len(chosen),
                proved,
                f"{sum(times):.1f} s",
                f"{max(times):.2f} s",
                f"{sipsi:.1f} s",
            ]

    def bounds(self) -> Rows:
        yield ["Instance", "Proved gap at 10 s", "Bound below the reference", "CP-SAT's bound below it"]
        names = ["sks955a", "bky200_1", "sch200_k1_h0.2", "sch200_k2_h0.6", "wt100_13", "wt_sds_90", "airland9"]
        for reference in [reference for reference in self.references if reference.name in names][:: self.every]:
            own, theirs = (self.on(reference, 10, method, early=False) for method in ("auto", "CP-SAT"))
            shares = [(own["bound"], own["cost"]), (own["bound"], reference.value), (theirs["bound"], reference.value)]
            yield [reference.name, *(f"{abs(1 - (bound or 0) / cost):.3%}" for bound, cost in shares)]

    def large(self) -> Rows:
        yield ["5,000 orders, draw", "Above the sum of the optima", "Proved gap", "Time"]
        for seed in range(2)[:: self.every]:
            problem, optimum = made_up.spread_out(self.folder, seed)
            found = self.journal.result(f"spread {seed}", partial(run, problem, 30))
            gap = 1 - found["bound"] / found["cost"]
            yield [seed, f"{found['cost'] / optimum - 1:.4%}", f"{gap:.3%}", f"{found['seconds']:.1f} s"]

    def curved(self) -> Rows:
        yield ["Costs", "Orders", "Limit", "Run", "Against", "Equal or better", "Mean difference"]
        # Brute force times every sequence, which at 9 orders is quick enough only for symmetric squares.
        small_cases = [("symmetric quadratic", 9, 1, 4), ("quadratic", 7, 1, 2), ("formula", 7, 1, 2)]
        for kind, size, seconds, count in [*small_cases, ("quadratic", 100, 10, 2), ("formula", 100, 10, 2)]:
            differences = []
            for seed in range(count)[:: self.every]:
                problem, key = made_up.curved(size, kind, seed), f"{kind} {size} {seed}"
                own = self.journal.result(key, partial(run, problem, seconds))
                rival = partial(brute_force, problem) if size < 10 else partial(run, problem, 60, "tabu")
                differences.append(own["cost"] / self.journal.result(f"{key} rival", rival)["cost"] - 1)
            against, good = "brute force" if size < 10 else "tabu, 60 s", sum(d <= 1e-9 for d in differences)
            yield [kind, size, f"{seconds} s", len(differences), against, good, f"{np.mean(differences):.3%}"]

    def shops(self) -> Rows:
        yield ["Shops", "Mean: 10 s above the best of five 60 s runs", "Worst"]
        shops = range(10)[:: self.every]
        short = [self.journal.result(f"shop {shop}", partial(run, made_up.shop(shop), 10))["cost"] for shop in shops]

        def long(shop: int, seed: int) -> float:
            return self.journal.result(
                f"shop {shop} {seed}", partial(run, made_up.shop(shop), 60, seed=seed, workers=1)
            )["cost"]

        with ThreadPoolExecutor(WORKERS) as pool:  # each long run has one core
            costs = list(pool.map(long, *zip(*product(shops, range(1, 6)), strict=True)))
        gaps = np.array(short) / np.reshape(costs, (-1, 5)).min(axis=1) - 1
        yield [len(gaps), f"{np.mean(gaps):.3%}", f"{max(gaps):.3%}"]

    def plant(self) -> Rows:
        yield ["200 machines of 50 orders, 500 iterations each", "One worker", "Two workers", "Speed-up"]
        problem = made_up.plant(200, 50)
        one, two = (run(problem, np.inf, iterations=500, workers=workers) for workers in (1, 2))
        assert one["cost"] == two["cost"]
        yield ["", f"{one['seconds']:.1f} s", f"{two['seconds']:.1f} s", f"{one['seconds'] / two['seconds']:.2f}"]

    def limits(self) -> Rows:
        yield ["Orders", "Costs", "Limit", "Took"]
        for size in (100, 10_000, 1_000_000):
            yield [
                f"{size:,}",
                "linear",
                "1 s",
                f"{run(changed(made_up.plant(1, size), machine=None), 1)['seconds']:.2f} s",
            ]
        for size in (100, 5000):
            yield [f"{size:,}", "quadratic", "1 s", f"{run(made_up.curved(size, 'quadratic', 0), 1)['seconds']:.2f} s"]
            yield [f"{size:,}", "calendar, fees, setups", "1 s", f"{run(made_up.shop(0, size), 1)['seconds']:.2f} s"]


def brute_force(problem: dw.Problem) -> dict[str, float]:
    return {"cost": min(dw.schedule(problem, order).cost for order in permutations(range(len(problem))))}


def warm_up(bench: Bench) -> None:
    """Compile and load the kernels, so that no measured time includes that."""
    problems = [load(bench.folder, r) for r in bench.references if r.name in ("sks922a", "sch100_k1_h0.2", "wt100_1")]
    problems += [changed(made_up.plant(1, 10_000), machine=None), made_up.plant(2, 10)]
    problems += [made_up.shop(0, 30), made_up.curved(20, "formula", 0)]
    for problem in problems:
        dw.optimize(problem, time_limit=1, workers=WORKERS)


def main() -> None:
    sections = ["quality", "methods", "proofs", "bounds", "large", "curved", "plant", "limits", "shops"]
    run_sections(parser_for(__doc__, "search", sections, "reference.csv"), Bench, warm_up)


if __name__ == "__main__":
    main()
