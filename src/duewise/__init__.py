"""Just-in-time production scheduling: the best sequence and start times when both early and late cost money."""

from duewise import costs
from duewise.model.errors import InfeasibleError, InputError, NoPlanFoundError
from duewise.model.problem import Problem
from duewise.model.setups import Setups

__all__ = ["InfeasibleError", "InputError", "NoPlanFoundError", "Problem", "Setups", "costs"]
