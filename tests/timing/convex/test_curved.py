"""Curved costs: the compiled search by slopes and the search by values share no code, and must agree."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks.copies import changed
from duewise.costs import DueDate, Formula, Vectorized
from duewise.timing.convex import scaling
from tests import made_up

FORMULAS = [
    "{a}*E + {b}*T^1.5",
    "{a}*E^2 + {b}*T^2 + 0.3*C",
    "{a}*abs(C - {due})^1.2",
    "{a}*E + max({b}*T, 0.4*T^2) + 2*max(0, T - 2.7)",
    "{a}*E + exp(T/{b}/9)",
    "max(0, abs(C - {due}) - {a})^2",
    "sqrt(1 + T)^3 + {a}/(C + 1)",
    "{a}*E + {b}*T",
    "max({a}*E, {b}*T, 3*T - 4, 2)",
    "{b}*T^3",
    "7",
]


def loaded(rng, size, *, whole, limits):
    """Loose, crowded or in one long block."""
    rules, rates = made_up.orders(rng, size, whole=whole, limits=limits)
    if not limits:
        shift = rng.choice([0, 30, 3 * size]) * rng.random(size) - rng.choice([0, 0.9]) * (rates["due"] - 9 * size)
        rates["due"], rates["due_from"] = (rates[name] + np.round(shift) for name in ("due", "due_from"))
    rules["idle_cost"] = float(rng.choice([0, 0, 2]))
    return rules, rates


def compare(problem):
    """The plan's cost is true, and equals that of the same cost given as a function."""
    try:
        plan = dw.schedule(problem)
    except dw.InfeasibleError:
        return 0
    verdict, by_values = dw.check(problem, plan), dw.schedule(changed(problem, cost=Vectorized(problem.cost)))
    assert verdict.feasible
    assert verdict.cost == approx(plan.cost, rel=1e-11, abs=1e-12)
    assert plan.cost == approx(by_values.cost, rel=1e-9, abs=1e-9)
    assert plan.cost <= by_values.cost * (1 + 1e-11) + 1e-11
    return 1


@pytest.fixture(params=[False, True], ids=["as it is", "joining lines at once"])
def joining(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(scaling, "_WORTH_JOINING", 0)


@pytest.mark.parametrize("whole", [True, False])
def test_powers_at_any_load_size_and_unit(whole, joining):
    rng, solved = np.random.default_rng(1), 0
    for _ in range(60):
        size, unit = int(rng.choice([1, 2, 3, 8, 40, 300])), rng.choice([1, 1, 1 / 1440, 3600])
        rules, rates = loaded(rng, size, whole=whole, limits=rng.random() < 0.5)
        powers = rng.choice([1, 1, 1.01, 1.5, 2, 2, 3, 4.7], (2, rng.choice([1, size]))) * np.ones(size)
        rates |= {"early_power": powers[0], "late_power": powers[1]}
        solved += compare(made_up.problem(rules, rates, unit))
    assert solved > 30


@pytest.mark.parametrize("whole", [True, False])
def test_mixed_formulas(whole, joining):
    rng, solved = np.random.default_rng(1), 0
    for _ in range(25):
        size = int(rng.choice([1, 2, 3, 8, 40]))
        rules, rates = loaded(rng, size, whole=whole, limits=rng.random() < 0.5)
        forms = rng.choice(rng.choice(FORMULAS, rng.integers(1, 4)), size)
        numbers = zip(forms, rates["early"], rates["late"] + 1, np.abs(rates["due"]), strict=True)
        texts = [form.format(a=a, b=b, due=due) for form, a, b, due in numbers]
        texts[-1] += " + T^2"
        solved += compare(dw.Problem(**rules, cost=Formula(texts, rates["due"], due_from=rates["due_from"])))
    assert solved > 12


@pytest.mark.parametrize("formulas", [False, True])
def test_the_earliest_of_equal_timings(formulas, joining):
    """One curved order far behind the rest sends linear costs, with all their ties, through the curved searches."""
    rng = np.random.default_rng(1)
    for _ in range(30):
        size = int(rng.choice([2, 3, 8, 60]))
        rules, rates = loaded(rng, size, whole=True, limits=False)
        rates["early"], rates["late"] = (np.minimum(rates[side], 3) / 10 for side in ("early", "late"))
        rates["due"][-1] = rates["due_from"][-1] = 5000
        rates["early"][-1] = rates["late"][-1] = 1
        rules["idle_cost"] = 0
        expected = dw.schedule(made_up.problem(rules, rates)).end
        powers = np.append(np.ones(size - 1), 2)
        cost = DueDate(**rates, late_power=powers)
        if formulas:  # "0*T^2" keeps every other one from being read as pieces
            rows = zip(rates["early"], rates["late"], powers, np.resize(["", "+0*T^2"], size), strict=True)
            cost = Formula(
                [f"{a}*E+{b}*T^{p}{more}" for a, b, p, more in rows], rates["due"], due_from=rates["due_from"]
            )
        for form in (cost, Vectorized(cost)):
            assert dw.schedule(dw.Problem(**rules, cost=form)).end[:-1] == approx(expected[:-1], abs=1e-6)


def test_a_flat_bottom_inside_a_formula():
    cost = Formula(["max(0, abs(C - 50) - 10)^2", "max(0, abs(C - 90) - 30)^1.5", "max(9, (C - 200)^2)"])
    assert dw.schedule(dw.Problem(duration=[1, 1, 1], cost=cost)).end == approx([40, 60, 197], abs=1e-9)


def test_round_data_give_round_ends():
    plan = dw.schedule(dw.Problem(duration=[4, 4], cost=DueDate(20, 1, 3, early_power=2, late_power=2)))
    assert (plan.method, plan.end.tolist(), plan.cost) == ("scaling", [17, 21], 12)


def test_setups_pins_and_idle_cost_equal_the_papers_algorithm():
    rng = np.random.default_rng(1)
    for _ in range(40):
        rules, rates = made_up.shop(rng, int(rng.integers(1, 9)), calendar=False, fees=False)
        problem = made_up.problem(rules, rates | {"early_power": rng.choice([1, 2]), "late_power": 1.5})
        assert made_up.timed_cost(problem) == approx(made_up.timed_cost(problem, method="blocks"), rel=1e-9, abs=1e-9)


def test_a_function_is_not_asked_again_where_it_is_a_line():
    rng, asked = np.random.default_rng(1), []
    rules, rates = made_up.orders(rng, 3000, limits=False)
    exact = DueDate(rates["due"] + 50_000, rates["early"], rates["late"])
    cost = Vectorized(lambda end, at: asked.append(len(end)) or exact(end, at))
    plan = dw.schedule(dw.Problem(**rules, cost=cost))
    assert plan.cost == approx(dw.schedule(dw.Problem(**rules, cost=exact)).cost, rel=1e-11)
    assert sum(asked) < 3000 * len(asked)  # two for each order and call, were none skipped
