"""From a certificate's JSON to a typed claim. This is the only code of the checkers that sees the JSON.

It tests each value's type and range, and none of the mathematics. docs/certificates.md lists the keys.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gridca.checkers import arguments
from gridca.checkers.arguments import (
    Argument,
    BlockArgument,
    Claim,
    Pattern,
    Step,
    Weighting,
    Weights,
)
from gridca.checkers.common import MAX_CELLS, require
from gridca.checkers.reductions import cited_algorithms
from gridca.problems.formats.stored import read_cell, read_problem
from gridca.problems.loading import entry
from gridca.problems.model import MAX_LABELS, Cell, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json
from gridca.support.geometry import NORMS, along

T = TypeVar("T")

MAX_GROUP_ORDER = 60
MAX_REACH = 256  # of a cell's offset; a block holds several copies of the widest rule
_BLOCK_ARGUMENTS = ("no-pattern", "strip", "counting", "cases")
_LOWER_BOUNDS = (*_BLOCK_ARGUMENTS, "reduction")
# The arguments that each claim may make.
CLAIMS = {
    "constant": ("constant",),
    "local": ("table", "patchwork", "construction"),
    "global": _LOWER_BOUNDS,
    "unsolvable": _LOWER_BOUNDS,
    "global-or-unsolvable": _LOWER_BOUNDS,
}
STEPS = ("empty", "exclusion", "congruence", "components", "growth", "flux", "rigidity", "cover")


def _axis(data: Json, d: int) -> int:
    """Negative numbers count from the last axis, as in NumPy."""
    return data.integer(-d, d - 1) % d


def _cells(data: Json, problem: Problem) -> tuple[Cell, ...]:
    listed = data.items()
    if not 0 < len(listed) <= MAX_CELLS:
        raise data.refusal(f"must list from 1 to {MAX_CELLS} cells")
    cells = tuple(read_cell(cell, problem, MAX_REACH) for cell in listed)
    if len(set(cells)) < len(cells):
        raise data.refusal("lists a cell twice")
    return cells


def _by_pattern(
    data: Json, read: Callable[..., T], values: int = 1, cells: int | None = None
) -> dict[Pattern, T]:
    """A table from rows that each have a pattern, and then the `values` entries that `read` takes."""
    table: dict[Pattern, T] = {}
    for row in data.items():
        labels, *rest = row.items(1 + values)
        pattern = labels.integers(0, MAX_LABELS - 1, cells)
        if pattern in table:
            raise labels.refusal("is listed twice")
        table[pattern] = read(*rest)
    return table


def _weighting(data: Json, d: int) -> Weighting:
    return tuple(_by_pattern(weights, Json.integer) for weights in data.items(d))


def _rhythms(data: Json, d: int) -> arguments.Rhythms:
    periods = data["periods"].integers(0)

    def state(rank: Json, phase: Json) -> arguments.State:
        return arguments.State(rank.integer(0, len(periods) - 1), phase.integer())

    states = _by_pattern(data["states"], state, values=2)
    if "shift" in data:
        return arguments.Rhythms(data["shift"].integers(length=d), None, states, periods)
    axis = _axis(data["axis"], d)
    return arguments.Rhythms(along(d, axis), axis, states, periods)


def _remainder(data: Json, d: int) -> arguments.Remainder:
    return arguments.Remainder(
        _weighting(data["weights"], d), data["modulus"].integer(), data["residue"].integer()
    )


def _flux(data: Json, d: int, cases: tuple[Step, ...]) -> arguments.Flux:
    lower, upper = (
        arguments.Bound(bound["factor"].integer(), _weighting(bound["weights"], d))
        for bound in data["bounds"].items(2)
    )
    return arguments.Flux(
        cases,
        along=_axis(data["along"], d),
        across=_axis(data["across"], d),
        weights=_weighting(data["weights"], d),
        floor=data["floor"].integer(),
        lower=lower,
        upper=upper,
    )


def _rigidity(data: Json, d: int, cases: tuple[Step, ...]) -> arguments.Rigidity:
    order = tuple(vector.integers(length=d) for vector in data["order"].items())
    if len(order) > d + 1:
        raise data["order"].refusal("has too many vectors")
    return arguments.Rigidity(cases, order, data["decided"].integers(0, MAX_CELLS - 1))


def _cover(data: Json, d: int, cases: tuple[Step, ...]) -> arguments.Cover:
    rows = data["group"].items()
    order = len(rows)
    if not 0 < order <= MAX_GROUP_ORDER:
        raise data["group"].refusal(f"must have from 1 to {MAX_GROUP_ORDER} rows")

    def element(value: Json) -> int:
        return value.integer(0, order - 1)

    def twist(pair: Json) -> tuple[int, int]:
        first, second = pair.items(2)
        return element(first), element(second)

    a, b = data["axes"].items(2)
    along_a, along_b = data["elements"].items(2)
    elements: tuple[Weights, Weights] = (
        _by_pattern(along_a, element),
        _by_pattern(along_b, element),
    )
    return arguments.Cover(
        cases,
        axes=(_axis(a, d), _axis(b, d)),
        group=np.array([row.integers(0, order - 1, order) for row in rows], np.int64),
        elements=elements,
        twists=tuple(twist(pair) for pair in data["twists"].items()),
    )


def _step(data: Json, d: int) -> Step:
    kind = data["step"].word(STEPS)
    if kind == "empty":
        return arguments.Empty(())
    cases = tuple(_step(case, d) for case in data["cases"].items())
    if kind == "exclusion":
        return arguments.Exclusion(cases, _weighting(data["weights"], d))
    if kind == "congruence":
        return arguments.Congruence(cases, _remainder(data, d))
    if kind == "components":
        return arguments.Components(cases, _rhythms(data, d))
    if kind == "growth":
        return arguments.Growth(cases, _axis(data["axis"], d))
    if kind == "flux":
        return _flux(data, d, cases)
    if kind == "rigidity":
        return _rigidity(data, d, cases)
    return _cover(data, d, cases)


def parse_block_argument(data: Json, problem: Problem) -> BlockArgument:
    """A lower bound that is no reduction."""
    kind = data["argument"].word(_BLOCK_ARGUMENTS)
    cells = _cells(data["cells"], problem)
    exclusions = tuple(_weighting(weights, problem.d) for weights in data["exclusions"].items())
    if kind == "no-pattern":
        return arguments.NoPattern(cells, exclusions)
    if kind == "counting":
        return arguments.Counting(cells, exclusions, _remainder(data, problem.d))
    if kind == "cases":
        return arguments.Cases(cells, exclusions, _step(data["tree"], problem.d))
    require("shift" not in data, "a strip lies along an axis")
    return arguments.Strip(
        cells, exclusions, _axis(data["axis"], problem.d), _rhythms(data, problem.d)
    )


def _window(data: Json, source: Problem, labels: int) -> arguments.MapWindow:
    cells = _cells(data["cells"], source)
    table = _by_pattern(data["table"], Json.integer, cells=len(cells))
    if not all(0 <= label < labels for label in table.values()):
        raise data["table"].refusal("gives an unknown label")
    return arguments.MapWindow(cells, table)


def _local_map(data: Json, source: Problem, target: Problem) -> arguments.LocalMap:
    require(source.d == target.d, "the two problems differ in dimension")
    listed = data["windows"].items()
    if len(listed) != len(target.sizes):
        raise data["windows"].refusal("must have a window for each channel")
    windows = tuple(
        _window(window, source, labels) for window, labels in zip(listed, target.sizes, strict=True)
    )
    contexts = {}
    for pair in data.get("contexts", []).items():
        read, further = pair.items(2)
        contexts[_cells(read, source)] = _cells(further, source)
    return arguments.LocalMap(source, target, windows, contexts)


def _reduction(data: Json, problem: Problem) -> arguments.Reduction:
    target = read_problem(data["target"])
    return arguments.Reduction(
        _local_map(data, problem, target), parse_block_argument(data["proof"], target)
    )


def _construction(data: Json, problem: Problem) -> arguments.Construction:
    name = data["source"].text()
    theorems = cited_algorithms(problem.d)
    require(name in theorems, "no cited theorem gives an algorithm for the source")
    return arguments.Construction(_local_map(data, entry(name, problem.d), problem), theorems[name])


def _tile(data: Json, window: tuple[int, ...]) -> int:
    """From rows of 0 and 1 joined by slashes, north first."""
    rows = data.text().split("/")
    digits = "".join(reversed(rows))
    if (
        set(map(len, rows)) != {window[-1]}
        or len(digits) != math.prod(window)
        or set(digits) - {"0", "1"}
    ):
        raise data.refusal("is a tile that does not fit the window")
    return int(digits[::-1], 2)


def _table(data: Json, problem: Problem, allowance: Allowance) -> arguments.TableArgument:
    window = data["window"].integers(1, length=problem.d)
    entries = [row.items(2) for row in data["table"].items()]
    size = math.prod(window)
    allowance.spend(size * 1_000 * (2 + problem.d) + len(entries) * (5_000 + 30 * size), size * 300)
    if not entries:
        raise data["table"].refusal("is empty")
    tiles = tuple(_tile(name, window) for name, _ in entries)
    if len(set(tiles)) < len(tiles):
        raise data["table"].refusal("lists a tile twice")
    labels = Json([outputs.raw for _, outputs in entries], data, "table")
    return arguments.TableArgument(
        k=data["k"].integer(1),
        norm=data["norm"].word(NORMS),
        window=window,
        trim=data.get("trim", 0).count(),
        tiles=tiles,
        labels=labels.labels((len(entries),), problem.sizes),
    )


def _patch(data: Json, problem: Problem, allowance: Allowance) -> Array:
    rows = data.items()
    shape = (len(rows), len(rows[0].items()) if rows else 0)
    allowance.spend(math.prod(shape) * 600 * len(problem.sizes))
    return data.labels(shape, problem.sizes)


def _patches(data: Json, problem: Problem, allowance: Allowance) -> arguments.Patches:
    p, q = data["lengths"].integers(length=2)
    listed = data["patches"].items()
    if len(listed) != 12:
        raise data["patches"].refusal("must be twelve, so one is missing or spare")
    patches = tuple(_patch(patch, problem, allowance) for patch in listed)
    return arguments.Patches(p, q, data["repeats"].integer(), data["margin"].integer(), patches)


def _solution(data: Json, problem: Problem, allowance: Allowance) -> Array:
    shape = data["shape"].integers(1, length=problem.d)
    nodes = math.prod(shape)
    if not isinstance(data["labels"].raw, list | tuple) or len(data["labels"].raw) != nodes:
        data["labels"].items(
            nodes
        )  # which says what is wrong, before a vast shape is taken for costly work
    allowance.spend(nodes * 600 * len(problem.sizes), 100 * nodes)
    return data["labels"].labels((nodes,), problem.sizes).reshape(*shape, -1)


def _argument(data: Json, kind: str, problem: Problem, allowance: Allowance) -> Argument:
    if kind == "constant":
        return arguments.Constant(data["labels"].labels((), problem.sizes))
    if kind == "table":
        return _table(data, problem, allowance)
    if kind == "patchwork":
        return _patches(data, problem, allowance)
    if kind == "construction":
        return _construction(data, problem)
    if kind == "reduction":
        return _reduction(data, problem)
    return parse_block_argument(data, problem)


def parse_claim(data: Json, problem: Problem, allowance: Allowance) -> Claim:
    """What a certificate says about `problem`.

    Raises WrongTypeError or OutOfRangeError for a value that the format does not allow, and RejectedError for an
    argument that cannot apply to the problem.
    """
    complexity = data["claim"].word(CLAIMS)
    if data["argument"].text() not in CLAIMS[complexity]:
        raise data["argument"].refusal(
            f"is not one for this claim: {data['argument'].text()[:40]!r}"
        )
    argument = _argument(data, data["argument"].text(), problem, allowance)
    if complexity != "global":
        return Claim(complexity, argument)
    return Claim(complexity, argument, _solution(data["solution"], problem, allowance))
