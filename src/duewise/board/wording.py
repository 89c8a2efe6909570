"""The library's messages name the command's options. On the board they name its fields and buttons instead."""

import re

from duewise.board.choices import TYPED_HOURS
from duewise.files.calendars.entries import EntryError
from duewise.files.cells.faults import BadCellsError
from duewise.files.notes import Answer, OpenQuestionsError, Option, Question
from duewise.files.preview import Preview
from duewise.files.settings import NAMES

ROLES = {
    "id": "Order id",
    "operation": "Step",
    "machine": "Machine",
    "duration": "Duration",
    "due": "Due",
    "product": "Product",
    "quantity": "Quantity",
    "done": "Quantity made",
    "unit_time": "Time per piece",
    "rate": "Pieces per time",
    "base_quantity": "Base quantity",
    "status": "Status",
    "priority": "Priority",
    "family": "Setup family",
    "setup_time": "Setup time",
    "release": "Earliest start",
    "deadline": "Hard deadline",
    "due_from": "On time from",
    "fixed_start": "Pinned start",
    "early_cost": "Cost of being early",
    "late_cost": "Cost of being late",
    "late_fee": "Fee for being late",
    "early_power": "Power of earliness",
    "late_power": "Power of lateness",
    "cost_formula": "Cost formula",
    "after": "Comes after",
    "lag": "Wait after it",
    "wait_cost": "Cost of waiting",
    "min_run": "Shortest run",
    "pause": "May pause",
    "no_split": "May not pause",
}
_FIELDS = {
    "start": "Plan start",
    "unit": "Durations are in",
    "cost-per": "Costs are per",
    "min-run": "Shortest run",
    "timezone": "Time zone",
    "calendar": "Working hours",
    "column": "the menu above the column",
    "column-unit": "the unit under the column's menu",
    "where": "Statuses to plan",
    "priority": "Priorities",
    "date-order": "Dates",
    "decimal": "Decimal mark",
}
_ASKED = {
    "date_order": "Which comes first in these dates, the day or the month?",
    "date_format": "Which dates do these numbers stand for?",
    "decimal": "Which mark is the decimal point?",
    "repeated_ids": "What are the rows that share an id?",
    "where": "Should all these rows be planned?",
    "unit": "In which unit are the durations?",
    "column_unit": "In which unit is this column?",
    "priority": "Should priority count?",
}
_MEANINGS = {
    ("date-order", "dmy"): "Day first: 03/04 is 3 April",
    ("date-order", "mdy"): "Month first: 03/04 is March 4",
    ("decimal", "."): "The point: 1,250 is over a thousand",
    ("decimal", ","): "The comma: 1,250 is one and a quarter",
    ("repeated-ids", "one"): "Copies of one order",
    ("repeated-ids", "steps"): "The steps of one order",
    ("repeated-ids", "choices"): "The machines that could make it",
    ("date-format", "excel"): "Excel's day numbers",
    ("date-format", "%G%V"): "Year and week",
}
_OPTIONS = [name.replace("_", "-") for name in NAMES]
_ON_PAGE = {f"--{name}": _FIELDS.get(name, name.replace("-", " ").capitalize()) for name in _OPTIONS}
_ON_PAGE |= {TYPED_HOURS: _FIELDS["calendar"], "min_run": ROLES["min_run"]}
# Only names, and no sentences. A name in quotes or within a word is the user's own text.
_NAME = re.compile(rf"(?<![\w'\"-])({'|'.join(map(re.escape, _ON_PAGE))})(?![\w-])(?: FILE\b)?")
_ASIDE, _LIMITS = re.compile(r" \(Here a step's release [^)]*\)"), re.compile("release|deadline")
_NEEDED = ("duration", "due", "product", "quantity", "priority")  # the roles that orders may lack
_DATE_PARTS = {"%d": "DD", "%m": "MM", "%Y": "YYYY", "%y": "YY", "%G": "YYYY", "%g": "YY", "%V": "WW"}


def plain(text: str) -> str:
    if not _LIMITS.search(bare := _ASIDE.sub("", text)):
        text = bare
    return _NAME.sub(lambda found: f"“{_ON_PAGE[found[1]]}”", text)


def message_of(error: Exception) -> str:
    if isinstance(error, EntryError) and error.place == TYPED_HOURS:
        return f"Working hours, {error.key.capitalize()}: {error.reason}"
    return plain(str(error))


def errors_of(preview: Preview) -> list[str]:
    """The lines of the error that no question, marked cell or header on the page stands for."""
    error = preview.error
    if error is None or preview.bad_cells:
        return []
    if isinstance(error, OpenQuestionsError):
        return list(map(plain, error.remarks))
    if isinstance(error, BadCellsError) and all(cell.reason.answers for cell in error.cells):
        return []
    return [line.strip() for line in message_of(error).splitlines()]


def title_of(question: Question) -> str:
    if question.topic in _ASKED:
        return _ASKED[question.topic]
    role = ROLES.get(question.topic.rpartition(".")[2])
    if role is None:
        return "Is this read as you meant it?"
    return f"Which column{'' if question.lacking else ', if any,'} is “{role}”?"


def grounds_of(question: Question) -> str:
    if question.lacking and question.topic in _NEEDED:
        choose = "If it is another, choose it" if question.answers else "Choose it"
        return f"No header names it. {choose} in the menu above its column."
    return plain(question.grounds)


def label_of(answer: Answer, topic: str) -> str:
    if topic == "repeated_ids" and tuple(answer) == (Option("column", "", "id"),):
        return "Separate orders"
    return "; ".join(map(_label, answer))


def _label(option: Option) -> str:
    name, value, key = option
    role = ROLES.get((key or "").rpartition(".")[2], key)
    if name == "column":
        return f"Read “{value}” as {role}" if value else "Number the rows" if key == "id" else f"No column is “{role}”"
    if name == "where":
        _, relation, values = re.split("(!=|<=|>=|=|<|>)", value, maxsplit=1)
        listed = values.replace(",", ", ")
        return {"=": f"Plan only {listed}", "!=": f"Leave out {listed}"}.get(relation, "Leave those rows out")
    labels = {
        "column-unit": f"{role} is in {value}",
        "unit": f"In {value}",
        "priority": "Weigh lateness by it",
        "routings": "Use the workbook's routings",
        "date-format": re.sub("%.", lambda part: _DATE_PARTS.get(part[0], part[0]), value),
    }
    return _MEANINGS.get((name, value)) or labels.get(name) or f"{plain('--' + name)}: {value}"
