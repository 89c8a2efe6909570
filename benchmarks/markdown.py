"""Prints results in the form that docs/benchmarks.md shows them."""

from collections.abc import Iterable, Sequence


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """The first row is the header. Rows appear as they come."""
    for at, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if not at:
            print("|---" * len(row) + "|")
    print()


def seconds(time: float) -> str:
    scale, unit = (1, "s") if time >= 0.9995 else (1e3, "ms") if time >= 0.9995e-3 else (1e6, "µs")
    return f"{time * scale:.3g} {unit}"
