"""What a column's first cells look like: evidence for or against the role that its header suggests."""

from collections import Counter
from math import isnan

from duewise.files.cells.date_text import looks_like_date
from duewise.files.cells.number_text import length_readings, readings
from duewise.files.formats.table import Table, as_text, without_blank_words
from duewise.files.headers.keys import folded

YES = frozenset(["yes", "y", "true", "1", "x", "sim", "s", "si", "ja", "j", "oui", "verdadeiro", "verdadero", "wahr"])
YES |= {"vrai", "vero"}
NO = frozenset(["no", "n", "false", "0", "nao", "nein", "non", "falso", "falsch", "faux"])
_SAMPLE = 100
_LENGTHS = ("duration", "unit_time", "setup_time", "min_run", "time", "lag")
_AMOUNTS: tuple[str, ...] = ("early_cost", "late_cost", "early_power", "late_power", "late_fee", "cost", "rate")
_AMOUNTS += ("quantity", "done", "base_quantity", "wait_cost", "count", "speed")
_MOMENTS = ("due", "due_from", "release", "deadline", "fixed_start", "start", "end")


class Contents:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._kinds: dict[str, str] = {}

    def sample(self, header: str) -> list[str]:
        cells = self._table.cells[header].drop_nulls().head(_SAMPLE)
        return without_blank_words(as_text(cells)).drop_nulls().to_list()

    def kind(self, header: str) -> str:
        """Of at least half the cells: "date", "number" or "length" (with its unit); else "text" or "empty"."""
        if header not in self._kinds:
            kinds = Counter(map(_kind, self.sample(header)))
            if kinds["length"]:
                kinds["length"] += kinds.pop("number", 0)
            most = (kind for kind in ("date", "number", "length") if 2 * kinds[kind] >= kinds.total())
            self._kinds[header] = next(most, "text") if kinds.total() else "empty"
        return self._kinds[header]

    def is_yes_or_no(self, header: str) -> bool:
        cells = self.sample(header)
        return bool(cells) and 2 * sum(folded(cell) in YES or folded(cell) in NO for cell in cells) >= len(cells)

    def suits(self, header: str, role: str, due: str | None = None) -> bool:
        """Whether the column could have this role. Other times must be of the same kind as those under `due`."""
        kind = self.kind(header)
        if role in _MOMENTS:
            return kind in ("date", "number") and (due is None or self.kind(due) in (kind, "empty"))
        if role in ("pause", "no_split"):
            return self.is_yes_or_no(header)
        if role in _LENGTHS or role in _AMOUNTS:
            return kind == "number" or (kind == "length" and role in _LENGTHS)
        return kind not in ("date", "empty")


def _kind(cell: str) -> str:
    if looks_like_date(cell):
        return "date"
    if not all(map(isnan, readings(cell))):
        return "number"
    return "text" if all(map(isnan, length_readings(cell))) else "length"
