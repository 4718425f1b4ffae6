"""Refuting every window of a power at once.

If the anchors form a lattice, a table labels the nodes with that lattice's periods, whatever its window. So the
problem must have a solution on the quotient. The lattices tried are the kernels of maps onto a cyclic group.
"""

import itertools
from functools import partial

import numpy as np

from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.support.geometry import Power
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import solve

_MOST_MAPS = 200  # for each order of the group


def _scopes(order: int, steps: Array, constraint: Constraint) -> Array:
    return (
        np.arange(order)[:, None] + np.array([cell.offset for cell in constraint.cells]) @ steps
    ) % order


def lattice_refutes(problem: Problem, power: Power) -> bool:
    ball = np.array(power.offsets())
    for order in range(2, min(len(ball), 12) + 2):
        for others in itertools.islice(
            itertools.product(range(1, order), repeat=power.d - 1), _MOST_MAPS
        ):
            steps = np.array([1, *others])
            # The kernel is independent if no neighbour maps to 0, and maximal if they map to everything else.
            if set((ball @ steps % order).tolist()) == set(range(1, order)):
                answer = solve(Formula(problem, order, partial(_scopes, order, steps)), 0)[0]
                if answer is False:
                    return True
    return False
