"""The checker of lower bounds.

A certificate names some cells. The checker lists their allowed patterns for itself, and then follows
the argument. docs/lower-bounds.md says why each step is sound.
"""

import operator

from gridca.checkers import arguments
from gridca.checkers.common import Shown, require, require_form
from gridca.checkers.steps.cover import cover_cases
from gridca.checkers.patterns import Space
from gridca.checkers.reductions import check_map
from gridca.problems.catalogue import has_name
from gridca.problems.loading import borrows_name
from gridca.problems.model import Cell, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array

NOWHERE = "no solution at any size"


def _flux_cases(space: Space, patterns: Array, step: arguments.Flux) -> list[Array]:
    """The mean flux is an integer from `floor` to `floor` + 1. The patterns that are possible at each end."""
    other_axes = set(range(space.problem.d)) - {step.along, step.across}
    require(step.along != step.across, "a flux needs two axes")
    require(not any(step.weights[axis] for axis in other_axes), "the flux leaves its plane")
    require((space.divergence(patterns, step.weights) == 0).all(), "the flux is not conserved")
    flux = space.weighed(patterns, step.across, step.weights[step.across])[0]

    def at_end(bound: arguments.Bound, end: int, sign: int) -> Array:
        require(bound.factor > 0, "a bound needs a positive factor")
        slack = space.divergence(patterns, bound.weights)
        return space.without_positive(patterns, (flux - end) * (sign * bound.factor) + slack)

    return [at_end(step.lower, step.floor, 1), at_end(step.upper, step.floor + 1, -1)]


def _check_rigid(space: Space, patterns: Array, step: arguments.Rigidity) -> None:
    """No two labellings that are made of these patterns have a first difference, and none is constant."""
    require_form(
        all(place < len(space.cells) for place in step.decided),
        "a decided cell is not in the block",
    )
    space.spend(len(space.cells) * len(step.order) * 1_000 * space.problem.d)

    def rank(cell: Cell) -> tuple[list[int], Cell]:
        return [
            sum(a * b for a, b in zip(vector, cell.offset, strict=True)) for vector in step.order
        ], cell

    ranks = list(map(rank, space.cells))
    decided = {space.cells[place].channel: place for place in step.decided}
    require(
        decided.keys() == {cell.channel for cell in space.cells}, "a channel has no decided cell"
    )
    for place in decided.values():
        earlier = [i for i, other in enumerate(ranks) if other < ranks[place]]
        space.spend(
            len(patterns) * (1_500 + 10 * len(earlier)), len(patterns) * (200 + 4 * len(earlier))
        )
        following: dict[bytes, int] = {}
        for before, label in zip(patterns[:, earlier], patterns[:, place].tolist(), strict=True):
            require(
                following.setdefault(before.tobytes(), label) == label,
                "the earlier cells do not decide a cell",
            )
    steady = [map(operator.eq, *space.faces(patterns, unit)) for unit in space.units]
    require(not any(map(all, zip(*steady, strict=True))), "a constant pattern remains")


def _follow(space: Space, patterns: Array, step: arguments.Step) -> None:
    """Confirm that no o(n) algorithm keeps to these patterns."""
    cases: list[Array] = []
    if isinstance(step, arguments.Components):
        cases = [
            space.trimmed(group)
            for period, group in space.by_period(patterns, step.rhythms)
            if period == 1
        ]
    elif isinstance(step, arguments.Exclusion):
        cases = [space.without_positive(patterns, space.divergence(patterns, step.weights))]
    elif isinstance(step, arguments.Growth):
        space, larger = space.grown(patterns, step.axis)
        cases = [larger]
    elif isinstance(step, arguments.Flux):
        cases = _flux_cases(space, patterns, step)
    elif isinstance(step, arguments.Cover):
        space, cases = cover_cases(space, patterns, step)
    elif isinstance(step, arguments.Rigidity):
        _check_rigid(space, patterns, step)
    elif isinstance(step, arguments.Congruence):
        space.node_factor(patterns, step.remainder)
    else:
        require(not len(patterns), "some patterns remain")
    require(len(cases) == len(step.cases), "a case is missing")
    for case, then in zip(cases, step.cases, strict=True):
        _follow(space, case, then)


def _strip(space: Space, patterns: Array, proof: arguments.Strip) -> Shown:
    periods = sorted({period for period, _ in space.by_period(patterns, proof.rhythms)})
    require(1 not in periods, "a state may be flexible")
    axis = arguments.axis_name(space.problem.d, proof.axis)
    factors = " or ".join(map(str, periods))
    if not periods:
        return Shown(f"a strip along {axis} never closes", NOWHERE)
    return Shown(
        f"a strip along {axis} has no flexible state, so that side must be a multiple of {factors}",
        f"no solution if the side along {axis} is not a multiple of {factors}; the proof says nothing of other sizes",
    )


def check_argument(problem: Problem, proof: arguments.BlockArgument, allowance: Allowance) -> Shown:
    """What the patterns on the proof's cells show. Raises RejectedError if a step does not follow."""
    space = Space(problem, proof.cells, allowance)
    patterns = space.allowed()
    for weights in proof.exclusions:
        patterns = space.without_positive(patterns, space.divergence(patterns, weights))
    cells = f"{len(space.cells)} cells"
    counted = f"counting the patterns on {cells} shows that"
    if isinstance(proof, arguments.Strip):
        return _strip(space, patterns, proof)
    if isinstance(proof, arguments.Cases):
        _follow(space, patterns, proof.tree)
        steps = ", ".join(sorted(arguments.kinds_in(proof) - {"empty"}))
        return Shown(
            f"no o(n) algorithm fits the patterns on {cells} (by {steps or 'trimming'})",
            "no o(n) algorithm for the tori of large prime side n; the proof says nothing of other sizes",
        )
    if isinstance(proof, arguments.Counting):
        factor = space.node_factor(patterns, proof.remainder)
        return Shown(
            f"{counted} the number of nodes must be a multiple of {factor}",
            f"no solution if the number of nodes is not a multiple of {factor}; the proof says nothing of other sizes",
        )
    require(not len(patterns), "some patterns remain")
    if proof.exclusions:
        return Shown(f"{counted} no torus has a solution", NOWHERE)
    return Shown(f"no pattern on {cells} can be continued, so no torus has a solution", NOWHERE)


def _reduction(reduction: arguments.Reduction, allowance: Allowance) -> Shown:
    """An algorithm for the problem, and then the map, would be an algorithm for the target."""
    target = reduction.map.target
    size = sum(constraint.allowed.size for constraint in target.constraints)
    allowance.hold(size)
    allowance.spend(100_000 * len(target.constraints) + 50 * size)
    how = check_map(reduction.map, allowance)
    shown = check_argument(target, reduction.proof, allowance)
    # A name in a file can say anything, unless the catalogue vouches for it.
    name = (
        target.name
        if has_name(target.name) and not borrows_name(target, allowance)
        else "another problem"
    )
    return Shown(
        f"{how} takes every solution to one of {name}, for which {shown.reason}", shown.sizes
    )


def check_lower_bound(problem: Problem, proof: arguments.LowerBound, allowance: Allowance) -> Shown:
    """Why the problem has no o(n) algorithm. Raises RejectedError if it may have one."""
    if isinstance(proof, arguments.Reduction):
        return _reduction(proof, allowance)
    return check_argument(problem, proof, allowance)
