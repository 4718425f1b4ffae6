"""`Torus.repeat`: halting, its rounds, its limit and its draws."""

import numpy as np
import pytest

import gridca
from gridca import Torus, ops


def cycle(backend="numpy", **options):
    torus = Torus((10,), backend=backend, **options)
    torus["wet"] = np.arange(10) == 3
    torus.add("age", np.uint8)
    return torus


def spread(node):
    return {"wet": node.wet[1] | node.wet[-1], "age": node.age + 1}


@pytest.mark.parametrize("stepwise", [False, True])
def test_a_node_halts_for_good_and_the_rounds_are_counted(backend, stepwise):
    torus = cycle(backend, stepwise=stepwise)
    torus.step(lambda node: {"age": node.age[2]})
    assert torus.repeat(spread, until="wet") == {2: 1, 3: 2, 4: 2, 5: 2, 6: 2, 7: 1}
    assert torus["age"].tolist() == [3, 2, 1, 0, 1, 2, 3, 4, 5, 4]
    assert torus.rounds == 7


def test_it_stops_after_the_rule_that_halts_the_last_node():
    def read_far(node):
        return {"age": node.age[3]}

    torus = cycle()
    assert torus.repeat(spread, read_far, until=lambda node: node.age > 0) == {1: 10}
    assert torus.repeat(spread, until="age") == {1: 10}
    assert torus.rounds == 1


def test_the_limit():
    assert max(cycle().repeat(spread, until="wet", limit=5)) == 5
    message = "1 of 10 nodes had not halted at the limit of 4 repetitions"
    with pytest.raises(gridca.InputError, match=message):
        cycle().repeat(spread, until="wet", limit=4)


def test_later_draws_do_not_depend_on_the_length_of_a_loop():
    def after_waiting_for(age):
        torus = cycle()
        torus.repeat(
            lambda node: {"age": node.age + 1, "wet": ops.random(2)},
            until=lambda node: node.age == age,
        )
        torus.step(lambda node: {"age": ops.random(256)})
        return torus["age"].tolist()

    assert after_waiting_for(1) == after_waiting_for(5)


@pytest.mark.parametrize(
    "rules, until, words",
    [
        ([spread], lambda node: node.wet[1], "own fields"),
        ([spread], "dry", "no field 'dry'"),
        ([spread], lambda node: ops.random(2), "only inside a rule"),
        ([], "wet", "one or more rules"),
        ([[spread]], "wet", "one or more rules"),
    ],
)
def test_mistakes(rules, until, words):
    with pytest.raises(gridca.GridcaError, match=words):
        cycle().repeat(*rules, until=until)
