"""Lower bounds and proofs for one component with steps: works in short steps beside the search."""

from collections.abc import Generator, Iterator
from typing import Protocol

import numpy as np

from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.proof.effort import NO_BOTTOM, OUT_OF_MEMORY, UNKNOWN_SHAPE
from duewise.proof.jobs.cells import BYTES_A_CELL, Forest, lay_out, least_alone
from duewise.proof.jobs.insertion import MOST_MODES, MOST_TASKS, Insertion, PricePlan
from duewise.proof.jobs.lagrangian import PricedOrders
from duewise.proof.jobs.relaxed import RelaxedShop
from duewise.timing.nonconvex.valleys import can_bound, find_valleys

_BUDGET = 6e8  # visits to a place: a second or two
_FIRST_NODES, _MOST_NODES = 3_000, 60_000
_PLACES_A_MODE, _FEWEST_PLACES, _MOST_PLACES = 200, 400_000, 2_000_000
_ORDERS_ALONE = "The bound prices each order alone and leaves out most setups, so the best plan may cost well above it."


class BestPlan(Protocol):
    """What the proof needs of an incumbent."""

    bound_note: str | None

    @property
    def cost(self) -> float: ...
    @property
    def settled(self) -> bool: ...
    def raise_bound(self, bound: float) -> None: ...


def prove_steps(instance: Instance, incumbent: BestPlan, price: PricePlan, memory: int) -> Iterator[None]:
    """Raise the incumbent's bound, using at most about `memory` bytes. `price` should offer it the plans that it gets.

    Yields every few milliseconds, and returns once more work is unlikely to help.
    """
    note = yield from _prove(instance, incumbent, price, memory)
    incumbent.bound_note = None if incumbent.settled else note


def _prove(instance: Instance, incumbent: BestPlan, price: PricePlan, memory: int) -> Generator[None, None, str | None]:
    try:
        shop = RelaxedShop(instance)
    except InfeasibleError:
        incumbent.raise_bound(np.inf)
        return None
    if not len(shop.tasks):
        incumbent.raise_bound(price(instance.modes and instance.modes.given, np.arange(instance.tasks)))
        return None
    if not can_bound(shop.frame):
        return UNKNOWN_SHAPE
    valleys = yield from find_valleys(shop.frame)
    if valleys is None or (np.minimum(valleys.settles, shop.frame.latest) == np.inf).any():
        return NO_BOTTOM
    alone, fixed = least_alone(shop, valleys), shop.modes.sunk + shop.least_setup_cost()
    incumbent.raise_bound(fixed + float(alone.sum()))
    yield

    branching = None
    if len(shop.tasks) <= MOST_TASKS and len(shop.task) <= MOST_MODES and not incumbent.settled:
        branching = Insertion(shop, alone, price, lambda: incumbent.cost)
        incumbent.raise_bound((yield from branching.search(_FIRST_NODES)))
    if incumbent.settled:
        return None
    places = min(max(_PLACES_A_MODE * len(shop.task), _FEWEST_PLACES), _MOST_PLACES, memory // BYTES_A_CELL)
    if places < 8 * len(shop.task):
        return OUT_OF_MEMORY
    forest = Forest.of(shop)
    orders = PricedOrders(forest, *(yield from lay_out(shop, forest, valleys, places)))
    budget = _BUDGET * max(places / _FEWEST_PLACES, 1)
    for bound in orders.bounds(lambda: incumbent.cost - fixed, float(alone.sum()), budget):
        incumbent.raise_bound(fixed + bound)
        if incumbent.settled:
            return None
        yield
    if branching is not None:
        incumbent.raise_bound((yield from branching.search(_MOST_NODES)))
    return _ORDERS_ALONE
