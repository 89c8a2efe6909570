"""One board's work: what is being opened, the plans, and the search. Every tab sees the same desk."""

import json
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from duewise.board.choices import Choices
from duewise.board.history import Entry, History
from duewise.board.remembered import remember
from duewise.board.store import Store
from duewise.files.preview import Preview
from duewise.model.errors import InputError, PlanningError
from duewise.model.problem import Problem, instance_of
from duewise.replanning.comparison import Outline
from duewise.replanning.draft import Draft, Rules
from duewise.replanning.live_search import LiveSearch, better_of
from duewise.replanning.products import Products
from duewise.solve import schedule

_FORMAT = 1
MOST_STEPS = 20_000


class StaleError(Exception):
    """A request was meant for a plan that is no longer the present one."""


class Desk:
    """`work` is held by whoever times a plan or changes the history. Nothing that the page polls waits for it."""

    def __init__(self, store: Store, before_search: Callable[[], None] = lambda: None) -> None:
        self.store, self.work, self._writing = store, threading.RLock(), threading.RLock()
        self._before_search = before_search
        self.search: LiveSearch | None = None
        self.awaits_first = False  # the search is on new orders, so the present plan is not one of its own
        self.failure: str | None = None  # of the last search
        self.offers: dict[str, Draft] = {}  # the answers to the last question about a delivery date
        self.dropped: tuple[str, dict[str, str]] = "", {}  # the last batch of files, and their keys by kind
        self._previewed: tuple[Choices, Preview] | None = None
        self._products: tuple[Choices, Products | None] | None = None
        self._planned = Choices()  # whose files a search needs, before its first plan is in the history
        self._thread: threading.Thread | None = None
        try:
            self._restore(store.read_state() or {"format": _FORMAT})
        except (KeyError, TypeError, ValueError):
            store.set_aside()
            self._restore({"format": _FORMAT})
        store.keep_only(self._keys())
        self._known = self._keys()

    def _restore(self, state: dict[str, Any]) -> None:
        if state["format"] != _FORMAT:
            raise ValueError
        self.choices, self.history = Choices(**state.get("choices", {})), History(self.store, state.get("history"))
        self.saved: dict[str, Any] | None = state.get("saved")  # the plan to compare with
        self.origin: str = state.get("origin", "")  # a digest of what the command line last gave

    def choose(self, change: Callable[[Choices], Choices]) -> None:
        with self._writing:
            self.choices, self.failure = change(self.choices), None
            self.persist()

    def preview(self) -> Preview:
        choices, known = self.choices, self._previewed
        if "orders" not in choices.files:
            raise InputError("Drop in a table of orders first.")
        if known is None or known[0] != choices:
            orders = self.store.path(choices.files["orders"])
            known = choices, Preview(orders, choices.settings(self.store), choices.corrections())
            self._previewed = known
        return known[1]

    def present(self, key: str | None = None) -> tuple[Entry, Draft]:
        """`key` names the plan that the caller has in mind."""
        with self.work:
            if (entry := self.history.entry) is None:
                raise InputError("There is no plan yet.")
            if key is not None and key != entry.key:
                raise StaleError("The plan was changed meanwhile, perhaps in another tab. This is the present one.")
            return entry, self.history.draft(entry)

    def products(self) -> Products | None:
        """Those of the routings that the present plan was read with."""
        with self.work:
            choices = self.present()[0].choices
            if self._products is None or self._products[0] != choices:
                orders = self.store.path(choices.files["orders"])
                self._products = choices, Products.of(orders, choices.settings(self.store), choices.corrections())
            return self._products[1]

    def change(self, key: str, label: str, operation: Callable[[Draft], Draft]) -> tuple[Draft, Draft]:
        """The plan before and after."""
        with self.work:
            self.require_idle()
            entry, draft = self.present(key)
            self._add(label, changed := operation(draft), entry.choices)
            return draft, changed

    def step_through_history(self, key: str, by: int) -> None:
        with self.work:
            self.require_idle()
            self.present(key)
            if 0 <= (at := self.history.at + by) < len(self.history.entries):
                self.history.draft(self.history.entries[at])
                self.history.at = at
                self.persist()

    def save(self) -> None:
        """Keep the present plan as the one to compare with."""
        with self.work, self._writing:
            entry, draft = self.present()
            key = self.store.new_key("saved.json")
            self.store.path(key).write_text(json.dumps(Outline.of(draft)), encoding="utf-8")
            when = datetime.now().isoformat(" ", "minutes")
            self.saved = {"key": key, "plan": entry.key, "name": entry.name, "when": when, "cost": entry.cost}
            self.persist()

    def saved_outline(self) -> Outline:
        with self._writing:
            if self.saved is None:
                raise InputError("No plan has been saved yet.")
            return Outline(*json.loads(self.store.path(self.saved["key"]).read_text(encoding="utf-8")))

    def plan_choices(self, seconds: float) -> None:
        """Start a search on the orders that are being opened. The plan before stays within reach of undo."""
        with self.work:
            problem, rules, choices = self._opened()
            self._start(f"Plan {rules.name}", problem, rules, choices, seconds, None)

    def time_choices(self) -> None:
        """Plan the orders that are being opened in the sequence of their rows."""
        with self.work:
            problem, rules, choices = self._opened()
            self._add(f"Time {rules.name}", Draft.of(schedule(problem), rules), choices)

    def _opened(self) -> tuple[Problem, Rules, Choices]:
        self.require_idle()
        with self._writing:
            self._previewed = None  # "now" has moved on
            self._planned, preview = self.choices, self.preview()
        if preview.problem is None:
            raise InputError(str(preview.error))
        if not len(preview.problem):
            raise InputError("The table has a header, but no orders.")
        if instance_of(preview.problem).tasks > MOST_STEPS:
            raise InputError(f"The board holds {MOST_STEPS:,} steps at most. Leave rows out, or use duewise optimize.")
        remember(self._planned, preview.headers, self.store)
        return preview.problem, Rules.of(preview.problem, preview.settings), self._planned

    def optimize_again(self, key: str, seconds: float) -> None:
        with self.work:
            self.require_idle()
            entry, draft = self.present(key)
            self._start("Optimise", draft.problem_in_sequence(), draft.rules, entry.choices, seconds, draft)

    def stop(self, patience: float = 0.0) -> None:
        if (search := self.search) is not None:
            search.stop()
        if self._thread is not None:
            self._thread.join(patience)

    def require_idle(self) -> None:
        if self.search is not None:
            raise InputError("The search is still running. Stop it, or wait for it, to change the plan.")

    def persist(self) -> None:
        with self._writing:
            state = {"choices": asdict(self.choices), "history": self.history.state(), "saved": self.saved}
            self.store.write_state({"format": _FORMAT, "origin": self.origin, **state})
            self.store.discard(self._known - (keys := self._keys()))
            self._known = keys

    def _keys(self) -> set[str]:
        saved = [self.saved["key"]] if self.saved else []
        return {*self.choices.files.values(), *self._planned.files.values(), *self.history.keys(), *saved}

    def _add(self, label: str, draft: Draft, choices: Choices, replacing: bool = False) -> None:
        with self.work, self._writing:
            self.history.add(label, draft, choices, replacing=replacing)
            self.persist()

    def _start(
        self, label: str, problem: Problem, rules: Rules, choices: Choices, seconds: float, best: Draft | None
    ) -> None:
        """`best` is the plan to beat, if there is one."""
        shown = False

        def show(draft: Draft) -> None:
            nonlocal shown
            self._add(label, draft if best is None else better_of(best, draft), choices, replacing=shown)
            shown, self.awaits_first = True, False

        def run() -> None:
            try:
                if (draft := search.run()) is not None:
                    show(draft)
            except (InputError, PlanningError) as error:
                self.failure = str(error)
            except Exception as error:
                logging.getLogger(__name__).exception("The search failed")
                self.failure = f"The search failed: {error!r}. The best plan so far is kept."
            finally:
                self.search = None

        self._before_search()
        # Another seed each time, so that asking again tries something new.
        search = LiveSearch(problem, rules, seconds, 0 if best is None else time.time_ns() % 2**31, show)
        self.awaits_first, self.search, self.failure = best is None, search, None
        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
