"""Each kind of neighbourhood keeps the protocol's promises, and S_k runs on each."""

import itertools

import numpy as np
import oracles
import pytest

import gridca
from gridca.algorithms.anchors.s_k import run_s_k
from gridca.algorithms.anchors.schedule import schedule_for
from gridca.algorithms.anchors.strategy import strategy_for
from gridca.algorithms.ids import Ids
from gridca.support.errors import TooLargeError
from gridca.support.geometry import MAX_K, Box, Cross, Power

# Each neighbourhood, with a definition of its offsets that shares no code with it.
DEFINITIONS = {
    Power(2, 3): lambda dy, dx: abs(dy) + abs(dx) <= 3,
    Power(2, 2, "linf"): lambda dy, dx: max(abs(dy), abs(dx)) <= 2,
    Power(1, 4): lambda dx: abs(dx) <= 4,
    Power(3, 2): lambda dz, dy, dx: abs(dz) + abs(dy) + abs(dx) <= 2,
    Box((1, 3)): lambda dy, dx: abs(dy) <= 1 and abs(dx) <= 3,
    Box((0, 2)): lambda dy, dx: dy == 0 and abs(dx) <= 2,
    Cross(1, 2, 4): lambda dy, dx: abs(dy) <= 2 and abs(dx) <= 4 and min(abs(dy), abs(dx)) <= 1,
    Cross(0, 3, 1): lambda dy, dx: abs(dy) <= 3 and abs(dx) <= 1 and dy * dx == 0,
}
IN_THE_PLANE = [neighbourhood for neighbourhood in DEFINITIONS if neighbourhood.d == 2]


def defined_offsets(neighbourhood):
    """The offsets by the definition, nearest first and then in array order."""
    is_inside = DEFINITIONS[neighbourhood]
    candidates = itertools.product(range(-5, 6), repeat=neighbourhood.d)
    offsets = [offset for offset in candidates if any(offset) and is_inside(*offset)]
    return sorted(offsets, key=lambda offset: (oracles.distance(offset, "l1"), offset))


@pytest.mark.parametrize("neighbourhood", DEFINITIONS, ids=repr)
def test_a_neighbourhood_describes_its_offsets(neighbourhood):
    offsets = defined_offsets(neighbourhood)
    assert neighbourhood.offsets() == offsets
    assert neighbourhood.degree == len(offsets)
    assert neighbourhood.radius == oracles.distance(offsets[-1], "l1")
    assert neighbourhood.radii == tuple(np.max(offsets, axis=0))


@pytest.mark.parametrize("make", [lambda far: Box((0, far)), lambda far: Cross(1, far, 2)])
def test_no_neighbourhood_reaches_past_the_largest_k(make):
    assert max(make(MAX_K).radii) == MAX_K
    with pytest.raises(gridca.InputError):
        make(MAX_K + 1)


@pytest.mark.parametrize("neighbourhood", IN_THE_PLANE, ids=repr)
@pytest.mark.parametrize("greedy_steps", [None, 0])
def test_s_k_gives_a_maximal_independent_set_of_any_neighbourhood(neighbourhood, greedy_steps):
    schedule = schedule_for(neighbourhood, greedy_steps)
    fused = gridca.Torus((9, 12), backend="numpy")
    stepwise = gridca.Torus((9, 12), backend="numpy", stepwise=True)
    for torus in (fused, stepwise):
        Ids(torus.shape, "random", 0, 32).place(torus)
        run_s_k(torus, schedule)

    anchors = fused["anchor"]
    rivals = [oracles.at(anchors, offset) for offset in defined_offsets(neighbourhood)]
    assert np.array_equal(anchors, ~np.any(rivals, axis=0))
    assert np.array_equal(anchors, stepwise["anchor"])
    assert fused.rounds == stepwise.rounds
    assert fused.rounds <= schedule.round_bound


def test_only_a_cross_limits_the_reads_of_colour_reduction():
    strategy_for(Power(2, 100)).check_cost_of_reduction(10**9)
    strategy_for(Cross(20, 100, 100)).check_cost_of_reduction(1000)
    with pytest.raises(TooLargeError, match="would take hours"):
        strategy_for(Cross(20, 100, 100)).check_cost_of_reduction(10**9)
    with pytest.raises(TooLargeError, match="past the limit of 2,000,000"):
        strategy_for(Power(2, 1000)).check_cost_of_reduction(1)
