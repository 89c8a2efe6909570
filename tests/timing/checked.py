"""What every test of a timing against a known optimum begins with."""

import numpy as np
import pytest

import duewise as dw


def checked_schedule(problem, least):
    """The plan and the cost that `check` gives it, with no rule broken; or None twice, if there is rightly no plan."""
    if least == np.inf:
        with pytest.raises(dw.InfeasibleError):
            dw.schedule(problem)
        return None, None
    plan = dw.schedule(problem)
    verdict = dw.check(problem, plan)
    assert verdict.violations == ()
    return plan, verdict.cost
