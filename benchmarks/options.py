"""The command line that the benchmarks of searches share."""

import argparse
from pathlib import Path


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
