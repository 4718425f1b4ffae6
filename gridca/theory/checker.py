"""The certificate checker. It uses plain integers and none of the code that searches for proofs.

A certificate names some cells. The checker lists their allowed patterns for itself, and then follows
the argument. docs/classification.md says why each step is sound.
"""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from gridca.problems.model import Cell, Problem

MAX_STEPS = 20_000_000
MAX_CELLS = 200
MAX_SOLUTION_NODES = 1_000_000

Pattern = tuple[int, ...]


class RejectedError(Exception):
    """The certificate does not prove its claim."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise RejectedError(failure)


def _shift(cell: Cell, by: Sequence[int]) -> Cell:
    return Cell(tuple(a + b for a, b in zip(cell.offset, by, strict=True)), cell.edge)


class Patterns:
    """The patterns on a list of cells, and their faces along each axis."""

    def __init__(self, problem: Problem, listed: Any) -> None:
        self.problem = problem
        self.cells = [Cell(tuple(map(operator.index, offset)), operator.index(edge)) for offset, edge in listed]
        require(0 < len(set(self.cells)) == len(self.cells) <= MAX_CELLS, "the cells repeat or are too many")
        for cell in self.cells:
            problem.pattern_shape([cell])
        self._units = [[i == axis for i in range(problem.d)] for axis in range(problem.d)]
        self._sides = list(map(self._overlap, self._units))

    def _overlap(self, by: Sequence[int]) -> tuple[list[int], list[int]]:
        ahead = [_shift(cell, by) for cell in self.cells]
        low = [i for i, cell in enumerate(ahead) if cell in self.cells]
        return low, [self.cells.index(ahead[i]) for i in low]

    def low(self, pattern: Pattern, axis: int) -> Pattern:
        return tuple([pattern[i] for i in self._sides[axis][0]])

    def high(self, pattern: Pattern, axis: int) -> Pattern:
        return tuple([pattern[i] for i in self._sides[axis][1]])

    def allowed(self) -> list[Pattern]:
        inside = []
        for constraint, cell in itertools.product(self.problem.constraints, self.cells):
            by = [a - b for a, b in zip(cell.offset, constraint.cells[0].offset, strict=True)]
            places = [_shift(member, by) for member in constraint.cells]
            if places[0] == cell and all(place in self.cells for place in places):
                inside.append((constraint.allowed, [self.cells.index(place) for place in places]))
        patterns: list[Pattern] = [()]
        steps = 0
        for last, cell in enumerate(self.cells):
            labels = range(len(self.problem.labels_of(cell)))
            steps += len(patterns) * len(labels)
            require(steps <= MAX_STEPS, "the cells have too many patterns to check")
            patterns = [(*pattern, label) for pattern in patterns for label in labels]
            for table, indices in inside:
                if max(indices) == last:
                    patterns = [p for p in patterns if table[tuple([p[i] for i in indices])]]
        return self.trimmed(patterns)

    def trimmed(self, patterns: list[Pattern]) -> list[Pattern]:
        """Without those that no other can follow, or come before, along some axis."""
        before = None
        while before != len(patterns):
            before = len(patterns)
            for axis in range(self.problem.d):
                lows, highs = [self.low(p, axis) for p in patterns], [self.high(p, axis) for p in patterns]
                shared = set(lows) & set(highs)
                patterns = [p for p, a, b in zip(patterns, lows, highs, strict=True) if a in shared and b in shared]
        return patterns

    def grown(self, patterns: list[Pattern], axis: int) -> tuple["Patterns", list[Pattern]]:
        """These cells and then those that their next copy adds, with the pairs of patterns that agree."""
        ahead = [_shift(cell, self._units[axis]) for cell in self.cells]
        new = [i for i, cell in enumerate(ahead) if cell not in self.cells]
        larger, followers = Patterns(self.problem, self.cells + [ahead[i] for i in new]), defaultdict(list)
        for pattern in patterns:
            followers[self.low(pattern, axis)].append(tuple([pattern[i] for i in new]))
        pairs = ((*pattern, *rest) for pattern in patterns for rest in followers[self.high(pattern, axis)])
        joined = list(itertools.islice(pairs, MAX_STEPS // len(larger.cells) + 1))
        require(len(joined) <= MAX_STEPS // len(larger.cells), "the cells have too many patterns to check")
        return larger, larger.trimmed(joined)

    def divergence(self, weights: Any) -> Callable[[Pattern], int]:
        tables = [{tuple(face): operator.index(weight) for face, weight in pairs} for pairs in weights]
        require(len(tables) == self.problem.d, "there must be weights for each axis")
        return lambda p: sum(t.get(self.high(p, a), 0) - t.get(self.low(p, a), 0) for a, t in enumerate(tables))

    def without_positive(self, patterns: list[Pattern], value: Callable[[Pattern], int]) -> list[Pattern]:
        """`value` adds up to zero on a torus, so if it is never negative it is never positive."""
        values = list(map(value, patterns))
        require(min(values, default=0) >= 0, "a pattern has a negative divergence")
        return self.trimmed([p for p, v in zip(patterns, values, strict=True) if v == 0])

    def by_period(self, patterns: list[Pattern], step: Any) -> list[tuple[int, list[Pattern]]]:
        """Groups of patterns with a period. A closed walk keeps to one group, and the period divides its length."""
        by = list(map(operator.index, step["shift"])) if "shift" in step else self._units[step["axis"]]
        require(math.gcd(*by) == 1, "a shift must have no common factor")
        sides, periods = self._overlap(by), list(map(operator.index, step["periods"]))
        states = {tuple(f): (range(len(periods))[rank], operator.index(phase)) for f, rank, phase in step["states"]}
        groups: dict[int, list[Pattern]] = {}
        for pattern in patterns:
            low, high = (tuple([pattern[i] for i in side]) for side in sides)
            require(low in states and high in states, "a state is missing")
            (rank, phase), (next_rank, next_phase) = states[low], states[high]
            require(rank <= next_rank, "a step lowers the rank")
            if rank == next_rank:
                require(periods[rank] > 0 and (phase + 1 - next_phase) % periods[rank] == 0, "a step breaks the phase")
                groups.setdefault(rank, []).append(pattern)
        return [(periods[rank], groups[rank]) for rank in sorted(groups)]

    def node_factor(self, patterns: list[Pattern], step: Any) -> int:
        """A number above 1 that divides the number of nodes of any torus made of these patterns."""
        modulus, residue = operator.index(step["modulus"]), operator.index(step["residue"])
        divergence = self.divergence(step["weights"])
        require(0 < residue < modulus, "the residue must be non-zero")
        require(all(divergence(p) % modulus == residue for p in patterns), "a pattern has another divergence")
        return modulus // math.gcd(modulus, residue)


def _flux_cases(space: Patterns, patterns: list[Pattern], step: Any) -> list[list[Pattern]]:
    """The mean flux is an integer from `floor` to `floor` + 1. The patterns that are possible at each end."""
    axes = range(space.problem.d)
    along, across, floor = axes[step["along"]], axes[step["across"]], operator.index(step["floor"])
    divergence, (lower, upper) = space.divergence(step["weights"]), step["bounds"]
    require(along != across, "a flux needs two axes")
    require(not any(step["weights"][a] for a in axes if a not in (along, across)), "the flux leaves its plane")
    require(not any(map(divergence, patterns)), "the flux is not conserved")
    weight = {tuple(face): operator.index(value) for face, value in step["weights"][across]}

    def at_end(bound: Any, end: int, sign: int) -> list[Pattern]:
        factor, slack = operator.index(bound["factor"]), space.divergence(bound["weights"])
        require(factor > 0, "a bound needs a positive factor")
        return space.without_positive(
            patterns, lambda p: sign * factor * (weight.get(space.low(p, across), 0) - end) + slack(p)
        )

    return [at_end(lower, floor, 1), at_end(upper, floor + 1, -1)]


def _follow(space: Patterns, patterns: list[Pattern], step: Any) -> set[str]:
    """Confirm that no o(n) algorithm keeps to these patterns. Returns the kinds of step that show it."""
    kind, cases = step["step"], []
    if kind == "empty":
        require(not patterns, "some patterns remain")
        return set()
    if kind == "components":
        cases = [space.trimmed(group) for period, group in space.by_period(patterns, step) if period == 1]
    elif kind == "exclusion":
        cases = [space.without_positive(patterns, space.divergence(step["weights"]))]
    elif kind == "growth":
        space, larger = space.grown(patterns, range(space.problem.d)[step["axis"]])
        cases = [larger]
    elif kind == "flux":
        cases = _flux_cases(space, patterns, step)
    else:
        require(kind == "congruence", f"unknown step {kind!r}")
        space.node_factor(patterns, step)
    require(len(cases) == len(step["cases"]), "a case is missing")
    return {kind}.union(*(_follow(space, case, then) for case, then in zip(cases, step["cases"], strict=True)))


def check_argument(problem: Problem, proof: Any) -> tuple[bool, str]:
    """Whether the argument rules out every torus, and what it shows, in words."""
    space = Patterns(problem, proof["cells"])
    patterns = space.allowed()
    for weights in proof["exclusions"]:
        patterns = space.without_positive(patterns, space.divergence(weights))
    counted = f"counting the patterns on {len(space.cells)} cells shows that"
    if proof["argument"] == "no-pattern":
        require(not patterns, "some patterns remain")
        if proof["exclusions"]:
            return True, f"{counted} no torus has a solution"
        return True, f"no pattern on {len(space.cells)} cells can be continued, so no torus has a solution"
    if proof["argument"] == "strip":
        require("shift" not in proof, "a strip lies along an axis")
        periods = sorted({period for period, _ in space.by_period(patterns, proof)})
        require(1 not in periods, "a state may be flexible")
        axis = "xyz"[index] if (index := problem.d - 1 - proof["axis"] % problem.d) < 3 else f"axis {proof['axis']}"
        factors = " or ".join(map(str, periods))
        return False, f"a strip along {axis} has no flexible state, so that side must be a multiple of {factors}"
    if proof["argument"] == "cases":
        steps = ", ".join(sorted(_follow(space, patterns, proof["tree"])))
        return False, f"no o(n) algorithm fits the patterns on {len(space.cells)} cells (by {steps or 'trimming'})"
    require(proof["argument"] == "counting", f"unknown argument {proof['argument']!r}")
    return False, f"{counted} the number of nodes must be a multiple of {space.node_factor(patterns, proof)}"


def check_solution(problem: Problem, solution: Any) -> str:
    shape = tuple(map(operator.index, solution["shape"]))
    require(len(shape) == problem.d and min(shape) > 0, "the solution has a wrong shape")
    require(math.prod(shape) == len(solution["labels"]) <= MAX_SOLUTION_NODES, "the solution has a wrong size")
    labels = dict(zip(itertools.product(*map(range, shape)), solution["labels"], strict=True))
    for node, own in labels.items():
        require(all(0 <= operator.index(a) < n for a, n in zip(own, problem.sizes, strict=True)), "a label is unknown")
        for constraint in problem.constraints:
            places = [
                tuple(x % n for x, n in zip(_shift(c, node).offset, shape, strict=True)) for c in constraint.cells
            ]
            pattern = tuple(int(labels[at][problem.channel(c)]) for at, c in zip(places, constraint.cells, strict=True))
            require(constraint.allowed[pattern], f"the solution breaks '{constraint.name}' at {list(node)}")
    return f"a solution exists at size {'x'.join(map(str, shape))}"


def check_claim(problem: Problem, certificate: Any) -> str:
    """The reason, in words, for which the certificate's claim holds. Raises RejectedError if it may not."""
    everywhere, reason = check_argument(problem, certificate)
    if certificate["claim"] == "unsolvable":
        require(everywhere, "the argument does not rule out every torus")
    elif certificate["claim"] == "global":
        reason += f"; {check_solution(problem, certificate['solution'])}"
    else:
        require(certificate["claim"] == "global-or-unsolvable", f"unknown claim {certificate['claim']!r}")
    return reason
