"""What the page can ask for. Each takes the desk and a request's fields, and may give JSON."""

from collections.abc import Callable
from typing import Any, TypeVar

import polars as pl

from duewise.board.choices import KINDS, Choices, copied_in, files_of, options_of
from duewise.board.desk import Desk, StaleError
from duewise.board.examples import example_named
from duewise.board.remembered import recalled
from duewise.board.views import (
    Json,
    comparison_view,
    opening_view,
    plan_view,
    price_view,
    products_view,
    route_view,
    step_view,
    table_key,
)
from duewise.files.kinds import headers_of, kind_of
from duewise.files.notes import Option
from duewise.files.settings_file import read_settings
from duewise.model.errors import InputError
from duewise.model.wording import listing
from duewise.replanning import edits
from duewise.replanning.breakdowns import add_breakdown
from duewise.replanning.comparison import Outline, compare
from duewise.replanning.draft import Draft
from duewise.replanning.insertion import NewOrder, add_order
from duewise.replanning.moves import move, taken_along
from duewise.replanning.promises import for_date, promises

Value = TypeVar("Value")
_LONGEST_SEARCH = 86_400
_LONGEST_CORRECTION = 1_000


class Fields:
    """A request's JSON object, which gives a field only if it has the right type."""

    def __init__(self, values: Any) -> None:
        self._values = values if isinstance(values, dict) else {}

    def get(self, name: str, kind: type[Value]) -> Value:
        value = self._values.get(name)
        if kind is float and type(value) is int and abs(value) < 2**53:
            value = float(value)
        if not isinstance(value, kind):
            raise InputError(f"The request has no proper {name!r}. Reload the page.")
        return value

    def __getitem__(self, name: str) -> str:
        return self.get(name, str)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def texts(self, name: str) -> list[str]:
        return [str(each) for each in self.get(name, list)]

    def positive(self, name: str, most: float) -> float:
        if not 0 < (value := self.get(name, float)) <= most:
            raise InputError(f"The {name} must be above 0, and at most {most:,}.")
        return value


def take_upload(desk: Desk, key: str, kind: str, batch: str) -> Json:
    """`kind` is empty for a file that was dropped on no slot of its own. Files dropped together share a `batch`."""
    path, told = desk.store.path(key), None
    kind = kind or kind_of(path)
    desk.dropped = (batch, (desk.dropped[1] if batch and batch == desk.dropped[0] else {}) | {kind: key})
    if kind == "settings":
        try:
            settings = read_settings(path).settings
        finally:
            desk.store.discard([key])
        desk.choose(lambda choices: choices.with_options(options_of(settings)))
        # The paths in it are never opened: whoever wrote the file does not choose what the board reads.
        if lacking := [own.name for role, own in files_of(settings).items() if role not in desk.choices.files]:
            told = f"The settings also name {listing(lacking)}. Drop in {'these' if lacking[1:] else 'that'} too."
    elif kind == "orders" and "orders" in desk.choices.files and headers_of(path) != desk.preview().headers:
        # What was chosen for another kind of table would misread this one.
        desk.choose(lambda _: Choices({own: each for own, each in desk.dropped[1].items() if own in KINDS}))
    else:
        desk.choose(lambda choices: choices.with_file(kind, key))
    return {"told": told}


def _choose(desk: Desk, fields: Fields) -> None:
    def answer() -> list[Option]:
        offered = (each for question in desk.preview().questions for each in question.answers)
        if found := [each for each in offered if list(map(list, each)) == fields.get("options", list)]:
            return list(found[0])
        raise InputError("That question is no longer open.")

    def statuses(choices: Choices) -> Choices:
        return choices.without_values(desk.preview().header_of("status") or "", fields.texts("without"))

    def role(choices: Choices) -> Choices:
        return choices.with_role(fields["header"], fields["role"], desk.preview().roles.get(fields["header"]))

    def hours(choices: Choices) -> Choices:
        return choices.with_hours({day: str(text) for day, text in fields.get("hours", dict).items()}, desk.store)

    def shown(choices: Choices, rows: list[Any]) -> list[int]:
        if fields["table"] != table_key(choices):
            raise StaleError("Another table was opened meanwhile, perhaps in another tab. This is the present one.")
        known = [row.number for row in desk.preview().rows()]
        return [_one_of(row, known) for row in rows]

    def cell(choices: Choices) -> Choices:
        (row,), header = shown(choices, [fields.get("row", int)]), _one_of(fields["header"], desk.preview().headers)
        if "text" not in fields:
            return choices.with_cell(row, header, None)
        if len(text := fields["text"]) > _LONGEST_CORRECTION:
            raise InputError(f"A correction can have {_LONGEST_CORRECTION:,} characters at most.")
        return choices.with_cell(row, header, text)

    changes: dict[str, Callable[[Choices], Choices]] = {
        "cell": cell,
        "rows": lambda choices: choices.with_rows(shown(choices, fields.get("rows", list)), fields.get("kept", bool)),
        "options": lambda choices: choices.with_options(fields.get("options", dict)),
        "answer": lambda choices: choices.with_answer(answer()),
        "role": role,
        "statuses": statuses,
        "hours": hours,
        "remove": lambda choices: choices.with_file(_one_of(fields["kind"], KINDS), None),
        "clear": lambda _: Choices(),
        "recall": lambda choices: recalled(choices, desk.preview().headers, desk.store),
        "example": lambda _: copied_in(*example_named(fields["name"]), desk.store),
    }
    desk.choose(changes[_one_of(fields["what"], changes)])


