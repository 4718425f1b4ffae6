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


def parts(result):
    return np.array(result.problem.labels)[result.labels]


@pytest.mark.parametrize(
    "machine, steps, ones",
    [("1RB1LB_1LA1RZ", 6, 4), ("1RB1RZ_0RC1RB_1LC1LA", 14, 6), ("1LZ---", 1, 1)],
)
@pytest.mark.many_kernels
def test_each_anchor_has_the_execution_table(machine, steps, ones, backend):
    result = gridca.run(f"turing:{machine}", backend=backend)
    role, symbol = parts(result)[..., 4], parts(result)[..., 5]
    assert result.valid and (role == roles.HALT).sum() == result.anchor_count
    assert (role == roles.HEAD).sum() == steps * result.anchor_count
    assert symbol[role >= roles.BEFORE_HALT].sum() == ones * result.anchor_count


def test_any_change_to_a_table_is_rejected(solved):
    cells = np.argwhere(parts(solved)[..., 4] != roles.OUTSIDE)[:28]
    for y, x in cells:
        around = np.roll(solved.labels, (1 - y, 1 - x), (0, 1))[:3, :3]
        possible = np.ones(len(solved.problem.labels), bool)
        for constraint in solved.problem.constraints:
            dy, dx = constraint.cells[1].offset
            possible &= (
                constraint.allowed[:, around[1 + dy, 1 + dx]]
                & constraint.allowed[around[1 - dy, 1 - dx]]
            )
        known = solved.problem.labels
        assert {known[i]._replace(parity=0) for i in np.flatnonzero(possible)} == {
            known[around[1, 1]]._replace(parity=0)
        }


def test_the_verifier_rejects_a_tampered_table_a_wrong_quadrant_and_mixed_branches(solved):
    known, (y, x) = solved.problem.labels, np.argwhere(solved.anchors[10:-10, 10:-10])[0] + 10
    changes = {
        "execution table": ((y + 2, x + 1), lambda label: label._replace(symbol=1 - label.symbol)),
        "the way to an anchor": ((y - 4, x - 5), lambda label: label._replace(dx=-1)),
        "one branch": ((y - 4, x - 5), lambda label: known[0]),
    }
    for reason, (at, change) in changes.items():
        labels = solved.labels.copy()
        labels[at] = known.index(change(known[labels[at]]))
        assert any(reason in why for why in gridca.verify(BEAVER, labels, backend="numpy").reasons)


@pytest.mark.parametrize(
    "machine, possible", [("1RZ1RZ", True), ("1RA1RA", False), ("0RB---_0LA---", False)]
)
@pytest.mark.slow
def test_only_a_halting_machine_allows_an_anchor(machine, possible):
    problem, n = gridca.load_problem(f"turing:{machine}"), 5
    variables = 1 + np.arange(n * n * len(problem.labels)).reshape(n, n, -1)
    with Solver(bootstrap_with=variables.reshape(n * n, -1).tolist()) as solver:
        solver.add_clause(
            [
                int(variables[0, 0, i])
                for i, label in enumerate(problem.labels)
                if label[:3] == (-1, 0, 0)
            ]
        )
        for offset in {c.cells[1].offset for c in problem.constraints}:
            allowed = np.all(
                [c.allowed for c in problem.constraints if c.cells[1].offset == offset], axis=0
            )
            pairs, others = np.argwhere(~allowed), oracles.at(variables, offset)
            solver.append_formula(
                (-np.stack([variables[..., pairs[:, 0]], others[..., pairs[:, 1]]], -1))
                .reshape(-1, 2)
                .tolist()
            )
        assert solver.solve() == possible


def test_the_papers_rule_on_side_neighbours_fails_at_the_tips_of_cells(solved):
    dy, dx = parts(solved)[..., 1], parts(solved)[..., 2]
    west_is_north_east = np.roll((dy == 1) & (dx == 1), 1, 1)
    assert not west_is_north_east[(dy == 1) & (dx == 0)].all()


@pytest.mark.parametrize(
    "options, why",
    [({"step_limit": 5, "n": 70}, "does not halt within 5"), ({"n": 21}, "need a side above")],
)
def test_the_3_colouring_branch(options, why):
    result = gridca.run(BEAVER, backend="numpy", **options)
    assert (
        result.valid
        and oracles.is_colouring(result.labels, 3)
        and why in result.summary()["reason"]
    )


def test_machine_files(tmp_path):
    path = tmp_path / "m.txt"
    path.write_text(
        "state;read;write;move;next\nstart 0 -> 1 R b\nstart;1;1;L;b\n\nB,0,1,L,start\nb 1 1 r done # halts\n",
        "utf-16",
    )
    assert str(load_machine(str(path))) == BEAVER[7:]
    path.write_text("A 0 -> 1 R B\nA 0 -> up\n")
    with pytest.raises(gridca.InputError, match="line 2"):
        gridca.load_problem(f"turing:{path}")
    assert [gridca.classify(name).complexity for name in (BEAVER, "turing:1RA1RA")] == [
        "log-star",
        "unknown",
    ]
