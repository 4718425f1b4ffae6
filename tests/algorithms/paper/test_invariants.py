import numpy as np
import oracles
import pytest

import gridca
from gridca.theory.tori import solve_layout, whole


def solver_made(name, n, seed):
    labels = solve_layout(gridca.load_problem(name), whole((n, n)), None, seed)[1].expanded()
    return labels[..., 0] if name == "3-colouring" else labels


@pytest.mark.parametrize("name", ["3-colouring", "orientation:0,3,4", "orientation:0,1,4"])
def test_every_row_has_one_sum_with_the_parity_of_n(name):
    sums, labellings = set(), set()
    for n in range(3, 14):
        for seed in range(6):
            found = gridca.invariants(name, labels := solver_made(name, n, seed), backend="numpy")
            (total,) = set(found.terms.sum(axis=1).tolist())
            assert (total - n) % 2 == 0 and 2 * abs(total) <= n and found.holds
            sums.add(total)
            labellings.add(labels.tobytes())
    assert len(sums) >= 4 and len(labellings) > 55


@pytest.mark.many_kernels
def test_the_greedy_form_and_its_cycles(backend):
    found = gridca.invariants("3-colouring", solver_made("3-colouring", 15, 1), backend=backend)
    labels = found.labels
    assert oracles.is_colouring(labels, 3)
    for colour in (0, 1):
        assert np.any([oracles.at(labels, step) == colour for step in oracles.ball(2, 1)], axis=0)[
            labels > colour
        ].all()
    assert {node for cycle in found.cycles for node in cycle} == set(
        map(tuple, np.argwhere(labels == 2).tolist())
    )
    climbs = sum(
        (b[0] - a[0] + 1) % 15 - 1
        for c in found.cycles
        for a, b in zip(c, c[1:] + c[:1], strict=True)
    )
    assert climbs == 15 * found.row_sums[0]


def test_the_command(cli):
    assert cli(
        "invariants orientation:0,3,4 -n 9 --image a.svg --animate a.gif --backend numpy --json"
    ).json["holds"]
    np.save("bad.npy", np.zeros((4, 4), int))
    assert "fails at [0, 0]" in cli("invariants 3-colouring bad.npy --backend numpy").err


def test_q_sum_coordination():
    assert gridca.check_q_sum([1, 0, -1, 1, 0], lambda n: n % 2).hard and gridca.check_q_sum(
        [1, 0, -1, 1, 0], 1
    )
    assert not gridca.check_q_sum([1, 0, 0], 0) and not gridca.check_q_sum([2, -1, 0], 1)
    assert not gridca.check_q_sum([1, 1, 1], 3).hard and not gridca.check_q_sum([0, 0, 0], 0).hard
