"""Costs given as formulas."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Bools, Floats, Ints, common_size, numbers, require, spread
from duewise.model.costs.mixed import Mixed
from duewise.model.costs.pieces import offsets
from duewise.model.errors import InputError
from duewise.model.formula.evaluate import finite_constants
from duewise.model.formula.parser import MAX_LENGTH, count_numbers, parse, split_numbers
from duewise.model.formula.program import NUMBER, Program, Rows
from duewise.model.formula.shape import Shape
from duewise.model.names import Groups

MAX_SHAPES = 5_000


class FormulaError(InputError):
    """Keeps every fault, as positions and what is wrong there, so that a table can name its own rows."""

    def __init__(self, message: str, faults: Sequence[tuple[Ints, str]] = ()) -> None:
        super().__init__(message)
        self.faults = faults


class FormulaCost(Mixed):
    """What stands behind `costs.Formula`."""

    def __init__(
        self, formulas: str | Iterable[str] | Groups, due: ArrayLike | None = None, *, due_from: ArrayLike | None = None
    ) -> None:
        dues = numbers("due", np.nan if due is None else due, absent=np.nan)
        opens = numbers("due_from", np.nan if due_from is None else due_from, absent=np.nan)
        if not isinstance(formulas, Iterable):
            raise InputError("formulas must be text, such as '2*E + 5*T', or a list with one text for each order.")
        texts = formulas if isinstance(formulas, str | Groups) else list(formulas)
        listed = {}
        if not isinstance(texts, str):
            listed["formulas"] = np.empty(len(texts.codes if isinstance(texts, Groups) else texts))
        size = common_size(**listed, due=dues, due_from=opens)
        count = 1 if size is None else size
        dues, opens = spread("due", dues, count), spread("due_from", opens, count)
        require("due_from", opens, np.isnan(opens) | (opens <= dues), "no later than due")
        self.texts = Groups.of("formulas", texts, count)
        super().__init__(*_by_shape(self.texts, np.where(np.isnan(opens), dues, opens), dues))
        self.size = size

    def __call__(self, end: Floats, index: Ints) -> Floats:
        return super().__call__(end, np.zeros_like(index) if self.size is None else index)

    def absent(self, size: int) -> Bools:
        return np.array([text == "0" for text in self.texts.names])[self.texts.codes] & np.isnan(self.window(size)[1])

    def sized(self, size: int) -> Self:
        if self.size is not None:
            return super().sized(size)
        due_from, due = self.window(1)
        return type(self)(self.texts.names[0], np.full(size, due), due_from=np.full(size, due_from))


def _by_shape(texts: Groups, due_from: Floats, due: Floats) -> tuple[list[Shape], Ints]:
    """One cost for each distinct program, and which of them each order has."""
    too_long = np.fromiter(map(len, texts.names), np.int64) > MAX_LENGTH
    masked, constants = split_numbers([text[:MAX_LENGTH] for text in texts.names] if too_long.any() else texts.names)
    masks = Groups.of("formulas", masked, len(masked))
    first_number = offsets(np.array([count_numbers(mask) for mask in masks.names], np.int64)[masks.codes])
    if len(masks.names) > MAX_SHAPES:
        raise InputError(
            f"The formulas have {len(masks.names):,} forms apart from their numbers; the limit is {MAX_SHAPES:,}."
        )
    faults = [(np.flatnonzero(too_long[texts.codes]), f"is longer than {MAX_LENGTH:,} characters, which is the limit")]
    mask_of = np.where(too_long, -1, masks.codes)[texts.codes]
    programs: dict[Program, int] = {}
    program_of = np.full(len(masks.names) + 1, -1)
    for code, mask in enumerate(masks.names):
        try:
            program_of[code] = programs.setdefault(parse(mask), len(programs))
        except InputError as error:
            faults.append((np.flatnonzero(mask_of == code), str(error)))
    part, shapes = program_of[mask_of], []
    for program, code in programs.items():
        members = np.flatnonzero(part == code)
        at = first_number[texts.codes[members]] + np.arange(program.count(NUMBER))[:, None]
        rows = Rows(constants[at], due_from[members], due[members])
        faults.append((members[~finite_constants(program, rows)], "has a part that is too large or is not a number"))
        if {"E", "T"} & set(program):
            faults.append((members[np.isnan(rows.due)], "uses E or T, so the order needs a due"))
        shapes.append(Shape(program, rows))
    if faults := [fault for fault in faults if len(fault[0])]:
        order, reason = min((int(positions[0]), reason) for positions, reason in faults)
        raise FormulaError(f"formulas[{order}], {texts.names[texts.codes[order]][:60]!r}, {reason}.", faults)
    return shapes, part
