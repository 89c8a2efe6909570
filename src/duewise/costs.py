"""What each order costs, as a function of when it ends."""

from duewise.model.costs.public import DueDate, Formula, PerOrder, PiecewiseLinear, Vectorized

__all__ = ["DueDate", "Formula", "PerOrder", "PiecewiseLinear", "Vectorized"]
