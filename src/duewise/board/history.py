"""Every plan that undo and redo can reach. Each is on disk, as the table that reads back as it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import polars as pl

from duewise.board.choices import Choices
from duewise.board.store import Store
from duewise.replanning.draft import Draft, Rules, plan_settings

_MOST_KEPT, _MOST_IN_MEMORY = 100, 4


@dataclass(frozen=True)
class Entry:
    label: str  # of the change that led to it
    key: str
    name: str
    choices: Choices
    cost: float
    bound: float | None


class History:
    def __init__(self, store: Store, state: dict[str, Any] | None = None) -> None:
        self._store, self._drafts = store, dict[str, Draft]()
        stored = state["entries"] if state else []
        self.entries = [Entry(**each | {"choices": Choices(**each["choices"])}) for each in stored]
        self.at: int = state["at"] if state else -1

    def state(self) -> dict[str, Any]:
        return {"entries": list(map(asdict, self.entries)), "at": self.at}

    def keys(self) -> Iterator[str]:
        for entry in self.entries:
            yield from (entry.key, *entry.choices.files.values())

    @property
    def entry(self) -> Entry | None:
        return self.entries[self.at] if self.entries else None

    def add(self, label: str, draft: Draft, choices: Choices, *, replacing: bool = False) -> None:
        key = self._store.new_key("plan.parquet")
        draft.table.write_parquet(self._store.path(key))
        if draft.rules.setups is not None:
            draft.rules.setups.write_parquet(self._store.path(key).with_stem("setups"))
        plan, rules = draft.plan, draft.rules
        entry = Entry(label, key, rules.name, choices, plan.cost, plan.lower_bound)
        self.entries = [*self.entries[: self.at + (not replacing)], entry][-_MOST_KEPT:]
        self.at = len(self.entries) - 1
        self._hold(key, draft)

    def draft(self, entry: Entry) -> Draft:
        if (draft := self._drafts.get(entry.key)) is None:
            path = self._store.path(entry.key)
            setups = pl.read_parquet(sheet, glob=False) if (sheet := path.with_stem("setups")).exists() else None
            rules = Rules(entry.name, plan_settings(entry.choices.settings(self._store)), setups)
            draft = Draft.as_written(pl.read_parquet(path, glob=False), rules, entry.bound)
            self._hold(entry.key, draft)
        return draft

    def _hold(self, key: str, draft: Draft) -> None:
        self._drafts = dict([*self._drafts.items(), (key, draft)][-_MOST_IN_MEMORY:])
