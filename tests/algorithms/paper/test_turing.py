"""The problem L_M of Section 6, and its two algorithms."""

import numpy as np
import oracles
import pytest
from pysat.solvers import Solver

import gridca
from gridca.problems import turing_problem as roles
from gridca.problems.machines import load_machine

BEAVER = "turing:1RB1LB_1LA1RZ"


@pytest.fixture(scope="module")
def solved():
    return gridca.run(BEAVER, 90, backend="numpy")


def label_part(result, name):
    """One part of every node's `Label`, such as its role."""
    return np.array([getattr(label, name) for label in result.problem.labels])[result.labels]


@pytest.mark.parametrize(
    "machine, steps, ones",
    [("1RB1LB_1LA1RZ", 6, 4), ("1RB1RZ_0RC1RB_1LC1LA", 14, 6), ("1LZ---", 1, 1)],
)
@pytest.mark.many_kernels
def test_each_anchor_has_the_execution_table(machine, steps, ones, backend):
    result = gridca.run(f"turing:{machine}", backend=backend)
    role = label_part(result, "role")
    symbol = label_part(result, "symbol")
    assert result.valid
    assert (role == roles.HALT).sum() == result.anchor_count
    assert (role == roles.HEAD).sum() == steps * result.anchor_count
    assert symbol[role >= roles.BEFORE_HALT].sum() == ones * result.anchor_count


def test_any_change_to_a_table_is_rejected(solved):
    known = solved.problem.labels
    in_execution_tables = np.argwhere(label_part(solved, "role") != roles.OUTSIDE)
    for y, x in in_execution_tables[:28]:
        around = np.roll(solved.labels, (1 - y, 1 - x), (0, 1))[:3, :3]
        is_possible = np.ones(len(known), bool)
        for constraint in solved.problem.constraints:
            dy, dx = constraint.cells[1].offset
            is_possible &= constraint.allowed[:, around[1 + dy, 1 + dx]]
            is_possible &= constraint.allowed[around[1 - dy, 1 - dx]]
        possible = {known[number]._replace(parity=0) for number in np.flatnonzero(is_possible)}
        assert possible == {known[around[1, 1]]._replace(parity=0)}


def test_the_verifier_rejects_a_tampered_table_a_wrong_quadrant_and_mixed_branches(solved):
    known = solved.problem.labels
    y, x = np.argwhere(solved.anchors[10:-10, 10:-10])[0] + 10
    changes = {
        "execution table": ((y + 2, x + 1), lambda label: label._replace(symbol=1 - label.symbol)),
        "the way to an anchor": ((y - 4, x - 5), lambda label: label._replace(dx=-1)),
        "one branch": ((y - 4, x - 5), lambda label: known[0]),
    }
    for words, (at, change) in changes.items():
        labels = solved.labels.copy()
        labels[at] = known.index(change(known[labels[at]]))
        reasons = gridca.verify(BEAVER, labels, backend="numpy").reasons
        assert any(words in reason for reason in reasons)


@pytest.mark.parametrize(
    "machine, possible", [("1RZ1RZ", True), ("1RA1RA", False), ("0RB---_0LA---", False)]
)
@pytest.mark.slow
def test_only_a_halting_machine_allows_an_anchor(machine, possible):
    problem = gridca.load_problem(f"turing:{machine}")
    n = 5
    variables = 1 + np.arange(n * n * len(problem.labels)).reshape(n, n, -1)
    each_node_has_a_label = variables.reshape(n * n, -1).tolist()
    is_anchor = [(label.colour, label.dy, label.dx) == (-1, 0, 0) for label in problem.labels]
    with Solver(bootstrap_with=each_node_has_a_label) as solver:
        solver.add_clause(variables[0, 0, is_anchor].tolist())
        for offset in {constraint.cells[1].offset for constraint in problem.constraints}:
            at_offset = [each for each in problem.constraints if each.cells[1].offset == offset]
            allowed = np.all([constraint.allowed for constraint in at_offset], axis=0)
            mine, theirs = np.nonzero(~allowed)
            others = oracles.at(variables, offset)
            forbidden = np.stack([variables[..., mine], others[..., theirs]], axis=-1)
            solver.append_formula((-forbidden).reshape(-1, 2).tolist())
        assert solver.solve() == possible


def test_the_papers_rule_on_side_neighbours_fails_at_the_tips_of_cells(solved):
    dy = label_part(solved, "dy")
    dx = label_part(solved, "dx")
    west_is_north_east = np.roll((dy == 1) & (dx == 1), 1, 1)
    assert not west_is_north_east[(dy == 1) & (dx == 0)].all()


@pytest.mark.parametrize(
    "options, why",
    [({"step_limit": 5, "n": 70}, "does not halt within 5"), ({"n": 21}, "need a side above")],
)
def test_the_3_colouring_branch(options, why):
    result = gridca.run(BEAVER, backend="numpy", **options)
    assert result.valid
    assert oracles.is_colouring(result.labels, 3)
    assert why in result.summary()["reason"]


def test_machine_files(tmp_path):
    path = tmp_path / "m.txt"
    lines = [
        "state;read;write;move;next",
        "start 0 -> 1 R b",
        "start;1;1;L;b",
        "",
        "B,0,1,L,start",
        "b 1 1 r done # halts",
    ]
    path.write_text("\n".join(lines) + "\n", "utf-16")
    assert str(load_machine(str(path))) == BEAVER.removeprefix("turing:")

    path.write_text("A 0 -> 1 R B\nA 0 -> up\n")
    with pytest.raises(gridca.InputError, match="line 2"):
        gridca.load_problem(f"turing:{path}")


def test_only_a_machine_that_is_seen_to_halt_is_classified():
    assert gridca.classify(BEAVER).complexity == "log-star"
    assert gridca.classify("turing:1RA1RA").complexity == "unknown"
