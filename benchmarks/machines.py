"""Measures `optimize` where it chooses the machine too: `python -m benchmarks.machines FOLDER`."""

import resource
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import duewise as dw
from benchmarks import machine_peers
from benchmarks.instances import Reference, load, plant_references
from benchmarks.journal import Journal
from benchmarks.made_up_plants import Unequal, factory, few, halls, problem_of
from benchmarks.options import parser_for, run_sections
from benchmarks.search import WORKERS, Rows, run

_UNEQUAL, _FEW = 20, 40  # made-up instances
_SECONDS = {"parallel": 2, "runways": 10}
_LARGE = {  # on seeds that were not used in tuning
    "neighbouring machines": partial(halls, 4),
    "a full factory": partial(factory, 3),
    "a factory with time to spare": partial(factory, 2),
    "five halls": partial(halls, 5),
}
_SAMPLE = ["wt40-2m-6", "wt40-4m-66", "wt100-2m-36", "wt100-4m-91", "airland5_r2", "airland9_r2", "airland10_r3"]


def proved_gap(result: dict[str, Any]) -> float:
    return max(1 - (result["bound"] or 0.0) / result["cost"], 0.0) if result["cost"] else 0.0


def above(cost: float, value: float) -> float:
    """NaN for a miss where the value is 0."""
    excess = round(cost - value, 6)
    return excess / value if value else np.nan if excess else 0.0


