"""The few calls that users make. Numba is imported only once one of them runs."""

from duewise.solve.checking import check
from duewise.solve.optimizing import optimize
from duewise.solve.scheduling import schedule

__all__ = ["check", "optimize", "schedule"]
