"""First runs and later runs, beside release 1.0: `python -m benchmarks.first_run CHECKOUT_OF_1.0`.

Both use this Python and its libraries. Times are on the wall clock, so the computer must be otherwise idle.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.markdown import print_table, seconds

ROOT = Path(__file__).parents[1]
LIMIT = 1
COMMAND = ["optimize", "orders.xlsx", "--setups", "setups.csv", "--calendar", "calendar.toml"]
COMMAND += ["--start", "2027-04-12 06:00", "--time-limit", str(LIMIT)]
WORKSHOP = ["optimize", "../workshop/workshop.xlsx", "--calendar", "../workshop/calendar.toml"]
WORKSHOP += ["--start", "2027-05-31 07:30", "--min-run", "30min", "--time-limit", str(LIMIT)]


def run(checkout: Path, kernels: Path, bytecode: Path, arguments: list[str] = COMMAND) -> float:
    ignored = ("DUEWISE_CACHE_DIR", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in ignored}
    environment |= {
        "PYTHONPATH": str(checkout / "src"),
        "NUMBA_CACHE_DIR": str(kernels),
        "PYTHONPYCACHEPREFIX": str(bytecode),
    }
    began, command = time.perf_counter(), [sys.executable, "-m", "duewise", *arguments]
    subprocess.run(command, cwd=ROOT / "examples" / "shop", env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, help="a checkout of release 1.0")
    parser.add_argument("--cold", type=int, default=3, help="how many first runs of each")
    parser.add_argument("--warm", type=int, default=9, help="how many later runs of each")
    options = parser.parse_args()
    checkouts = {"old": options.old.resolve(), "new": ROOT}
    if not (checkouts["old"] / "src" / "duewise").is_dir():
        parser.error(f"{options.old} has no src/duewise")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)

        def in_turns(cache: str) -> list[float]:
            return [run(checkout, scratch / which / cache, scratch / "pyc") for which, checkout in checkouts.items()]

        in_turns("warm")  # this also writes the bytecode, as installing would
        cold = [in_turns(f"cold-{number}") for number in range(options.cold)]
        workshop = [
            [old, run(ROOT, scratch / f"workshop-{at}", scratch / "pyc", WORKSHOP)] for at, (old, _) in enumerate(cold)
        ]
        warm = [[each - LIMIT for each in in_turns("warm")] for _ in range(options.warm)]
    rows = [("Median, with a 1 s limit", "1.0 on the paint line", "Now", "Ratio")]
    for work, times in (
        ("paint line, empty cache", cold),
        ("paint line, warm, less the 1 s", warm),
        ("workshop, empty cache", workshop),
    ):
        if times:
            old, new = map(statistics.median, zip(*times, strict=True))
            rows.append((work, seconds(old), seconds(new), f"{new / old:.2f}"))
    print_table(rows)


if __name__ == "__main__":
    main()
