"""The command line that the benchmarks of searches share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from benchmarks.journal import Journal
from benchmarks.markdown import print_table

Bench = TypeVar("Bench")


def parser_for(
    description: str | None, name: str, sections: list[str], references: str | None
) -> argparse.ArgumentParser:
    """`references` is the file of known values, if the benchmark runs on public instances."""
    parser = argparse.ArgumentParser(description=description)
    if references is not None:
        parser.add_argument("folder", type=Path, help=f"the public instances, with {references}")
        parser.add_argument("--every", type=int, default=1, metavar="N", help="run a sample: an Nth of the work")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    journal = Path("out", f"{name}.jsonl")
    parser.add_argument("--journal", type=Path, default=journal, help="resumes; delete it to start afresh")
    return parser


def run_sections(
    parser: argparse.ArgumentParser, bench_for: Callable[[Path, Journal, int], Bench], warm_up: Callable[[Bench], None]
) -> None:
    """Prints a table for each section that is asked for, from the bench's method of that name."""
    options = parser.parse_args()
    bench = bench_for(options.folder, Journal(options.journal), options.every)
    warm_up(bench)
    for section in options.only:
        print_table(getattr(bench, section)())
