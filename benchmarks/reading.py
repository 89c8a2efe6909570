"""The processor time to read large made-up tables. It uses only `duewise.read`, so it runs under any release.

python -m benchmarks.reading
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import duewise as dw

START = "2027-03-01"


def tables(folder: Path) -> Iterator[tuple[str, Path, str | None]]:
    """Each table's description, file and start."""
    size, random = 1_000_000, np.random.default_rng(0)
    plain = pl.DataFrame(
        {
            "id": "PO-" + pl.int_range(size, eager=True).cast(pl.String),
            "duration": random.integers(1, 99, size),
            "due": random.integers(1, 1_000_000, size),
            "late_cost": random.integers(1, 9, size),
        }
    )
    dated = plain.with_columns(due=pl.datetime(2027, 3, 1) + pl.duration(minutes=pl.col("due")))
    plain.write_csv(folder / "plain.csv")
    yield "CSV, 1,000,000 rows, numbers", folder / "plain.csv", None
    dated.write_csv(folder / "dated.csv", datetime_format="%Y-%m-%d %H:%M")
    yield "CSV, 1,000,000 rows, dates", folder / "dated.csv", START
    dated.write_csv(folder / "quoted.csv", datetime_format="%Y-%m-%d %H:%M", quote_style="always")
    yield "CSV, 1,000,000 rows, dates, all quoted", folder / "quoted.csv", START
    dated.head(50_000).write_excel(folder / "dated.xlsx")
    yield "xlsx, 50,000 rows, dates", folder / "dated.xlsx", START


def seconds(path: Path, start: str | None) -> float:
    began = time.process_time()
    dw.read(path, start=start)
    return time.process_time() - began


def main() -> None:
    print("| Table | Seconds, best of 3 |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, path, start in tables(Path(folder)):
            print(f"| {name} | {min(seconds(path, start) for _ in range(3)):.2f} |")


if __name__ == "__main__":
    main()
