"""Measures `optimize` on long sequences, and on small ones that it was not tuned on: `python -m benchmarks.scale`."""

import json
import os
import pickle
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import duewise as dw
from benchmarks import long_sequences, made_up
from benchmarks.journal import Journal
from benchmarks.markdown import print_table
from benchmarks.options import parser_for
from benchmarks.search import WORKERS, Rows, run
from duewise.model.problem import instance_of

SEED = 7  # the search was tuned on lower seeds, and on other groups
# Release 1.0 gets the shop as plain arrays, since its classes are not today's.
_OLD_RUN = """
import json, pickle, sys, duewise as dw
rules, costs, matrices = pickle.load(open(sys.argv[1], "rb"))
problem = dw.Problem(**rules, cost=dw.costs.DueDate(**costs), setups=dw.Setups.from_matrix(*matrices))
print(json.dumps(dw.optimize(problem, time_limit=60, workers=2).cost))
"""


def proved_gap(found: dict[str, float]) -> str:
    return f"{1 - (found['bound'] or 0) / found['cost']:.2%}"


class Scale:
    def __init__(self, journal: Journal, old: Path | None) -> None:
        self.journal, self.old = journal, old

    def found(self, name: str, problem: dw.Problem, seconds: float) -> dict[str, float]:
        def measure() -> dict[str, float]:
            return run(problem, seconds) | {"peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}

        return self.journal.result(f"{name} {seconds}", measure)

    def chains(self) -> Rows:
        yield ["Chain", "Time unit", "Limit", "Above the optimum", "Proved gap", "Peak memory so far"]
        groups = self.journal.result("groups", partial(long_sequences.proved_groups, SEED, 60))
        for size, unit, seconds in [(750, 1 / 7, 5), (6000, 1, 10), (6000, 1, 30), (100_000, 1, 60)]:
            problem, optimum = long_sequences.chain(groups, size, SEED, unit)
            found = self.found(f"chain {size}", problem, seconds)
            above = f"{found['cost'] / optimum - 1:.3%}"
            yield [f"{size:,}", f"{unit:.3g}", f"{seconds} s", above, proved_gap(found), f"{found['peak']:.2f} GB"]

    def crowds(self) -> Rows:
        yield ["Crowd", "Due dates", "Durations", "Costs", "Limit", "Proved gap"]
        cases = [
            (3000, 0.3, 0.9, 100, 10),
            (3000, 0.1, 1.1, 100, 10),
            (3000, 0.3, 0.9, 3, 1),
            (30_000, 0.3, 0.9, 100, 10),
        ]
        for size, since, until, longest, dearest in cases:
            problem = long_sequences.crowd(size, SEED, since, until, longest, dearest)
            found = self.found(f"crowd {size} {since} {longest}", problem, 10)
            costs = f"1 to {dearest}" if dearest > 1 else "all 1"
            yield [f"{size:,}", f"{since:.0%} to {until:.0%}", f"1 to {longest}", costs, "10 s", proved_gap(found)]

    def shops(self) -> Rows:
        yield ["Shop", "Load", "Limit", "Cost", "Longer limit", "Its cost", "Above it", "1.0 at 60 s"]
        for size, load, short, long in [(2000, 0.92, 10, 120), (10_000, 0.92, 60, 300)]:
            problem, name = long_sequences.busy_shop(size, SEED, load), f"shop {size} {load}"
            first, second = (self.found(name, problem, seconds)["cost"] for seconds in (short, long))
            old = ""
            if self.old and size == 2000:
                old = f"{self.journal.result(f'{name} old', partial(self._by_old_release, problem)):,.0f}"
            costs = [f"{short} s", f"{first:,.0f}", f"{long} s", f"{second:,.0f}"]
            yield [f"{size:,}", f"{load:.0%}", *costs, f"{first / second - 1:.1%}", old]

    def _by_old_release(self, problem: dw.Problem) -> float:
        instance, cost = instance_of(problem), problem.cost
        table, calendar = instance.setup_table, np.c_[instance.calendar.opens, instance.calendar.closes]
        rules = {
            "duration": problem.duration,
            "family": table.kind.tolist(),
            "calendar": calendar,
            "step": problem.step,
        }
        costs = {name: getattr(cost, name) for name in ("due", "due_from", "early", "late", "late_fee")}
        kinds = np.unique(table.kind)
        cells = np.ix_(kinds, kinds)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "shop")
            path.write_bytes(pickle.dumps((rules, costs, (kinds.tolist(), table.time[cells], table.cost[cells]))))
            command, environment = [sys.executable, "-c", _OLD_RUN, path], os.environ | {"PYTHONPATH": str(self.old)}
            return json.loads(
                subprocess.run(command, env=environment, cwd=folder, capture_output=True, check=True).stdout
            )

    def unseen(self) -> Rows:
        yield ["40 to 100 orders", "Run", "Optimum proved", "Reached at 0.3 s", "Reached at 1 s"]
        seeds, reached = range(1000, 1200), []
        for seed in seeds:
            problem = made_up.unseen(seed)
            best = self.journal.result(f"unseen {seed}", partial(run, problem, 5))
            if (best["bound"] or 0) >= best["cost"] - 1e-6:
                runs = (partial(run, problem, limit, optimum=best["cost"], seed=1) for limit in (0.3, 1))
                costs = [self.journal.result(f"unseen {seed} {at}", each)["cost"] for at, each in enumerate(runs)]
                reached.append(np.array(costs) <= best["cost"] + 1e-6)
        yield ["made up", len(seeds), len(reached), *np.sum(reached, axis=0)]


def main() -> None:
    sections = ["chains", "crowds", "shops", "unseen"]
    parser = parser_for(__doc__, "scale", sections, None)
    parser.add_argument("--against", type=Path, help="the src folder of release 1.0")
    options = parser.parse_args()
    for problem in (
        long_sequences.crowd(300, 0),
        long_sequences.busy_shop(300, 0),
        made_up.unseen(7),
        made_up.unseen(45),
    ):
        dw.optimize(problem, time_limit=1, workers=WORKERS)  # so that no measured time includes loading kernels
    scale = Scale(Journal(options.journal), options.against)
    for section in options.only:
        print_table(getattr(scale, section)())


if __name__ == "__main__":
    main()
