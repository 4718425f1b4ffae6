"""The verifier on the device agrees with the problems' definitions, and places its violations."""

import ast
import inspect

import numpy as np
import oracles
import pytest

import gridca
from gridca.algorithms import verifier

PROBLEMS = [
    "4-colouring",
    "edge-5-colouring",
    "orientation:1,3,4",
    "mis",
    "maximal-matching",
    "minimal-dominating-set",
]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_verifier_agrees_with_the_definition_on_damaged_labellings(backend, problem):
    good = gridca.run(problem, "9x11", backend="numpy").labels
    assert gridca.verify(problem, good, backend=backend).valid

    rng = np.random.default_rng(0)
    rejected = 0
    for _ in range(25):
        labels = good.copy()
        new_label = rng.integers(good.max() + 1)
        damaged_cells = rng.integers(labels.size, size=rng.integers(1, 3))
        labels.flat[damaged_cells] = new_label
        verdict = gridca.verify(problem, labels, backend=backend)
        assert verdict.valid == oracles.solves(problem, labels)
        if not verdict.valid:
            rejected += 1
    assert rejected >= 5


def test_violations_are_counted_and_placed_across_the_seam(backend):
    labels = np.indices((6, 8)).sum(axis=0) % 2
    labels[0, 0] = 1
    verdict = gridca.verify("2-colouring", labels, backend=backend)
    assert verdict.violations == 4
    assert verdict.positions == ((0, 0), (0, 0), (0, 7), (5, 0))
    assert verdict.reasons[2:] == ("colours differ (X, E)", "colours differ (X, N)")
    assert len(gridca.verify("2-colouring", labels, backend=backend, limit=1).positions) == 1


@pytest.mark.parametrize("stray", [-1, 2, 256, 257, 2**40])
def test_a_label_that_the_problem_lacks_is_a_violation(stray):
    labels = np.indices((4, 4)).sum(axis=0) % 2
    labels[1, 2] = stray
    verdict = gridca.verify("2-colouring", labels, backend="numpy")
    assert verdict.violations == 1
    assert verdict.positions == ((1, 2),)


def test_more_constraints_than_one_kernel_checks():
    labels = np.zeros((3, 3, 3, 3, 4), int)
    # At each of the 81 nodes, all 28 pairs of its 8 edges have the same colour.
    assert gridca.verify("edge-9-colouring", labels, backend="numpy").violations == 81 * 28


def test_the_verifier_imports_no_algorithm():
    imported = []
    for node in ast.walk(ast.parse(inspect.getsource(verifier))):
        if isinstance(node, ast.ImportFrom):
            imported += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
    ours = [name for name in imported if name.startswith("gridca")]
    assert {name.split(".")[1] for name in ours} == {"engine", "problems", "support"}
