"""Large graphs are solved by moving whole blocks. Small ones are sent that way here, and compared with exact moves."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.timing.graph import convex
from duewise.timing.graph.cold import blocks
from tests.timing.graph.shops import random_shop


def roomy_problem(seed):
    shop = random_shop(np.random.default_rng(seed), 150, unit=(1, np.pi)[seed % 2], limits=0.02)
    shop.rules["deadline"] += 300
    shop.rates |= {name: shop.rates[name] + 100 * (seed % 6) for name in ("due", "due_from")}
    if seed % 3 == 0:
        shop.rates |= {name: shop.rates[name] / 7 for name in ("early", "late")}
    return shop.problem()


@pytest.mark.parametrize("seed", range(24))
def test_blocks_alone_reach_the_same_timing(seed, monkeypatch):
    plain = dw.schedule(roomy_problem(seed))
    monkeypatch.setattr(convex, "_FEW_STEPS", 0)
    monkeypatch.setattr(convex, "solved_network", lambda *_: pytest.fail("the blocks gave up"))
    for name, value in (("_SMALLEST", 2), ("_GROWTH", 2), ("_STRETCH", 16)) if seed < 12 else ():
        monkeypatch.setattr(blocks, name, value)
    plan = dw.schedule(problem := roomy_problem(seed))
    assert dw.check(problem, plan).violations == ()
    assert plan.end == approx(plain.end, rel=1e-12)


def test_exact_moves_take_over_if_the_blocks_give_up(monkeypatch):
    plain = dw.schedule(roomy_problem(4))
    monkeypatch.setattr(convex, "_FEW_STEPS", 0)
    monkeypatch.setattr(blocks, "_MOST_VISITS", 0)
    assert dw.schedule(roomy_problem(4)).end == approx(plain.end, rel=1e-12)
