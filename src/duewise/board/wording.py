"""The reader's messages name the command's options. On the board they name its fields and buttons instead."""

import re

from duewise.board.choices import DAYS, TYPED_HOURS
from duewise.files.cells.faults import BadCell
from duewise.files.notes import Answer, Option, Question
from duewise.files.preview import Preview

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
_OPTION = re.compile(r"--([a-z][a-z-]+)(?: FILE\b)?")
_COLUMN = re.compile(r'(?<= )give --column \w+="its header"')
_ASKED_OF_CELL = re.compile(r"\. Give --(date-order|decimal).*")
_LACKING = re.compile(r" has no '\w+' column\.")
_IN_GRID = re.compile(rf"^{re.escape(TYPED_HOURS)}[,:] ({'|'.join(DAYS)}|holidays)\b")
_ASIDE, _LIMITS = re.compile(r" \(Here a step's release [^)]*\)"), re.compile("release|deadline")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z])")
_DATE_PARTS = {"%d": "DD", "%m": "MM", "%Y": "YYYY", "%y": "YY", "%G": "YYYY", "%g": "YY", "%V": "WW"}


def plain(text: str) -> str:
    if TYPED_HOURS in text:
        text = _IN_GRID.sub(lambda found: f"Working hours, {found[1].capitalize()}", text)
        text = text.replace(TYPED_HOURS, "“Working hours”").replace("or [] for", "or nothing for")
        text = text.removesuffix(" Other closed days go under [days].")
    if not _LIMITS.search(bare := _ASIDE.sub("", text)):
        text = bare
    text = re.sub(r"\b(a|its) min_run\b", r"\1 shortest run", text)
    text = _COLUMN.sub("say so in the menu above the column", text)
    return _OPTION.sub(lambda found: f"“{_FIELDS.get(found[1], found[1].replace('-', ' ').capitalize())}”", text)


def reason_of(cell: BadCell) -> str:
    if cell.reason.startswith("is empty. An order needs a due"):  # the rest names columns that few tables have
        return "is empty, and an order needs a due"
    return plain(_ASKED_OF_CELL.sub("", cell.reason))


def is_asked(cell: BadCell) -> bool:
    """Whether a question settles it, with all the cells like it."""
    return bool(_ASKED_OF_CELL.search(cell.reason))


def errors_of(preview: Preview) -> list[str]:
    """The lines of the error that no question, marked cell or header on the page stands for."""
    shown = [*(each.text for each in preview.questions), *map(str, preview.bad_cells)]
    lines = [] if preview.error is None else [line.strip() for line in str(preview.error).splitlines()]
    lines = [line for line in lines if not any(text in line or line in text for text in shown)]
    if not all(map(is_asked, preview.bad_cells)):
        return []
    hidden = ("Its columns are", "... and") if preview.questions else ()
    lines = [line for line in lines if not line.startswith(hidden) and not (preview.bad_cells and line.endswith(":"))]
    return list(map(plain, lines))


def title_of(question: Question) -> str:
    if question.topic in _ASKED:
        return _ASKED[question.topic]
    role = ROLES.get(question.topic.rpartition(".")[2])
    if role is None:
        return "Is this read as you meant it?"
    return f"Which column{'' if _LACKING.search(question.text) else ', if any,'} is “{role}”?"


def grounds_of(question: Question) -> str:
    """Why it is asked, without the sentences that the buttons stand for."""
    if _LACKING.search(question.text) and question.topic in ("duration", "due"):
        choose = "If it is another, choose it" if question.answers else "Choose it"
        return f"No header names it. {choose} in the menu above its column."
    if not question.answers:
        return plain(question.text)
    first, *rest = _SENTENCE_END.split(question.text)
    first = re.sub(r"[,;:]? (?:[Gg]ive|[Aa]dd) --.*", ".", first)
    first = re.sub(r"^[^':]+: (.)", lambda found: found[1].upper(), first)  # the file's name
    first = re.sub(r"^(?:[^':]+, )?row(s?) (?=[0-9])", r"Row\1 ", first)
    rest = [each.replace("Otherwise give each", "If they are separate orders, give each") for each in rest]
    return plain(" ".join([first, *(each for each in rest if "--" not in each and "could also be" not in each)]))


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
