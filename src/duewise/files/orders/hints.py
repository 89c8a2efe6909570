"""Warns of the columns that are not used but may matter to the plan, each with the option that would use it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from duewise.files.cells.dates import DateCells, order_of_day
from duewise.files.cells.faults import Faults, Reason
from duewise.files.cells.numbers import NumberCells
from duewise.files.formats.table import Table
from duewise.files.headers.contents import YES, Contents
from duewise.files.headers.keys import folded, key_of, words_of
from duewise.files.headers.matching import claims
from duewise.files.headers.statuses import are_statuses, is_closed
from duewise.files.headers.vocabulary import CLUES, ORDERS, RULES
from duewise.files.notes import Notes, Option, quoted
from duewise.files.orders.columns import ROUTINGS_PREFIX, OrderColumns
from duewise.files.orders.priority import example_weights, weights_text
from duewise.files.rows.repeats import ONE, STEPS, differences, first_rows, operation_headers
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.wording import listing
from duewise.shop.units import SECONDS

_MOST_VALUES = 40  # of a status or a priority
_SAMPLE = 200
_MOST_COMPARED = 20_000  # rows that are searched for copies
# How the words begin that speak of a role, in a header that is not known.
_WORDS = {
    "status": "status|situac|statut",
    "priority": "prio|urgen|rush|dringl",
    "setup_time": "setup|changeover|preparac|rust|reglage|attrezz|teardown|cleaning|cleanup",
    "machine": "line$|linea|linha|lini|ligne|cell$|station|mach|maq|masch|macch|press$|equip|resource|recurso|"
    "arbeitsst|anlage",
    "after": "pred$|predec|preced|depend|prereq",
    "done": "done|made$|produced|produzid|producid|complet|confirm|finished|gefertigt",
    "quantity": "qty|quantit|quantid|cantid|qtd|menge",
    "base_quantity": "cavit|cavid|kavit|nester",
}
_ALSO_PLACES = ("state", "estado", "etat", "stato")
_MASS = re.compile(r"\b(k?g|lbs?|t|tons?|oz)\b")
_ACTUAL = re.compile(r"actual|real|reel|effettiv|^ist|completed|finished|closed")
_ENDED = re.compile(r"end|finish|complet|closed|fim|fin\b|fine|termino")
_LEADS_TO = re.compile("succe|suce|nachfolg|parent|pai$|padre|feeds|ubergeord")
_OTHER_COUNTS = re.compile(f"{_WORDS['done']}|compon|bedarf|scrap|reject|stock|hand|min|max")
_VERSION = re.compile("vers|alternat|variant|revis|counter|activ[eo]$|ativo|aktiv$|valid|gultig|status|obsolet")
_OTHER_MACHINE = re.compile(rf"(?=.*\b(alt|backup|ausweich))(?=.*({_WORDS['machine']}|work ?cent|arbeitsplatz))")
_ID_WORDS = re.compile("id$|no$|nr$|num|cod|ord|job|ref|lot|batch|auftrag")


@dataclass(frozen=True)
class Hints:
    orders: OrderColumns
    filtered: Collection[str]  # the headers that --where reads
    notes: Notes

    def give(self, duration: Floats, unit: str, *, unit_guessed: bool) -> None:
        """`duration` is in `unit`, which may be only a guess at what its cells mean."""
        orders, contents = self.orders, Contents(self.orders.table)
        if not len(orders.table):
            return
        self._status(contents)
        self._rules(contents)
        self._pieces_made()
        if not orders.is_plan:
            self._priority()
            self._clues(contents)
            self._progress(contents)
            self._links(contents)
            self._quantity(contents)
            self._ids(contents)
            self._start(contents)
            if unit_guessed and "duration" in orders.roles:
                self._unit(contents, duration[:_SAMPLE], unit)

    def give_for_routings(self, *, placed: bool) -> None:
        """Here the table is the routings of the ordered products. `placed` says that the rows have machines."""
        table, contents = self.orders.table, Contents(self.orders.table)
        self._cavities(contents, ROUTINGS_PREFIX)
        if not placed:
            self._machine(contents, ROUTINGS_PREFIX)
        if (first := first_rows(table, self.orders.roles["product"])) is None:
            return
        versions = [header for header in self.orders.unused() if any(map(_VERSION.match, words_of(header)))]
        for header in differences(table, first, versions):
            self.notes.warn(
                f"{table.name}: all of a product's rows are planned as one routing, whatever their {quoted(header)}. "
                "Remove those that do not apply."
            )

    def _say(self, topic: str, finding: str, advice: str, *options: Option, warn: bool = True) -> None:
        """`advice` ends where the options go."""
        typed, lead = " ".join(map(str, options)), f"{self.orders.table.name}: "
        self.notes.advise(topic, finding, f"{advice} {typed}", options, lead=lead, warn=warn)

    def _unread(self, role: str) -> str | None:
        return next(iter(self.orders.unread.get(role, [])), None)

    def _free(self, role: str) -> bool:
        return role not in self.orders.roles and role not in self.orders.chosen

    def _values(self, header: str) -> list[str]:
        return self.orders.table.text(header).drop_nulls().unique(maintain_order=True).head(_MOST_VALUES).to_list()

    def _unknown(self, role: str) -> list[str]:
        """The unused headers that name no role, but have a word that speaks of this one."""
        unknown = [header for header in self.orders.unused() if not ORDERS.match(header)] if self._free(role) else []
        return [header for header in unknown if any(re.match(_WORDS[role], word) for word in words_of(header))]

    def _status(self, contents: Contents) -> None:
        orders = self.orders
        named = [*orders.unread.get("status", []), *self._unknown("status")]
        for header in orders.unused() if orders.chosen.get("status") != "" else []:
            flag = is_closed(header) and header != self._unread("done") and contents.is_yes_or_no(header)
            match = ORDERS.match(header)  # a "Stage" may be a step or a status
            cells = [] if match and match.role != "operation" else contents.sample(header)
            if header in self.filtered or not (flag or are_statuses(cells) or header in named):
                continue
            values = self._values(header)
            closed = [value for value in values if (folded(value) in YES if flag else is_closed(value))]
            rest = [value for value in values if value not in closed]
            # A "State" may be Texas, and a written plan has had its rows chosen.
            surely = header == self._unread("status") and not orders.is_plan and key_of(header) not in _ALSO_PLACES
            if closed and rest and len(rest) <= 4 and not orders.table.empty(header).any():
                option = Option("where", f"{header}={_list(rest)}")
            elif closed:
                option = Option("where", f"{header}!={_list(closed)}")
            elif surely and values:
                option = Option("where", f"{header}={_list(values[:4])}")
            else:
                continue
            text = f"every row is planned, whatever its {quoted(header)}"
            text += f", even {listing(list(map(quoted, closed)))}" * bool(closed)
            self._say("where", f"{text}.", "To choose rows, give", option)

    def _priority(self) -> None:
        known = self._unread("priority")
        for header in [known] if known else self._unknown("priority")[:1]:
            if header not in self.filtered and (values := self._values(header)):
                naming = [] if known else [_column("priority", header)]
                weights = Option("priority", weights_text(example_weights(values)))
                text = f"{quoted(header)} is not used."
                self._say("priority", text, "To weigh lateness by it, give weights such as", *naming, weights)

    def _rules(self, contents: Contents) -> None:
        orders = self.orders
        roles = {header: match.role for header, match in claims(orders.unused(), ORDERS).items()}
        timed = [h for h in self._unknown("setup_time") if not re.search("cost|custo|kosten|^input", folded(h))]
        for header, role in (roles | dict.fromkeys(timed, "setup_time")).items():
            if role in RULES and self._free(role) and contents.suits(header, role):
                self._say(role, f"{quoted(header)} is not used.", f"If it means {role!r}, give", _column(role, header))
            elif role == "setup_time" and self._free("family") and contents.kind(header) == "text":
                text, advice = f"{quoted(header)} is not used.", "If it names the families of a --setups table, give"
                self._say("family", text, advice, _column("family", header), warn=not orders.is_plan)

    def _clues(self, contents: Contents) -> None:
        orders = self.orders
        for header, match in claims(orders.unused(), CLUES).items():
            mass = _MASS.search(folded(header))
            if match.role == "weight" and self._free("late_cost") and not mass and contents.kind(header) == "number":
                text = f"{quoted(header)} is not used."
                self._say("late_cost", text, "If it is the cost of being late, give", _column("late_cost", header))
        self._machine(contents)
        self._cavities(contents)
        for header in self._unknown("after"):
            if contents.suits(header, "after"):
                text = f"{quoted(header)} looks like predecessors, but is not used."
                self._say("after", text, "If it holds their ids, give", _column("after", header))
        for header in self._unknown("done") if "quantity" in orders.roles else []:
            if contents.suits(header, "done") and "%" not in header and set(contents.sample(header)) != {"0"}:
                advice = f"If {quoted(header)} counts the pieces already made, give"
                self._say("done", "each quantity is planned in full.", advice, _column("done", header))

    def _machine(self, contents: Contents, prefix: str = "") -> None:
        for header in self._unknown("machine"):
            # The lines of a sales order are numbers.
            if header not in self.filtered and contents.kind(header) == "text" and len(self._values(header)) > 1:
                role, advice = f"{prefix}machine", f"If {quoted(header)} names their machines, give"
                self._say(role, "all orders are planned on one machine.", advice, _column(role, header))

    def _cavities(self, contents: Contents, prefix: str = "") -> None:
        orders, role = self.orders, f"{prefix}base_quantity"
        for header in self._unknown("base_quantity") if "unit_time" in orders.roles else []:
            if contents.kind(header) == "number" and set(contents.sample(header)) != {"1"}:
                text = f"{quoted(orders.roles['unit_time'])} is taken as the time of one piece."
                self._say(role, text, f"If it makes as many as {quoted(header)} says, give", _column(role, header))

    def _progress(self, contents: Contents) -> None:
        """Orders that a share or a date shows to be done."""
        orders = self.orders
        for header in orders.unused() if orders.chosen.get("status") != "" else []:
            name = " ".join(words_of(header))
            if header in self.filtered:
                continue
            ended = _ACTUAL.search(name) and _ENDED.search(name) and contents.kind(header) == "date"
            if ended and orders.table.empty(header).any():
                text = f"every row is planned, even those with a date under {quoted(header)}."
                self._say("where", text, "To choose rows, give", Option("where", f"{header}="))
            elif re.search("%|percent|pct", folded(header)) and re.search(f"{_WORDS['done']}|progress", name):
                shares = {cell: cell.rstrip("% ") for cell in contents.sample(header)}
                whole = [cell for cell, share in shares.items() if re.fullmatch("100([.,]0+)?", share)]
                text = f"every order is planned in full, whatever its {quoted(header)}."
                if whole:
                    option = Option("where", f"{header}!={_list(whole)}")
                    self._say("where", text, "To leave out those that are done, give", option)
                elif any(re.search("[1-9]", share) for share in shares.values()):
                    self._say("done", text, "Give the time that is left or, if it is so,", _column("status", ""))

    def _links(self, contents: Contents) -> None:
        """Columns that tie rows to other orders or machines in a way that duewise does not read."""
        orders, table = self.orders, self.orders.table
        for header in orders.unused():
            words = words_of(header)
            if any(map(_LEADS_TO.match, words)) and "id" in orders.roles and self._free("after"):
                cells, ids = table.text(header), table.text(orders.roles["id"])
                if (cells.is_in(ids.implode()) & (cells != ids)).any():
                    text = (
                        f"{quoted(header)} names other orders, but none waits for another. "
                        "List what each order waits for in a column 'after'."
                    )
                    self._say("after", text, "If there is nothing, give", _column("after", ""))
            elif "machine" in orders.roles and _OTHER_MACHINE.search(" ".join(words)) and contents.sample(header):
                self.notes.warn(
                    f"{table.name}: {quoted(header)} is not used. To offer a choice, list the machines under "
                    f"{quoted(orders.roles['machine'])}, as in M1|M2."
                )

    def _quantity(self, contents: Contents) -> None:
        orders = self.orders
        unknown = [h for h in self._unknown("quantity") if not _OTHER_COUNTS.search(folded(h))]
        unknown = [header for header in unknown if contents.kind(header) == "number"]
        quantity = self._unread("quantity") or next(iter(unknown), None)
        for role in ("unit_time", "rate"):
            if orders.chosen.get(role) and role not in orders.roles:
                text = (
                    f"{quoted(orders.chosen[role])} is not used, as every order has {quoted(orders.roles['duration'])}."
                )
                self._say(role, text, "To use it, give", _column("duration", ""))
        if (
            quantity is None
            or not self._free("unit_time")
            or orders.chosen.get("duration")
            or "duration" not in orders.roles
        ):
            return
        header = orders.roles["duration"]
        per_piece = {"unit_time", "rate"} & orders.unread.keys()
        if not per_piece and set(contents.sample(quantity)) - {"1"}:
            text = f"{quoted(quantity)} is not used, as {quoted(header)} is taken as the time of the whole order."
            naming = [] if self._unread("quantity") else [_column("quantity", quantity)]
            self._say("unit_time", text, "If it is that of one piece, give", *naming, _column("unit_time", header))

    def _pieces_made(self) -> None:
        orders, table = self.orders, self.orders.table
        done = orders.roles.get("done") or self._unread("done")
        if done is None or "duration" not in orders.roles:
            return
        if orders.is_plan:
            self.notes.add(
                f"{table.name}: a plan's duration is the work that is left; {quoted(done)} does not change it."
            )
            return
        made = NumberCells(table, [done], ".", Faults(table)).amounts(done) > 0
        if (begun := made & ~table.empty(orders.roles["duration"])).any():
            text = (
                f"{quoted(done)} shows pieces made in {table.rows_text(begun)}, but {quoted(orders.roles['duration'])} "
                "is planned in full. Put the time that is left there, or a unit_time in its place."
            )
            self._say("done", text, "If it is so, give", _column("done", ""))

    def _ids(self, contents: Contents) -> None:
        """Copies and steps of an order that pass for orders, because the column that ties them is not the id."""
        orders, table = self.orders, self.orders.table
        if orders.chosen.get("id") == "" or (np.diff(table.rows) == 0).any():  # or the routings gave the steps
            return
        table = replace(table, cells=table.cells.head(_MOST_COMPARED), rows=table.rows[:_MOST_COMPARED])
        steps, numbered = operation_headers(orders), "id" not in orders.roles
        unused = [header for header in orders.unused() if header not in steps and contents.suits(header, "id")]
        matches = {header: ORDERS.match(header) for header in unused}
        likely = [header for header, match in matches.items() if match and match.role == "id"]
        if numbered:
            unknown = [header for header, match in matches.items() if not match]
            likely += [h for h in unknown if any(map(_ID_WORDS.match, words_of(h))) or h == table.cells.columns[0]]
        for header in likely[:3] if numbered or steps else []:
            if (first := first_rows(table, header)) is None:
                if numbered:
                    advice = f"if {quoted(header)} names the orders, give"
                    self._say("id", "", advice, _column("id", header), warn=False)
                    return
            elif (numbered or first_rows(table, orders.roles["id"]) is None) and (
                varying := differences(table, first, steps)
            ):
                step = next(iter(varying))
                text = f"rows with one {quoted(header)} and another {quoted(step)} are planned apart, in any order."
                self._say(
                    "operation", text, "If they are steps, give", _column("id", header), _column("operation", step)
                )
                return
            elif numbered and not differences(table, first, orders.roles.values()):
                text = f"rows with one {quoted(header)} have the same work and due, and each is planned."
                self._say("id", text, "If they are copies of one order, give", _column("id", header), ONE)
                return
            elif numbered and self._may_be_steps(table, header, first, contents):
                text = f"rows with one {quoted(header)} and one due are planned apart, each on its machine."
                self._say("id", text, "If they are an order's steps, give", _column("id", header), STEPS)
                return
        if numbered and steps and len(self._values(steps[0])) > 1:
            text = f"{quoted(steps[0])} is not used, and each row is planned as an order of its own."
            advice = "For steps, name the id with --column id=. If there are none, give"
            self._say("operation", text, advice, _column("operation", ""))

    def _may_be_steps(self, table: Table, header: str, first: Ints, contents: Contents) -> bool:
        """Whether rows with one cell have one due and each another machine, and are more than a customer's orders."""
        roles = self.orders.roles
        numbers = [h for h in self.orders.unused() if not ORDERS.match(h) and contents.kind(h) == "number"]
        if not any(map(_ID_WORDS.match, words_of(header))) and not differences(table, first, numbers):
            return False
        if not {"machine", "due"} <= roles.keys() or differences(table, first, [roles["due"]]):
            return False
        return len(set(zip(first.tolist(), table.text(roles["machine"]), strict=True))) == len(table)

    def _start(self, contents: Contents) -> None:
        due = self.orders.roles.get("due")
        for header in self.orders.starts[:1] if self._free("release") and self._free("start") else []:
            if contents.suits(header, "release", due):
                text, advice = f"{quoted(header)} matters only to check.", "If an order cannot start before then, give"
                self._say("release", text, advice, _column("release", header), warn=False)

    def _unit(self, contents: Contents, duration: Floats, unit: str) -> None:
        """Compares the durations with the table's own starts and ends."""
        orders = self.orders
        headers = [*(orders.starts or filter(None, [orders.chosen.get("release")]))][:1]
        headers += orders.unread.get("end", [])[:1]
        if len(headers) < 2 or any(contents.kind(header) != "date" for header in headers):
            return
        cells = [DateCells(orders.table.cells[header].head(_SAMPLE)) for header in headers]
        start, end = (each.resolve(order_of_day(cells, None), None, _ignore) for each in cells)
        timed = start.filled & end.filled & ~cells[0].bare & ~cells[1].bare & (duration > 0)
        if not timed.any():
            return
        # The seconds that one of the duration's units seems to last.
        seems = np.median((end.opens - start.opens)[timed] / 1e6 / duration[timed])
        for other, leeway in (("seconds", 3.0), ("minutes", 3.0), ("days", 1.001)):
            if other != unit and 1 / leeway <= seems / SECONDS[other] <= leeway:
                shown = f"{listing(list(map(quoted, headers)))} show {other}"
                text = f"{quoted(orders.roles['duration'])} is taken as {unit}, but {shown}."
                self._say("unit", text, "If they are right, give", Option("unit", other))


def _column(role: str, header: str) -> Option:
    return Option("column", header, role)


def _list(values: list[str]) -> str:
    return ",".join(value.replace(",", "*") for value in values)


def _ignore(bad: Bools, reason: str | Reason, *, once: bool = False) -> None:
    """These columns are not read, so their bad cells do no harm."""
