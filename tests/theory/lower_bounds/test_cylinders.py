import functools
import operator

import numpy as np
import oracles
import pytest

import gridca
from gridca.theory.lower_bounds.cylinders import BRIEF, PATIENT, periodic_solutions
from gridca.theory.patterns import box_cells, enumerate_patterns

# The aperiodic set of Jeandel and Rao.
APERIODIC = "wang:4212,2202,1113,2123,1333,1013,0010,1320,2021,2141,3321"


def counter(modulus, steps):
    """Each step along x, y, … adds its number to the label."""
    rules = (
        gridca.define_problem(
            ["X", way],
            lambda a, b, step=step: (a + step - b) % modulus == 0,
            nodes=modulus,
            d=len(steps),
        )
        for way, step in zip("ENU", steps, strict=False)
    )
    return functools.reduce(operator.and_, rules)


@pytest.mark.parametrize(
    "modulus, steps, shape",
    [
        (37, (1, 0), (1, 37)),
        (37, (0, 5), (37, 1)),
        (37, (1, 10), (37, 37)),
        (60, (2, 15), (4, 30)),
        (101, (1, 44), (101, 101)),
        (23, (1, 2, 4), (23, 23, 23)),
    ],
)
def test_long_and_slanted_periods_are_found(modulus, steps, shape):
    labels = next(periodic_solutions(counter(modulus, steps), PATIENT))[..., 0].astype(int)
    assert labels.shape == shape
    for axis, step in enumerate(steps):
        differences = np.roll(labels, -1, -1 - axis) - labels
        assert ((differences - step) % modulus == 0).all()


@pytest.mark.parametrize(
    "name", ["mis", "edge-5-colouring", "perfect-matching", "orientation:0,3,4", "3-colouring"]
)
def test_every_cylinder_gives_true_solutions(name):
    problem = gridca.load_problem(name)
    found = list(periodic_solutions(problem, BRIEF._replace(girth=5)))
    assert len(found) > 3
    for labels in found:
        tiled = np.tile(labels, (3, 3, 1))
        assert oracles.solves(name, tiled if problem.edge_labels else tiled[..., 0])


@pytest.mark.parametrize(
    "modulus, steps", [(37, (1, 0)), pytest.param(300, (1, 7), marks=pytest.mark.slow)]
)
def test_a_counter_is_global_and_runs_at_any_multiple(modulus, steps):
    problem = counter(modulus, steps)
    found = gridca.classify(problem, time_limit=600)
    assert (found.complexity, found.evidence) == ("global", "computed")
    assert gridca.check(found.certificate)
    assert gridca.run(problem, 3 * modulus, backend="numpy", time_limit=600).valid


@pytest.mark.slow
def test_periodic_wang_tiles_are_global():
    """Columns count to 13 and rows to 3, and each turn of a row shifts the columns."""
    tiles = [
        f"{x + (y == 2)}_{(y + 1) % 3}-e{(x + 1) % 13}_{y}-{x}_{y}-e{x}_{y}"
        for x in range(13)
        for y in range(3)
    ]
    found = gridca.classify("wang:" + ",".join(tiles).replace("13_", "0_"), time_limit=600)
    assert found.complexity == "global"
    assert list(found.certificate["solution"]["shape"]) == [39, 13]


@pytest.mark.slow
def test_aperiodic_wang_tiles_stay_unknown():
    problem = gridca.load_problem(APERIODIC)
    assert len(enumerate_patterns(problem, box_cells(problem, (5, 5)), 100_000).trimmed())
    assert next(periodic_solutions(problem, BRIEF), None) is None
    assert gridca.classify(problem, time_limit=8).complexity == "unknown"
