"""What the drivers of threads and executors need of a search, whatever kind of part of a plant it plans."""

import threading
from typing import Protocol

from duewise.jit.waiting import abandoned_on
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.sequencing.stopwatch import Stopwatch
from duewise.solve.machine_search import MachineSearch
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings


class PartSearch(Protocol):
    def run(self, watch: Stopwatch) -> None:
        """Search until `watch.allows`, which it calls often, says no. The other methods may be called from there."""

    def standing(self) -> tuple[float, float]:
        """The cost and bound so far."""

    def outcome(self) -> Outcome: ...

    def adopt(self, answer: Answer) -> None:
        """Take over another search's plan of the same part, if it is cheaper."""


def search_for(part: Instance, settings: Settings, earlier: Answer | None = None) -> PartSearch:
    """`earlier` is the answer of a search that this one continues."""
    if part.precedence is not None:
        from duewise.solve.shops.shop_search import ShopSearch

        return ShopSearch(part, settings, earlier)
    if part.modes is not None:
        from duewise.solve.choices.choice_search import ChoiceSearch

        return ChoiceSearch(part, settings, earlier)
    return MachineSearch(part, settings, earlier)


def finish(search: PartSearch, watch: Stopwatch) -> Outcome:
    try:
        with abandoned_on(watch.halt):
            search.run(watch)
    except InfeasibleError as error:
        return Outcome(error, True)
    return search.outcome()


def search_part(
    part: Instance, settings: Settings, earlier: Answer | None, seconds: float, halt: threading.Event
) -> Outcome:
    """A whole search as one task for a thread."""
    watch = Stopwatch(seconds, halt)
    try:
        return finish(search_for(part, settings, earlier), watch)
    except InfeasibleError as error:
        return Outcome(error, True)


def answer_in(outcome: Outcome | None) -> Answer | None:
    return outcome.answer if outcome and isinstance(outcome.answer, Answer) else None


def merged(held: Outcome | None, new: Outcome) -> Outcome:
    """The cheaper plan and the higher bound of two outcomes for one part."""
    old, answer = answer_in(held), answer_in(new)
    if held is None or old is None:
        return new
    if answer is None or old.status == "optimal":
        return held
    if answer.status == "optimal":
        return new
    best = old if old.cost < answer.cost else answer
    bounds = [min(each.lower_bound, best.cost) for each in (old, answer) if each.lower_bound is not None]
    return Outcome(best._replace(lower_bound=max(bounds, default=None)), new.closed)