class Bench:
    def __init__(self, folder: Path, journal: Journal, every: int) -> None:
        self.folder, self.journal, self.every = folder, journal, every
        self.references = {name: list(plant_references(folder, name)) for name in _SECONDS}

    def on(self, reference: Reference, method: str = "auto", early: bool = True) -> dict[str, Any]:
        optimum, seconds = reference.value if early and reference.optimal else None, _SECONDS[reference.set]
        key = f"{reference.name} {method} {seconds} {'early' if early else 'whole'}"
        result = self.journal.result(key, lambda: run(load(self.folder, reference), seconds, method, optimum))
        assert (result["bound"] or 0) <= reference.value + 1e-6, f"a bound above the optimum: {key}"
        assert not reference.optimal or result["cost"] >= reference.value - 1e-6, f"a cost below the optimum: {key}"
        return result

    def quality(self, groups: dict[str, list[Reference]], early: bool) -> Rows:
        yield ["Set", "Run", "Reference reached", "Mean gap", "Worst gap", "Proved", "Median proved gap", "Misses"]
        for name, members in groups.items():
            chosen = members[:: self.every]
            results = [self.on(reference, early=early) for reference in chosen]
            yield [name, *summary([r.name for r in chosen], [r.value for r in chosen], results)]

    def parallel(self) -> Rows:
        """These run on to the limit or a proof, because the proved gap is a target."""
        members = self.references["parallel"]
        groups = {f"{size} orders": [r for r in members if r.name.startswith(f"wt{size}-")] for size in (40, 100)}
        return self.quality(groups, early=False)

    def runways(self) -> Rows:
        """A run stops at a known optimum, so the last columns say only what was proved by then."""
        members = self.references["runways"]
        groups = {
            "proved optima": [r for r in members if r.optimal],
            "best known": [r for r in members if not r.optimal],
        }
        return self.quality(groups, early=True)

    def against_highs(self, seed: int) -> tuple[dict[str, Any], float | None]:
        """A run, and the optimum if HiGHS proves it in time."""
        data = Unequal.draw(seed)
        result = self.journal.result(f"unequal {seed}", partial(run, data.problem(), 2))
        solve = partial(machine_peers.time_indexed, data, round(result["cost"]))
        optimum = self.journal.result(f"unequal {seed} HiGHS", solve)
        assert optimum is None or (result["bound"] or 0) - 1e-6 <= optimum <= result["cost"] + 1e-6, seed
        return result, optimum

    def unequal(self) -> Rows:
        yield ["Made-up", "Run", "Optimum reached", "Mean gap", "Worst gap", "Proved", "Median proved gap", "Misses"]
        runs = {str(seed): self.against_highs(seed) for seed in range(_UNEQUAL)[:: self.every]}
        solved = {name: pair for name, pair in runs.items() if pair[1] is not None}
        results, optima = zip(*solved.values(), strict=True)
        yield ["solved by HiGHS", *summary(list(solved), list(optima), list(results))]
        if gaps := [proved_gap(result) for result, optimum in runs.values() if optimum is None]:
            yield [
                "not in 60 s",
                len(gaps),
                "",
                "",
                "",
                sum(gap <= 1e-9 for gap in gaps),
                f"{np.median(gaps):.3%}",
                "",
            ]

    def few(self) -> Rows:
        yield ["5 to 8 orders, every feature", "Run", "Impossible", "Equal to brute force", "Proved", "Longest"]
        for name, power, count in (("straight costs", 1, _FEW), ("curved costs", 2, _FEW // 5)):
            equal, results = 0, []
            for seed in range(count)[:: self.every]:
                size = 5 + seed % (4 if power == 1 else 2)  # brute force takes too long on more curves
                machines, key = few(seed, size, power), f"few {seed} {size} {power}"
                best = self.journal.result(f"{key} brute force", partial(machine_peers.brute_force, machines))
                results.append(self.journal.result(key, partial(run_or_refuse, problem_of(machines))))
                equal += bool(np.isclose(results[-1]["cost"], best, rtol=1e-9, atol=1e-9))
            impossible = sum(result["cost"] == np.inf for result in results)
            proved = sum(result["bound"] == result["cost"] or proved_gap(result) <= 1e-9 for result in results)
            yield [name, len(results), impossible, equal, proved, f"{max(r['seconds'] for r in results):.2f} s"]

    def large(self) -> Rows:
        yield ["5,000 orders on 50 machines", "Dispatch", "30 s", "300 s", "30 s above 300 s", "Peak memory"]
        for name in list(_LARGE)[:: self.every]:
            rules, short, long = (
                self.journal.result(f"{name} {method} {seconds}", partial(run_large, name, seconds, method))
                for method, seconds in (("dispatch", 30), ("auto", 30), ("auto", 300))
            )
            costs = (f"{result['cost']:,.0f}" for result in (rules, short, long))
            yield [name, *costs, f"{short['cost'] / long['cost'] - 1:.2%}", f"{long['bytes'] / 2**30:.2f} GB"]

    def methods(self) -> Rows:
        methods = ("auto", "tabu", "beam", "dispatch")
        yield ["Above the reference", "Limit", *methods, "CP-SAT"]
        known = {reference.name: reference for members in self.references.values() for reference in members}
        for reference in [known[name] for name in _SAMPLE][:: self.every]:
            seconds, problem = _SECONDS[reference.set], load(self.folder, reference)
            costs = [self.on(reference, method)["cost"] for method in methods]
            peer = self.journal.result(
                f"{reference.name} CP-SAT", partial(machine_peers.cp_sat, problem, seconds, WORKERS)
            )
            yield [
                reference.name,
                f"{seconds} s",
                *(f"{above(cost, reference.value):.2%}" for cost in (*costs, peer[0])),
            ]
        for seed in range(3)[:: self.every]:
            data, (result, optimum) = Unequal.draw(seed), self.against_highs(seed)
            optimum = optimum or result["cost"]
            runs = {method: partial(run, data.problem(), 2, method, optimum) for method in methods}
            costs = [self.journal.result(f"unequal {seed} {method} early", runs[method])["cost"] for method in methods]
            peer = self.journal.result(
                f"unequal {seed} CP-SAT", partial(machine_peers.cp_sat, data.problem(), 2, WORKERS)
            )
            yield [f"made-up {seed}", "2 s", *(f"{above(cost, optimum):.2%}" for cost in (*costs, peer[0]))]


def summary(names: list[str], values: list[float], results: list[dict[str, Any]]) -> list[object]:
    gaps = [above(result["cost"], value) for result, value in zip(results, values, strict=True)]
    missed = [name for name, gap in zip(names, gaps, strict=True) if not gap <= 0]
    proved = [proved_gap(result) for result in results]
    figures = [f"{np.mean(gaps):.4%}", f"{np.max(gaps):.3%}", sum(gap <= 1e-9 for gap in proved)]
    return [len(names), len(names) - len(missed), *figures, f"{np.median(proved):.3%}", ", ".join(missed)]


def run_or_refuse(problem: dw.Problem) -> dict[str, Any]:
    began = time.perf_counter()
    try:
        return run(problem, 1)
    except dw.InfeasibleError:
        return {"cost": np.inf, "bound": np.inf, "seconds": time.perf_counter() - began}


def run_large(name: str, seconds: float, method: str) -> dict[str, Any]:
    """The memory is this process's peak so far, as Linux counts it."""
    return run(_LARGE[name](), seconds, method) | {"bytes": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}


def warm_up(bench: Bench) -> None:
    """Compile and load the kernels, so that no measured time includes that."""
    problems = [load(bench.folder, members[at]) for members in bench.references.values() for at in (0, 8)]
    for problem in [*problems, Unequal.draw(0).problem(), factory(0, 300, 4)]:
        dw.optimize(problem, time_limit=1, workers=WORKERS)
    for seed, power in zip(range(100, 108), (1, 1, 1, 2) * 2, strict=True):
        run_or_refuse(problem_of(few(seed, 7, power)))


def main() -> None:
    sections = ["parallel", "runways", "unequal", "few", "methods", "large"]
    run_sections(parser_for(__doc__, "machines", sections, "reference-plants.csv"), Bench, warm_up)


if __name__ == "__main__":
    main()
