"""The arguments that a certificate can make, as typed values. `parsing.py` makes them, and the checkers follow them.

An axis is an array axis, from 0 to d - 1. docs/lower-bounds.md defines blocks, faces and divergences.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from gridca.problems.model import Cell, Problem
from gridca.support.arrays import Array, Offset

Pattern = tuple[int, ...]  # a label for each of some cells
Weights = Mapping[Pattern, int]  # of the faces along one axis; a face that is not listed weighs 0
Weighting = tuple[Weights, ...]  # for each axis


class State(NamedTuple):
    """The rank of a face's component in the graph of faces, and the face's phase within that component."""

    rank: int
    phase: int


@dataclass(frozen=True)
class Rhythms:
    """The components of the graph whose states are the faces along `shift`, and whose edges are the patterns."""

    shift: Offset
    axis: int | None  # if the shift is one step along an axis
    states: Mapping[Pattern, State]
    periods: tuple[int, ...]  # by rank


@dataclass(frozen=True)
class Remainder:
    """Under `weights`, every pattern's divergence is `residue` modulo `modulus`."""

    weights: Weighting
    modulus: int
    residue: int


@dataclass(frozen=True)
class Bound:
    """`factor` times the flux's distance from one end of its range, plus this divergence, is never negative."""

    factor: int
    weights: Weighting


@dataclass(frozen=True)
class Step:
    """A step of a proof by cases. It narrows the patterns down, and `cases` go on with each set that it leaves."""

    kind: ClassVar[str]
    cases: tuple["Step", ...]

    def walk(self) -> Iterator["Step"]:
        """This step and all below it, level by level."""
        steps = [self]
        for step in steps:
            yield step
            steps.extend(step.cases)


@dataclass(frozen=True)
class Empty(Step):
    kind = "empty"


@dataclass(frozen=True)
class Exclusion(Step):
    kind = "exclusion"
    weights: Weighting


@dataclass(frozen=True)
class Congruence(Step):
    kind = "congruence"
    remainder: Remainder


@dataclass(frozen=True)
class Components(Step):
    kind = "components"
    rhythms: Rhythms


@dataclass(frozen=True)
class Growth(Step):
    kind = "growth"
    axis: int


@dataclass(frozen=True)
class Flux(Step):
    kind = "flux"
    along: int
    across: int
    weights: Weighting
    floor: int
    lower: Bound
    upper: Bound


@dataclass(frozen=True)
class Rigidity(Step):
    kind = "rigidity"
    order: tuple[Offset, ...]
    decided: tuple[int, ...]  # places in the list of cells


@dataclass(frozen=True)
class Cover(Step):
    kind = "cover"
    axes: tuple[int, int]
    group: Array  # a multiplication table
    elements: tuple[Weights, Weights]  # of the faces along each of the two axes
    twists: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class BlockArgument:
    """A lower bound that lists the patterns on `cells`, and first drops those that the exclusions rule out."""

    kind: ClassVar[str]
    cells: tuple[Cell, ...]
    exclusions: tuple[Weighting, ...]


@dataclass(frozen=True)
class NoPattern(BlockArgument):
    kind = "no-pattern"


@dataclass(frozen=True)
class Strip(BlockArgument):
    kind = "strip"
    axis: int
    rhythms: Rhythms


@dataclass(frozen=True)
class Counting(BlockArgument):
    kind = "counting"
    remainder: Remainder


@dataclass(frozen=True)
class Cases(BlockArgument):
    kind = "cases"
    tree: Step


@dataclass(frozen=True)
class MapWindow:
    """The cells from which one channel of a map's target is read off. A pattern that is not listed gives 0."""

    cells: tuple[Cell, ...]
    table: Mapping[Pattern, int]


@dataclass(frozen=True)
class LocalMap:
    source: Problem
    target: Problem
    windows: tuple[MapWindow, ...]  # for each channel of the target
    contexts: Mapping[
        tuple[Cell, ...], tuple[Cell, ...]
    ]  # further cells, by the cells that one rule reads


@dataclass(frozen=True)
class Reduction:
    kind: ClassVar[str] = "reduction"
    map: LocalMap
    proof: BlockArgument  # for the map's target


@dataclass(frozen=True)
class Construction:
    kind: ClassVar[str] = "construction"
    map: LocalMap
    theorem: str  # of the paper, which solves the map's source


@dataclass(frozen=True)
class Constant:
    kind: ClassVar[str] = "constant"
    labels: Array  # by channel


@dataclass(frozen=True)
class TableArgument:
    kind: ClassVar[str] = "table"
    k: int
    norm: str
    window: tuple[int, ...]
    trim: int
    tiles: tuple[int, ...]  # each has a bit for every cell of the window's box, in array order
    labels: Array  # by tile and channel


@dataclass(frozen=True)
class Patches:
    kind: ClassVar[str] = "patchwork"
    p: int
    q: int
    repeats: int
    margin: int
    patches: tuple[Array, ...]  # each by row, column and channel


LowerBound = BlockArgument | Reduction
Argument = LowerBound | Construction | Constant | TableArgument | Patches


@dataclass(frozen=True)
class Claim:
    """All that a certificate says about its problem. A claim of `global` comes with a solution on one torus."""

    complexity: str
    argument: Argument
    solution: Array | None = None  # by position and channel


def kinds_in(argument: Argument) -> set[str]:
    """The kinds of step in a proof by cases, or else the kind of the argument."""
    if isinstance(argument, Cases):
        return {step.kind for step in argument.tree.walk()}
    return {argument.kind}


def axis_name(d: int, axis: int) -> str:
    from_last = d - 1 - axis
    return "xyz"[from_last] if from_last < 3 else f"axis {axis}"
