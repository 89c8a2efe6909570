import math
import pickle
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duewise import InputError, Problem, schedule
from duewise.costs import DueDate, Formula, PiecewiseLinear
from duewise.model.formula.cost import FormulaCost
from duewise.model.problem import instance_of


def at(cost, ends, method="__call__"):
    ends = np.array(ends, float)
    return getattr(cost, method)(ends, np.zeros(len(ends), np.int64))


def random_formula(rng, depth, straight):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["C", "E", "T", "T", "(C-12)", "1", "2.5", "7"])
    forms = ["({a}+{b})", "({a}-{b})", "max({a},{b})", "min({a},{b})", "abs({a})", "(-{a})", "3*{a}", "({a}/4)"]
    if not straight:
        forms += ["({a}*{b})", "({a}/{b})", "exp({a}/9)", "log({a})", "sqrt({a})", "(2^({a}/5))"]
        forms += [f"(({{a}})^{power})" for power in (2, 3, 0.5, 1.5, -1, -2, 0, 1)]
    return rng.choice(forms).format(
        a=random_formula(rng, depth - 1, straight), b=random_formula(rng, depth - 1, straight)
    )


@pytest.mark.parametrize(
    ("text", "end", "cost"),
    [
        ("2*E + exp(T/8) - 1", 7, 6),
        ("2*E + exp(T/8) - 1", 18, math.e - 1),
        ("max(3*T, 10*T - 70)", 30, 130),
        ("-T^2", 13, -9),
        ("2^3**2", 0, 512),
        ("2^-1 * C", 8, 4),
        ("10 - 4 - 3 + 12/2/3", 0, 5),
        ("= MIN(t, 5, .5e1) + Abs(c - 20) + sqrt(4) * ln(1)", 12, 10),
        ("exp(T) - exp(T/2)", 1e6, math.inf),
        ("E * exp(T) + 0 * exp(T)", 1e6, 0),
        ("T * log(T)", 3, 0),
    ],
)
def test_values(text, end, cost):
    assert at(FormulaCost(text, 10), [end])[0] == pytest.approx(cost)


def test_undefined_is_nan():
    assert np.isnan(at(FormulaCost("log(C - 5) + 0*sqrt(-C)"), [1, 9])).all()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        ("2E+3", "lacks an operator"),
        ("e^(T/8)", "exp"),
        ("1,5*T", "comma"),
        ("(T", "brackets"),
        ("T +", "ends where"),
        ("max(T)", "two or more"),
        ("exp(T, 1)", "one value"),
        ("__import__('os')", "where a value"),
        ("9^9^9^9", "too large"),
        ("T/(1-1)", "not a number"),
        ("1e999*T", "too large"),
        ("(" * 60 + "T" + ")" * 60, "nested"),
        ("-" * 900 + "T", "nested"),
        ("T+" * 600 + "T", "longer than"),
        ("T\x00T", "'\\?'"),
    ],
)
def test_refusals_name_the_order_and_the_cause(text, reason):
    with pytest.raises(InputError, match=rf"formulas\[1\].*{reason}"):
        FormulaCost(["T", text], 10)


def test_only_earliness_and_tardiness_need_a_due():
    assert np.isnan(FormulaCost(["0", "T"], [None, 3]).window(2)[1]).tolist() == [True, False]
    with pytest.raises(InputError, match="needs a due"):
        FormulaCost("T")


def test_rows_keep_their_own_numbers_through_take_and_pickle():
    cost = FormulaCost(["2*T", "T^2", "5 * T", "2*T"], [0, 1, 2, 3])
    assert len(cost.parts) == 2
    part = pickle.loads(pickle.dumps(cost.take(np.array([3, 1, 2]))))
    assert part(np.full(3, 10.0), np.arange(3)).tolist() == [14, 81, 40]
    assert cost.on_clock(lambda time: 2 * time)(np.full(4, 10.0), np.arange(4)).tolist() == [20, 64, 30, 8]


@pytest.mark.parametrize("size", [0, 3])
def test_one_formula_serves_all_orders(size):
    cost = instance_of(Problem(duration=[1] * size, cost=Formula("3*T", 2))).cost
    assert cost(np.full(size, 4.0), np.arange(size)).tolist() == [6] * size
    assert cost.convex(np.zeros(size)).all()


@pytest.mark.parametrize(
    "text",
    ["2*E + exp(T/8) - 1", "max(3*T, 10*T - 70)", "(E+T)^2", "(T-E)^2", "T*T + E^1.5", "abs(C-4)^3", "2^T", "1/C",
     "-log(C)", "-sqrt(C)", "C^3", "T*exp(T)", "3*T - T", "max(0, T-2)^2/3", "0", "(C-10)^2"],
)  # fmt: skip
def test_proved_convex(text):
    assert FormulaCost(text, 10).convex(np.ones(1))[0]


