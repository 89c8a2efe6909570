"""Times `duewise schedule` from file to file, on made-up orders.

    python -m benchmarks.tables [--rows 1000000] [--repeats 3] [--against OTHER/src]

Every figure is a whole process, start-up included, and the best of the repeats. `--against` names the source
of another release, and compares the two in turns, in processor time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

ORDERS_PER_MACHINE = 100
COMMAND = "from duewise.cli import main; main()"
# Reads the orders and writes as many columns of the same types as the plan has.
POLARS = """
import polars as pl
orders = pl.read_csv(sys.argv[1])
end = pl.col("duration").cum_sum().cast(pl.Float64)
amounts = {name: pl.col("late_cost").cast(pl.Float64) for name in ("idle_before", "earliness", "tardiness", "cost")}
orders.with_columns(start=end - pl.col("duration"), end=end, **amounts).write_csv(sys.argv[2])
"""
# Only Linux reports a peak that leaves out the parent's memory.
REPORT_PEAK = """
import atexit, pathlib, re, sys
status = pathlib.Path("/proc/self/status")
if status.exists():
    atexit.register(lambda: print(re.search(r"VmHWM.*", status.read_text())[0], file=sys.stderr))
"""


def made_up_orders(rows: int, machines: int) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    duration = rng.integers(1, 20, (machines, rows // machines))
    due = (1.1 * duration.cumsum(axis=1) + rng.normal(0, 30, duration.shape)).astype(int)
    early, late = rng.integers(1, 10, (2, duration.size))
    orders = pl.DataFrame({"duration": duration.ravel(), "due": due.ravel(), "early_cost": early, "late_cost": late})
    number = pl.int_range(pl.len())
    machine = [pl.format("M{}", number // duration.shape[1]).alias("machine")] * (machines > 1)
    return orders.select(pl.format("PO-{}", number).alias("id"), pl.all(), *machine)


def as_export(orders: pl.DataFrame) -> pl.DataFrame:
    """The same work as pieces and a time for each, with statuses and priorities."""
    number = pl.int_range(pl.len())
    return orders.select(
        pl.col("id").alias("Production order"),
        (pl.col("duration") * 30).alias("Order quantity"),
        pl.lit(2).alias("Run time (min/pc)"),
        pl.col("due").alias("Due (h)"),
        pl.when(number % 10 == 0).then(pl.lit("Closed")).otherwise(pl.lit("Open")).alias("Status"),
        pl.when(number % 7 == 0).then(pl.lit("Urgent")).otherwise(pl.lit("Normal")).alias("Priority"),
    )


def compare(other: str, arguments: list[object], repeats: int) -> tuple[float, float]:
    """The least processor time of this release, and of the other. Windows does not report it."""
    times: list[list[float]] = [[], []]
    for _ in range(repeats + 1):  # the first run may compile
        for spent, environment in zip(times, (os.environ, {**os.environ, "PYTHONPATH": other}), strict=True):
            before = os.times()
            command = [sys.executable, "-c", COMMAND, *map(str, arguments)]
            subprocess.run(command, capture_output=True, check=True, env=environment)
            after = os.times()
            spent.append(after.children_user + after.children_system - before.children_user - before.children_system)
    return min(times[0][1:]), min(times[1][1:])


def measure(code: str, arguments: list[object], repeats: int) -> tuple[float, str]:
    """The best time in seconds, and the peak memory."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        command = [sys.executable, "-c", REPORT_PEAK + code, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, check=True, text=True)
        times.append(time.perf_counter() - began)
    kilobytes = done.stderr.partition("VmHWM:")[2].split()[:1]
    return min(times), f"{int(kilobytes[0]) * 1024 / 1e6:,.0f} MB" if kilobytes else "not measured"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", metavar="SRC")
    options = parser.parse_args()
    rows, machines = options.rows, options.rows // ORDERS_PER_MACHINE
    with tempfile.TemporaryDirectory() as folder:
        one, plant, small, plan = (Path(folder, f"{name}.csv") for name in ("one", "plant", "small", "plan"))
        made_up_orders(rows, 1).write_csv(one)
        if options.against:
            own, other = compare(options.against, ["schedule", one, "-o", plan], options.repeats)
            print(f"{rows:,} rows: {own:.2f} s against {other:.2f} s of processor time, {own / other:.2f} times")
            return
        as_export(made_up_orders(rows, 1)).write_csv(export := Path(folder, "export.csv"))
        made_up_orders(rows, machines).write_csv(plant)
        made_up_orders(1000, 10).write_csv(small)
        measure(COMMAND, ["schedule", small], 1)  # compiles the kernels
        peer = measure(POLARS, [one, plan], options.repeats)
        single = measure(COMMAND, ["schedule", one, "-o", plan], options.repeats)
        many = measure(COMMAND, ["schedule", plant, "-o", plan], options.repeats)
        chosen = ["--where", "Status=Open", "--priority", "urgent=10,*=1"]
        pieces = measure(COMMAND, ["schedule", export, *chosen, "-o", plan], options.repeats)
    print("| Work | Time | Peak memory | Ratio |\n|---|---|---|---|")
    print(f"| Polars reads {rows:,} rows and writes the plan's columns | {peer[0]:.2f} s | {peer[1]} | |")
    print(f"| one machine | {single[0]:.2f} s | {single[1]} | {single[0] / peer[0]:.1f} times Polars |")
    print(
        f"| an export, by quantity | {pieces[0]:.2f} s | {pieces[1]} | {pieces[0] / single[0]:.1f} times one machine |"
    )
    print(f"| {machines:,} machines | {many[0]:.2f} s | {many[1]} | {many[0] / single[0]:.1f} times one machine |")


if __name__ == "__main__":
    main()
