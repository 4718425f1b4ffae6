"""The parts of a torus, as executors and built-in algorithms use them."""

import weakref

import numpy as np
import pytest

from gridca import Torus, ops
from gridca.engine import RunOptions, make_torus, parts_of
from gridca.engine.subgrids import subgrid_around


def cycle(**options):
    """A cycle of 20 nodes, of which node 3 is wet."""
    torus = make_torus((20,), RunOptions(**options), backend="numpy")
    torus["wet"] = np.arange(20) == 3
    return torus


def spread(node):
    return {"wet": node.wet[1] | node.wet[-1]}


def test_a_subgrid_knows_the_whole_shape_and_counts_only_its_core():
    torus = cycle(subgrid=subgrid_around(np.s_[2:5,], 4, (20,)))
    assert torus.shape == (20,)
    assert torus["wet"].shape == (11,)
    assert torus.repeat(spread, until="wet") == {0: 1, 1: 2}
    assert torus.rounds == 5
    assert parts_of(torus).rounds.core_rounds() == [1]
    assert parts_of(torus).outside.count_in_core(lambda node: node.wet) == 3


def test_a_light_cone_waits_as_long_as_the_whole_torus_did():
    whole = cycle()
    whole.repeat(spread, until="wet")
    script = tuple(parts_of(whole).rounds.wait_lengths)
    cone = cycle(subgrid=subgrid_around(np.s_[2:5,], 4, (20,)), script=script)
    cone.repeat(spread, until="wet")
    assert cone.rounds == whole.rounds == 10


def test_node_numbers_move_the_draws():
    def draws(torus):
        torus.add("draw", np.uint32)
        torus.step(lambda node: {"draw": ops.random(2**32)})
        return torus["draw"]

    numbers = np.roll(np.arange(20), 7)
    assert np.array_equal(draws(cycle(node_numbers=numbers)), draws(cycle())[numbers])


@pytest.mark.parametrize("every_round, expected", [(True, [1, 2, 3]), (False, [3])])
def test_an_observer_can_come_and_go(every_round, expected):
    torus = cycle()
    seen = []
    with parts_of(torus).observers.watching(lambda torus: seen.append(torus.rounds), every_round):
        torus.step(lambda node: {"wet": node.wet[3]})
    torus.step(spread)
    assert seen == expected
    assert not torus.stepwise


def test_looking_on_is_free_and_a_tuned_kernel_is_charged():
    torus = cycle()
    outside = parts_of(torus).outside
    outside.inspect(spread)
    assert torus.rounds == 0
    outside.charge(4)
    assert torus.rounds == 4
    torus.stepwise = True
    with pytest.raises(AssertionError, match="launches every round"):
        outside.charge(1)


def test_a_watched_torus_is_freed_without_waiting_for_the_garbage_collector():
    torus = Torus((5,), backend="numpy")
    torus.add("wet", bool)
    torus.watch(lambda torus: None)
    torus.step(spread)
    fields = weakref.ref(parts_of(torus).fields)
    del torus
    assert fields() is None
