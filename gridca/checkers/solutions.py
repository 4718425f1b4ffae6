"""The checkers of labellings: a solution on one torus, and a constant that is a solution on all."""

import math

import numpy as np

from gridca.checkers.arguments import Constant
from gridca.checkers.common import RejectedError, Shown
from gridca.problems.model import Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array

EVERY_SIZE = "every size"


def check_solution(problem: Problem, labels: Array, allowance: Allowance) -> str:
    """Says at which size the labels, by position and channel, are a solution. Raises RejectedError if they are none."""
    shape = labels.shape[:-1]
    reads = sum(len(constraint.cells) for constraint in problem.constraints)
    allowance.spend(reads * problem.d * (5_000 + 10 * math.prod(shape)))
    for constraint in problem.constraints:
        seen = []
        for cell in constraint.cells:
            values = labels[..., problem.channel_index(cell)]
            for axis, step in enumerate(cell.offset):
                values = np.roll(values, -step, axis) if step else values
            seen.append(values)
        kept = constraint.allowed[tuple(seen)]
        if not kept.all():
            node = [int(x) for x in np.unravel_index(kept.argmin(), shape)]
            raise RejectedError(f"the solution breaks '{constraint.name}' at {node}")
    return f"a solution exists at size {'x'.join(map(str, shape))}"


def check_constant(problem: Problem, constant: Constant, allowance: Allowance) -> Shown:
    """On a torus of one node, every constraint sees what it sees of a constant labelling anywhere."""
    check_solution(problem, constant.labels.reshape((1,) * problem.d + (-1,)), allowance)
    return Shown("one labelling, the same at every node, keeps every rule", EVERY_SIZE)
