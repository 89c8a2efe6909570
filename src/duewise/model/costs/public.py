"""The cost classes that callers use. Each can be called, and keeps what the solvers need of it out of sight."""

import copy
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.base import Cost
from duewise.model.costs.callables import PerOrderCost, VectorizedCost
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.piecewise import PiecewiseCost
from duewise.model.formula.cost import FormulaCost


class OrderCosts:
    """The cost of every order."""

    def __init__(self, model: Cost) -> None:
        self._model = model

    def __call__(self, end: Floats, index: Ints) -> Floats:
        """The cost of each order `index` ending at `end`. Overflow gives infinity."""
        return self._model(end, index)


class _Field:
    """An array of the cost behind a `DueDate`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, cost: OrderCosts, owner: type) -> Floats:
        return getattr(cost._model, self._name)

    def __set__(self, cost: OrderCosts, values: Floats) -> None:
        cost._model = copy.copy(cost._model)  # a problem may share the old one
        setattr(cost._model, self._name, values)


class DueDate(OrderCosts):
    """`early * E**early_power + late * T**late_power + (late_fee if T > 0)`.

    `E = max(0, due_from - end)` and `T = max(0, end - due)`. Each argument is one number for
    all orders, or one for each. Fees and powers below 1 make the cost non-convex. A row that
    something follows may have None in a list of dues, and then costs nothing.

    >>> import numpy as np
    >>> DueDate(due=[10, 10], early=2, late=5)(np.array([7.0, 11.0]), np.array([0, 1]))
    array([6., 5.])
    """

    due, due_from = _Field(), _Field()
    early, early_power = _Field(), _Field()
    late, late_power, late_fee = _Field(), _Field(), _Field()

    def __init__(
        self,
        due: ArrayLike,
        early: ArrayLike = 1,
        late: ArrayLike = 1,
        *,
        due_from: ArrayLike | None = None,
        early_power: ArrayLike = 1,
        late_power: ArrayLike = 1,
        late_fee: ArrayLike = 0,
    ) -> None:
        self._model = DueDateCost(
            due, early, late, due_from=due_from, early_power=early_power, late_power=late_power, late_fee=late_fee
        )


class PiecewiseLinear(OrderCosts):
    """Straight lines through each order's own `(end, cost)` points, given in rising time.

    The first and last lines go on for ever. Two points at one time make a jump, and at that
    time itself the lower cost holds; beyond a jump at either extreme the cost is flat.
    The cost need not be convex.

    >>> import numpy as np
    >>> truck = PiecewiseLinear([[(0, 14), (14, 0), (14, 50), (38, 50)]])
    >>> truck(np.array([12.0, 14.0, 15.0]), np.array([0, 0, 0]))
    array([ 2.,  0., 50.])
    """

    def __init__(self, points: Iterable[ArrayLike]) -> None:
        self._model = PiecewiseCost(points)


class Formula(OrderCosts):
    """Each order's cost as text: one formula for all orders, or one for each.

    A formula uses the end `C`, the earliness `E`, the tardiness `T`, numbers, `+ - * / ^ **` and
    `max min abs exp log sqrt`. It is parsed, never executed, and need not be convex.
    `due` may be None for orders whose formulas use neither `E` nor `T`.

    >>> import numpy as np
    >>> Formula(["2*E + T^2", "max(3*T, 10*T - 70)"], due=10)(np.array([7.0, 30.0]), np.array([0, 1]))
    array([  6., 130.])
    """

    def __init__(
        self, formulas: str | Iterable[str], due: ArrayLike | None = None, *, due_from: ArrayLike | None = None
    ) -> None:
        self._model = FormulaCost(formulas, due, due_from=due_from)


class PerOrder(OrderCosts):
    """One plain function of the end time for each order.

    Convexity is the caller's promise, and a violation seen while solving is an `InputError`.
    With `convex=False` any shape is allowed, and timing is exact on a grid.
    """

    def __init__(self, functions: Iterable[Callable[[float], float]], *, convex: bool = True) -> None:
        self._model = PerOrderCost(functions, convex=convex)


class Vectorized(OrderCosts):
    """`function(end, index)` takes two arrays and returns the cost of each order `index` ending at `end`.

    An order may appear several times in one call. `convex` is as for `PerOrder`.
    """

    def __init__(self, function: Callable[[Floats, Ints], ArrayLike], *, convex: bool = True) -> None:
        self._model = VectorizedCost(function, convex=convex)


_PUBLIC_CLASS: dict[type[Cost], type[OrderCosts]] = {
    DueDateCost: DueDate,
    PiecewiseCost: PiecewiseLinear,
    FormulaCost: Formula,
    PerOrderCost: PerOrder,
    VectorizedCost: Vectorized,
}


def model_of(cost: OrderCosts) -> Cost:
    return cost._model


def public_cost(model: Cost) -> OrderCosts:
    cost = object.__new__(_PUBLIC_CLASS.get(type(model), OrderCosts))
    cost._model = model
    return cost
