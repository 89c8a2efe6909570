"""No bound is ever above the optimum, and the exact methods reach it."""

import numpy as np
import pytest

import duewise as dw
from duewise.proof import grid_proof, prover
from duewise.proof.bounds import Bounds
from duewise.proof.capacity import capacity_bound
from duewise.proof.grid.layout import lay_out
from duewise.sequencing.large.fluid import solve_fluid
from duewise.sequencing.targets import find_targets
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


@pytest.mark.parametrize("style", [*STRAIGHT, "curved"])
def test_prices_on_machine_time_never_pass_the_optimum(style):
    raised = 0
    for rng, frame in frames(style, 5, 8 if style == "curved" else 30):
        if (optimum := brute_force(frame)) == np.inf:
            continue
        targets, alone = finish(find_targets(frame))
        *_, flow = solve_fluid(frame, targets, 0.0)
        for price in (flow.price, flow.price * rng.uniform(0, 3, len(flow.price)) + rng.random()):
            incumbent = deaf_incumbent(optimum + 1)
            finish(capacity_bound(frame, targets, flow._replace(price=price), incumbent))
            assert at_most(incumbent.bound, optimum)
            raised += alone is not None and incumbent.bound > alone + 1e-6
    assert raised > 2


@pytest.mark.parametrize("style", ["whole", "ties"])
def test_the_beam_finds_the_optimum_and_never_disturbs_the_bound(style, monkeypatch):
    found, offer = [], Bounds.offer_start

    def watched(bounds, first):
        offer(bounds, first)
        found.append(incumbent.cost)

    monkeypatch.setattr(grid_proof, "_FIRST_BEAM", 0)
    monkeypatch.setattr(Bounds, "offer_start", watched)
    hits = []
    for rng, frame in frames(style, 12, 20):
        optimum, incumbent = proved(frame).cost, incumbent_for(frame, rng.permutation(len(frame)))
        found.clear()
        assert at_most(on_grid(frame, incumbent).bound, optimum)
        hits += [found[-1] <= optimum + 1e-6] if found else []
    assert sum(hits) >= max(3, len(hits) / 3)
