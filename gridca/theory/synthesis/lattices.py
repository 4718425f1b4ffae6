"""Refuting all the windows of one power at once.

Suppose that the anchors form a lattice. Nodes that differ by a vector of the lattice then see the
same tile, whatever the window, and a table gives them the same labels. So a table can exist only
if the problem has a solution with the lattice's periods.

The lattices that are tried come from maps onto a cyclic group. The node v has the *residue*
`v · steps` modulo `order`, and the anchors are the nodes of residue 0.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.support.geometry import Power
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import QUICK_TRY_ONLY, solve

_LARGEST_ORDER = 13
_MOST_MAPS = 200  # the choices of `steps` that are tried for each order


class _Lattice(NamedTuple):
    """The nodes v for which `v · steps` is a multiple of `order`."""

    order: int
    steps: Array

    def residues(self, nodes: Array) -> Array:
        return (nodes @ self.steps) % self.order

    def scopes(self, constraint: Constraint) -> Array:
        """The scopes of a constraint when the sites are the residues."""
        offsets = np.array([cell.offset for cell in constraint.cells])
        return (np.arange(self.order)[:, None] + self.residues(offsets)) % self.order


def _anchor_lattices(power: Power) -> Iterator[_Lattice]:
    """Some lattices that are maximal independent sets of the power."""
    neighbours = np.array(power.offsets())
    # An anchor and its neighbours must have all the residues between them.
    largest_order = min(len(neighbours) + 1, _LARGEST_ORDER)
    for order in range(2, largest_order + 1):
        nonzero = range(1, order)
        choices = itertools.product(nonzero, repeat=power.d - 1)
        for later_steps in itertools.islice(choices, _MOST_MAPS):
            lattice = _Lattice(order, np.array([1, *later_steps]))
            # The lattice is independent if no neighbour of the origin has the residue 0, and
            # maximal if each other residue occurs among the neighbours.
            if set(lattice.residues(neighbours).tolist()) == set(nonzero):
                yield lattice


def lattice_refutes(problem: Problem, power: Power) -> bool:
    """Whether some lattice of anchors shows that the problem has no table for this power."""
    for lattice in _anchor_lattices(power):
        formula = Formula(problem, lattice.order, lattice.scopes)
        if solve(formula, QUICK_TRY_ONLY).satisfiable is False:
            return True
    return False