@pytest.mark.parametrize("text", ["sqrt(T)", "min(5*T, 100)", "log(1+T)", "(C-5)^3", "T^2 - T", "1/(C-5)", "-E^2"])
def test_not_proved_convex(text):
    assert not FormulaCost(text, 10).convex(np.ones(1))[0]


def test_what_is_proved_convex_has_true_subgradients():
    rng, ends, proved = random.Random(1), np.arange(1, 30, 0.25), 0
    for _ in range(700):
        text = random_formula(rng, 3, straight=False)
        try:
            cost = FormulaCost(text, 12, due_from=rng.choice([8, 12]))
        except InputError:
            continue
        if cost.convex(np.ones(1))[0]:
            proved += 1
            value, slope = at(cost, ends), at(cost, ends, "slopes")
            assert not np.isnan(value).any(), text
            if np.isfinite(value).all() and np.isfinite(slope).all():
                support = value[:, None] + slope[:, None] * (ends - ends[:, None])
                assert (support <= value + 1e-9 * (1 + np.abs(value).max())).all(), text
    assert proved > 150


def test_one_proof_for_many_orders_claims_no_more_than_is_true_of_each():
    rng, ends, proved = random.Random(3), np.arange(1, 30, 0.25), 0
    for _ in range(300):
        form = random_formula(rng, 3, straight=False).replace("2.5", "(#-3)").replace("7", "#").replace("3*", "(#-2)*")
        texts = [re.sub("#", lambda _: rng.choice(["1", "2.5", "4", "9"]), form) for _ in range(3)]
        try:
            cost = FormulaCost(texts, [5, 12, 20], due_from=[5, 8, 20])
        except InputError:
            continue
        for order in np.flatnonzero(cost.convex(np.ones(3))):
            proved += 1
            value = cost(ends, np.full(len(ends), order))
            assert not np.isnan(value).any(), texts[order]
            if np.isfinite(value).all():
                assert np.diff(value, 2).min() >= -1e-9 * (1 + np.abs(value).max()), texts[order]
    assert proved > 200


def test_pieces_and_slopes_equal_the_formula():
    rng, ends = random.Random(2), np.linspace(-40.013, 60.007, 401)
    texts = [random_formula(rng, 4, straight=True) for _ in range(200)] * 2
    due = np.array([rng.randint(5, 20) for _ in texts])
    cost = FormulaCost(texts, due, due_from=due - np.arange(len(texts)) % 3)
    pieces, end, index = cost.pieces(), np.tile(ends, len(texts)), np.repeat(np.arange(len(texts)), len(ends))
    assert (np.diff(pieces.time)[np.diff(pieces.owners()) == 0] > 0).all()
    np.testing.assert_allclose(pieces.values(end, index), cost(end, index), atol=1e-9)
    np.testing.assert_allclose(pieces.slopes(end, index), cost.slopes(end, index), atol=1e-9)


def test_pieces_of_a_capped_cost():
    pieces = FormulaCost("min(5*T, 100)", 10).pieces()
    assert (pieces.time.tolist(), pieces.after.tolist(), pieces.slope.tolist()) == ([10, 30], [0, 100], [5, 0])
    assert FormulaCost("T^2", 10).pieces() is None


def test_a_formula_with_too_many_knots_counts_as_curved():
    text = "C"
    for level in range(30, 0, -1):
        text = f"abs({text}-{2**level})"
    assert FormulaCost(text).pieces() is None


@pytest.mark.parametrize("shape", ["linear", "curved", "capped"])
def test_formulas_are_timed_like_the_equal_built_in_cost(shape):
    rng = np.random.default_rng(3)
    duration, rate = rng.uniform(1, 9, (2, 40))
    due = np.sort(rng.uniform(20, 230, 40))
    text, built_in = {
        "linear": ("max(2*E, {}*T)", DueDate(due, 2, rate)),
        "curved": ("2*E^2 + {}*T^1.5", DueDate(due, 2, rate, early_power=2, late_power=1.5)),
        "capped": (
            "E + {}*min(T, 4)",
            PiecewiseLinear(
                [[(d - 1, 1), (d, 0), (d + 4, 4 * r), (d + 5, 4 * r)] for d, r in zip(due, rate, strict=True)]
            ),
        ),
    }[shape]
    plan = schedule(Problem(duration=duration, cost=Formula([text.format(each) for each in rate], due)))
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(schedule(Problem(duration=duration, cost=built_in)).cost, rel=1e-9)


WORDS = [*"CETe+-*/^(),.09 ", "**", "max(", "min(", "abs(", "exp(", "log(", "sqrt(", "1e308", "2"]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(WORDS), max_size=12).map("".join)))
@pytest.mark.filterwarnings("error")
def test_any_text_gives_a_cost_or_an_input_error(text):
    try:
        cost = FormulaCost([text], 10)
    except InputError:
        return
    assert at(cost, [0, 10, 1e9]).shape == at(cost, [0, 10, 1e9], "slopes").shape == (3,)
    assert cost.convex(np.zeros(1)).shape == (1,)
