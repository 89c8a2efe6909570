"""Reads the public instances. docs/benchmarks.md credits them and says where to get them."""

import csv
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import duewise as dw
from duewise.model.arrays import Floats


class Reference(NamedTuple):
    set: str
    name: str
    orders: int
    value: float
    optimal: bool
    published: float | None
    sipsi_seconds: float | None


def plant_references(folder: Path, wanted: str) -> Iterator[Reference]:
    """One set of the instances with several machines. Their table does not count the orders."""
    with (folder / "reference-plants.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["set"] == wanted:
                published = float(row["published"]) if row["published"] else None
                yield Reference(
                    wanted, row["instance"], 0, float(row["value"]), row["kind"] == "optimal", published, None
                )


def references(folder: Path) -> Iterator[Reference]:
    with (folder / "reference.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            published, seconds = (float(row[key]) if row[key] else None for key in ("published", "sipsi_seconds"))
            known = row["kind"] == "optimal"
            yield Reference(
                row["set"], row["instance"], int(row["orders"]), float(row["value"]), known, published, seconds
            )


def load(folder: Path, reference: Reference) -> dw.Problem:
    if reference.set == "parallel":
        file, machines, number = reference.name.split("-")
        return _tardy(folder / "wt", f"{file}_{number}", int(machines[:-1]))
    if reference.set == "runways":
        name, runways = reference.name.split("_r")
        return _runway(folder / "airland", name, int(runways))
    reader = {"sks": _distinct, "bky": _distinct, "sch": _common, "wt": _tardy, "wtsds": _setups, "airland": _runway}
    return reader[reference.set](folder / reference.set, reference.name)


@cache
def _tokens(path: Path) -> Floats:
    return np.array(path.read_text(encoding="ascii").split(), dtype=float)


def _distinct(folder: Path, name: str) -> dw.Problem:
    duration, release, due, early, late = _tokens(folder / f"{name}.txt")[1:].reshape(-1, 5).T
    return dw.Problem(duration=duration, release=release, cost=dw.costs.DueDate(due, early, late))


def _common(folder: Path, name: str) -> dw.Problem:
    file, number, share = name.split("_")
    tokens = _tokens(folder / f"{file}.txt")
    duration, early, late = tokens[1:].reshape(int(tokens[0]), -1)[int(number[1:]) - 1, 1:].reshape(-1, 3).T
    due = duration.sum() * round(10 * float(share[1:])) // 10
    return dw.Problem(duration=duration, cost=dw.costs.DueDate(due, early, late))


def _tardy(folder: Path, name: str, machines: int | None = None) -> dw.Problem:
    file, number = name.split("_")
    duration, late, due = _tokens(folder / f"{file}.txt").reshape(125, 3, -1)[int(number) - 1]
    return dw.Problem(duration=duration, cost=dw.costs.DueDate(due // (machines or 1), 0, late), machines=machines)


def _setups(folder: Path, name: str) -> dw.Problem:
    text = (folder / f"{name}.instance").read_text(encoding="ascii")
    blocks = re.split(r"Process Times:|Weights:|Duedates:|Setup Times:|End Problem Specification", text)[1:5]
    duration, late, due, rows = (np.array(block.split(), dtype=int) for block in blocks)
    setups = dw.Setups((None if a < 0 else a + 1, b + 1, time) for a, b, time in rows.reshape(-1, 3).tolist())
    return dw.Problem(duration=duration, cost=dw.costs.DueDate(due, 0, late), setups=setups)


def _runway(folder: Path, name: str, runways: int | None = None) -> dw.Problem:
    tokens = _tokens(folder / f"{name}.txt")
    size = int(tokens[0])
    rows = tokens[2:].reshape(size, -1)
    _, earliest, target, latest, early, late = rows[:, :6].T
    setups = dw.Setups.from_matrix(range(1, size + 1), rows[:, 6:] * (1 - np.eye(size)))
    cost = dw.costs.DueDate(target, early, late)
    return dw.Problem(
        duration=np.zeros(size), release=earliest, deadline=latest, cost=cost, setups=setups, machines=runways
    )
