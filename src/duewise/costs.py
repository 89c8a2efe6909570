"""What each order costs, as a function of when it ends."""

from duewise.model.costs.callables import PerOrder, Vectorized
from duewise.model.costs.due_date import DueDate
from duewise.model.costs.piecewise import PiecewiseLinear

__all__ = ["DueDate", "PerOrder", "PiecewiseLinear", "Vectorized"]
