"""Measures the gap that `optimize` proves with setups, on made-up shops: `python -m benchmarks.proofs`."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import duewise as dw
from benchmarks import made_up
from benchmarks.copies import changed
from benchmarks.markdown import print_table
from benchmarks.search import Rows, run

SHOP = Path(__file__).parents[1] / "examples" / "shop"


def paint_line() -> dw.Problem:
    rules = {"setups": SHOP / "setups.csv", "calendar": SHOP / "calendar.toml", "start": "2027-04-12 06:00"}
    return dw.read(SHOP / "orders.xlsx", **rules)


def loaded(seed: int, factor: float, steps_an_hour: int = 60) -> dw.Problem:
    """A shop whose orders take `factor` times as long."""
    shop = made_up.shop(seed)
    return changed(shop, duration=np.round(shop.duration * factor * steps_an_hour) / steps_an_hour)


def groups() -> Iterator[tuple[str, list[dw.Problem]]]:
    yield "the paint line", [paint_line()]
    yield "100 orders", [made_up.shop(seed) for seed in range(10)]
    yield "50 orders", [made_up.shop(seed, 50) for seed in (20, 21)]
    yield "200 orders", [made_up.shop(seed, 200) for seed in (22, 23)]
    yield "100 orders, 30% less work, in seconds", [loaded(seed, 0.71, 3600) for seed in (24, 25)]
    yield "100 orders, 35% more work", [loaded(seed, 1.35) for seed in (26, 27)]


def gaps(seconds: float, every: int) -> Rows:
    yield ["Shops", "Run", "Proved", f"Mean proved gap at {seconds:g} s", "Worst", "Mean time"]
    for name, problems in groups():
        results = [run(problem, seconds) for problem in problems[::every]]
        gap = np.array([1 - (result["bound"] or 0) / result["cost"] for result in results])
        took = np.mean([result["seconds"] for result in results])
        yield [name, len(gap), (gap <= 1e-9).sum(), f"{gap.mean():.1%}", f"{gap.max():.1%}", f"{took:.1f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="run a sample: every Nth shop")
    options = parser.parse_args()
    for problem in (paint_line(), made_up.shop(0, 20)):  # so that no measured time includes compiling
        dw.optimize(problem, iterations=300, time_limit=np.inf)
    print_table(gaps(options.seconds, options.every))


if __name__ == "__main__":
    main()
