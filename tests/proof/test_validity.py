"""No bound is ever above the optimum, and the exact methods reach it."""

import numpy as np
import pytest

import duewise as dw
from duewise.proof import grid_proof, prover
from duewise.proof.grid.layout import lay_out
from duewise.timing.nonconvex.valleys import find_valleys
from tests.made_up import finish
from tests.proof.cases import at_most, brute_force, deaf_incumbent, incumbent_for, on_grid, proved, random_frame

STRAIGHT = ["whole", "zeros", "ties", "shapes", "fractional"]


def frames(style, size, count):
    for seed in range(count):
        rng = np.random.default_rng([seed, size])
        try:
            yield rng, random_frame(rng, size, style)
        except dw.InputError:
            continue


@pytest.mark.parametrize("style", [*STRAIGHT, "curved"])
def test_a_few_orders_are_proved_at_the_cost_that_brute_force_finds(style):
    for rng, frame in frames(style, *((4, 10) if style == "curved" else (5, 30))):
        optimum = brute_force(frame)
        incumbent = proved(frame, incumbent_for(frame, rng.permutation(len(frame)) if rng.random() < 0.5 else None))
        assert incumbent.proved
        assert incumbent.cost == pytest.approx(optimum, rel=1e-8, abs=1e-9)
        assert at_most(incumbent.bound, optimum)


@pytest.mark.parametrize("style", [*STRAIGHT, "curved"])
def test_twelve_orders_are_proved_and_the_grid_never_passes_their_optimum(style):
    """The two methods share no dynamic programme, so each checks the other."""
    for rng, frame in frames(style, 12, 5 if style in ("curved", "fractional") else 25):
        reference = proved(frame)
        assert reference.proved
        optimum = reference.cost
        exact = lay_out(frame, finish(find_valleys(frame)), 10**6).exact
        for incumbent in (
            incumbent_for(frame, rng.permutation(len(frame))),
            deaf_incumbent(optimum + 1),
            deaf_incumbent(np.inf),
        ):
            on_grid(frame, incumbent)
            assert at_most(incumbent.bound, optimum)
            if exact and frame.setups is None:
                assert incumbent.bound == pytest.approx(optimum, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("style", [*STRAIGHT, "curved"])
def test_ng_paths_alone_never_pass_the_optimum_and_reach_it_on_an_exact_grid(style, monkeypatch):
    monkeypatch.setattr(grid_proof, "_QUICK_PASSES", np.inf)
    monkeypatch.setattr(grid_proof, "_SLOTS_KEEP_UP", np.nan)
    tried = 0
    for _, frame in frames(style, 8, 10 if style in ("curved", "fractional") else 40):
        if frame.setups is None or (optimum := proved(frame).cost) == np.inf:
            continue
        tried += 1
        for cost in (optimum + 1, optimum + 500):
            bound = on_grid(frame, deaf_incumbent(cost), budget=5e7).bound
            assert at_most(bound, optimum)
            if lay_out(frame, finish(find_valleys(frame)), 10**6).exact:
                assert bound == pytest.approx(optimum, rel=1e-8, abs=1e-9)
    assert tried


@pytest.mark.parametrize("style", STRAIGHT)
def test_a_grid_coarsened_by_a_lack_of_memory_stays_below_the_optimum(style):
    for rng, frame in frames(style, 8, 30):
        incumbent = on_grid(frame, deaf_incumbent(np.inf), memory=int(rng.choice([10_000, 40_000, 200_000])))
        assert at_most(incumbent.bound, proved(frame).cost)


@pytest.mark.parametrize("style", STRAIGHT)
def test_parts_cut_anywhere_add_up_to_no_more_than_the_optimum(style, monkeypatch):
    for rng, frame in frames(style, 9, 20):
        optimum = proved(frame).cost
        with monkeypatch.context() as patch:
            cut = np.split(rng.permutation(len(frame)), [1, rng.integers(2, 7)])
            patch.setattr(prover, "_may_split", lambda _: True)
            patch.setattr(prover, "split", lambda *_, cut=cut: cut)
            patch.setattr(prover, "_MOST_WHOLE", 0)
            bound = proved(frame, deaf_incumbent(np.inf)).bound
        assert bound > -np.inf
        assert at_most(bound, optimum)


def test_the_random_frames_include_impossible_ones():
    assert {proved(frame).bound == np.inf for _, frame in frames("whole", 5, 30)} == {True, False}