def _change(desk: Desk, fields: Fields) -> Json:
    changes: dict[str, tuple[str, Callable[[Draft], Draft]]] = {
        "move": ("Move {step}", lambda draft: _moved(draft, fields)),
        "pin": ("Pin {step}", lambda draft: edits.pin(draft, fields["step"])),
        "pin-at": ("Pin {step}", lambda draft: edits.pin(draft, fields["step"], fields["at"])),
        "stop-at": ("New start for {step}", lambda draft: edits.pin(draft, fields["step"], fields["at"])),
        "unpin": ("Unpin {step}", lambda draft: edits.unpin(draft, fields["step"])),
        "due": ("New due date for {step}", lambda draft: edits.change_due(draft, fields["step"], fields["due"])),
        "duration": (
            "New duration for {step}",
            lambda draft: edits.change_duration(draft, fields["step"], fields["duration"]),
        ),
        "remove": ("Remove {order}", lambda draft: edits.remove(draft, fields["order"])),
        "now": ("Move now forward", lambda draft: edits.move_now(draft, fields["now"])),
        "rush": ("Add {id}", lambda draft: add_order(draft, _new_order(desk, draft, fields), fields["due"])),
        "breakdown": (
            "Add a breakdown",
            lambda draft: add_breakdown(draft, fields["machine"], fields["from"], fields["to"]),
        ),
        "accept": ("Add {id}", lambda _: _offered(desk, fields)),
    }
    label, operation = changes[_one_of(fields["what"], changes)]
    label = label.format_map(fields)
    return _price(*desk.change(fields["plan"], label, operation)) | {"label": label}


def _price_move(desk: Desk, fields: Fields) -> Json:
    with desk.work:
        _, draft = desk.present(fields["plan"])
        moved = _moved(draft, fields)
        task = moved.steps.task(fields["step"])
        landing = {"start": moved.steps.start[task], "end": moved.steps.end[task]}
        return _price(draft, moved) | landing | {"along": taken_along(draft, moved, fields["step"])}


def _ask(desk: Desk, fields: Fields) -> Json:
    """It takes seconds, and works on copies of the problem, so others need not wait."""
    desk.require_idle()
    entry, draft = desk.present(fields["plan"])
    order = _new_order(desk, draft, fields)
    found = promises(draft, order)
    answers: list[tuple[Json, Draft]] = [
        ({"kind": "resequenced" if each.resequenced else "kept", "proved": each.proved}, each.draft) for each in found
    ]
    if fields["due"]:
        answers.append(({"kind": "wanted"}, for_date(draft, order, fields["due"], found)))
    desk.offers = {f"{entry.key} {order.id} {view['kind']}": offered for view, offered in answers}
    views = []
    for view, offered in answers:
        last = offered.steps.of_order(order.id.strip())[-1]
        views.append(view | _price(draft, offered) | {"end": offered.steps.end[last], "due": offered.steps.due[last]})
    return {"answers": views}


def _offered(desk: Desk, fields: Fields) -> Draft:
    if (draft := desk.offers.get(f"{fields['plan']} {fields['id']} {fields['kind']}")) is None:
        raise InputError("That answer is out of date. Ask again.")
    return draft


def _compare(desk: Desk, _: Fields) -> Json:
    with desk.work:
        saved, present = desk.saved_outline(), Outline.of(desk.present()[1])
    if saved.dated != present.dated:
        raise InputError("One plan has dates and the other plain numbers, so they cannot be compared.")
    return comparison_view(compare(saved, present))


def _plan(desk: Desk, _: Fields) -> Json:
    entry, draft = desk.present()
    return plan_view(draft) | {"key": entry.key, "cost": entry.cost, "bound": entry.bound}


def _moved(draft: Draft, fields: Fields) -> Draft:
    return move(draft, fields["step"], fields["machine"], fields.get("place", int))


def _new_order(desk: Desk, draft: Draft, fields: Fields) -> NewOrder:
    routed = _routed(desk, draft, fields) if "product" in fields else None
    return NewOrder(fields["id"], fields["like"], fields.texts("durations"), fields.positive("urgency", 1e6), routed)


def _routed(desk: Desk, draft: Draft, fields: Fields) -> pl.DataFrame:
    if (products := desk.products()) is None:
        raise InputError("This plan was read without routings. Make the new order like another.")
    return products.steps(draft, fields["product"], fields["quantity"], fields["like"])


def _route(desk: Desk, fields: Fields) -> Json:
    draft = desk.present()[1]
    return route_view(draft, _routed(desk, draft, fields))


def _price(before: Draft, after: Draft) -> Json:
    return price_view(compare(Outline.of(before), Outline.of(after)))


def _one_of(name: Value, names: Any) -> Value:
    if name not in names:
        raise InputError("The board does not know this request. Reload the page.")
    return name


ACTIONS: dict[str, Callable[[Desk, Fields], Json | None]] = {
    "opening": lambda desk, _: opening_view(desk),
    "choose": _choose,
    "start": lambda desk, fields: desk.plan_choices(fields.positive("seconds", _LONGEST_SEARCH)),
    "keep-sequence": lambda desk, _: desk.time_choices(),
    "optimize": lambda desk, fields: desk.optimize_again(fields["plan"], fields.positive("seconds", _LONGEST_SEARCH)),
    "stop": lambda desk, _: desk.stop(patience=2),
    "plan": _plan,
    "step": lambda desk, fields: step_view(desk.present()[1], fields["step"]),
    "products": lambda desk, _: products_view(desk.present()[1], desk.products()),
    "route": _route,
    "price": _price_move,
    "change": _change,
    "undo": lambda desk, fields: desk.step_through_history(fields["plan"], -1),
    "redo": lambda desk, fields: desk.step_through_history(fields["plan"], 1),
    "ask": _ask,
    "save": lambda desk, _: desk.save(),
    "compare": _compare,
}
