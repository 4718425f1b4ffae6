import numpy as np
import oracles
import pytest

import gridca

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
    good, rng, rejected = (
        gridca.run(problem, "9x11", backend="numpy").labels,
        np.random.default_rng(0),
        0,
    )
    assert gridca.verify(problem, good, backend=backend).valid
    for _ in range(25):
        labels = good.copy()
        labels.flat[rng.integers(labels.size, size=rng.integers(1, 3))] = rng.integers(
            good.max() + 1
        )
        verdict = gridca.verify(problem, labels, backend=backend)
        assert verdict.valid == oracles.solves(problem, labels)
        rejected += not verdict.valid
    assert rejected >= 5


def test_violations_are_counted_and_placed_across_the_seam(backend):
    labels = np.indices((6, 8)).sum(axis=0) % 2
    labels[0, 0] = 1
    verdict = gridca.verify("2-colouring", labels, backend=backend)
    assert verdict.violations == 4 and verdict.positions == ((0, 0), (0, 0), (0, 7), (5, 0))
    assert verdict.reasons[2:] == ("colours differ (X, E)", "colours differ (X, N)")
    assert len(gridca.verify("2-colouring", labels, backend=backend, limit=1).positions) == 1


@pytest.mark.parametrize("stray", [-1, 2, 256, 257, 2**40])
def test_a_label_that_the_problem_lacks_is_a_violation(stray):
    labels = np.indices((4, 4)).sum(axis=0) % 2
    labels[1, 2] = stray
    verdict = gridca.verify("2-colouring", labels, backend="numpy")
    assert (verdict.violations, verdict.positions) == (1, ((1, 2),))


def test_more_constraints_than_one_kernel_checks():
    labels = np.zeros((3, 3, 3, 3, 4), int)
    assert gridca.verify("edge-9-colouring", labels, backend="numpy").violations == 81 * 28
