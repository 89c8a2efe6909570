"""What each order costs, as a function of when it ends."""

from duewise.model.costs.callables import PerOrder, Vectorized
from duewise.model.costs.due_date import DueDate
from duewise.model.costs.piecewise import PiecewiseLinear
from duewise.model.formula.cost import Formula

__all__ = ["DueDate", "Formula", "PerOrder", "PiecewiseLinear", "Vectorized"]
