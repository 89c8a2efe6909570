"""The prover against the known optima of the public instances."""

import re

import pytest

from benchmarks.instances import load, references
from tests.proof.cases import deaf_incumbent, frame_of, proved


def sample(folder, pattern, stride):
    chosen = [reference for reference in references(folder) if re.fullmatch(pattern, reference.name)][::stride]
    assert chosen
    return [(frame_of(load(folder, reference)), reference.value) for reference in chosen]


@pytest.mark.parametrize(
    ("pattern", "stride"),
    [(r"sks.*", 9), (r"bky(\d\d|100)_.*", 5), (r"sch(10|20|50|100)_.*", 9), (r"wt40_.*", 17), (r"airland[1-7]", 1)],
)
def test_the_bound_stops_at_the_optimum_when_the_incumbent_is_just_above_it(instances, pattern, stride):
    for frame, optimum in sample(instances, pattern, stride):
        assert proved(frame, deaf_incumbent(optimum + 1)).bound == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize(("pattern", "stride"), [(r"sks[234].*", 15), (r"bky[24]0_.*", 7), (r"airland[1-7]", 2)])
def test_it_finds_the_optimum_with_no_search_to_help(instances, pattern, stride):
    for frame, optimum in sample(instances, pattern, stride):
        incumbent = proved(frame)
        assert (incumbent.cost, incumbent.bound) == pytest.approx((optimum, optimum))


def test_two_hundred_orders_are_proved(instances):
    [(frame, optimum)] = sample(instances, "bky200_1", 1)
    assert proved(frame, deaf_incumbent(optimum + 1)).bound == optimum


def test_sixty_kinds_of_setup_get_a_bound(instances):
    [(frame, optimum)] = sample(instances, "wt_sds_91", 1)
    assert 0.8 * optimum < proved(frame, deaf_incumbent(optimum + 1)).bound <= optimum
