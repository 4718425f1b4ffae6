"""One of the paper's two colourings, followed by a local map to the labels of another problem.

The *source* is the colouring that runs first: the 4-colouring of Section 8, or the edge colouring
of Section 10. A *construction* is the certificate that names the source and holds the map. For each
channel of the output, the map has a *window*: a few cells of the source, and the label to output
for each pattern on them. `theory/upper_bounds/constructions.py` searches for such maps.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, fixed_footprint
from gridca.algorithms.paper import edge_colouring, four_colouring
from gridca.algorithms.settings import Replay, RunFacts, Settings, has_constant
from gridca.engine import Changes, Node, Torus, Value, lift
from gridca.engine.tracing.ops import lookup
from gridca.pictures.presentation import Presentation
from gridca.problems.loading import entry
from gridca.problems.model import Cell, Problem
from gridca.problems.turing_problem import HaltingProblem
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.geometry import length
from gridca.support.processes.budget import DEFAULT_SECONDS, Budget, OutOfBudgetError
from gridca.theory.certificates import confirmed
from gridca.theory.upper_bounds import constructions

_MAX_ENTRIES = 1 << 24  # bounds the lookup table of one window

Construction = Mapping[str, Any]  # a certificate, as JSON


@dataclass(frozen=True)
class ReducedSettings(Settings):
    """The settings of the colouring that ran first, and the name of its problem."""

    colouring: Settings
    source: str

    @classmethod
    def wrote(cls, data: Json) -> bool:
        return "source" in data

    @classmethod
    def read(cls, data: Json) -> Self:
        recipe = edge_colouring.RECIPE if has_constant(data, "spacing") else four_colouring.RECIPE
        return cls(recipe.settings.read(data), data["source"].text())

    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "The paper's construction made a colouring, "
            "and each node read its output off the colours near it."
        )
        # The landmarks are labels of the colouring, which the output does not have.
        return replace(self.colouring.presentation(facts), closing=closing, landmarks=None)

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return self.colouring.replay(facts, saved_run)


class _Window(NamedTuple):
    """The map for one channel of the output."""

    cells: list[Cell]
    outputs: list[tuple[list[int], int]]  # the source's labels on the cells, and the output label


def _windows(construction: Construction) -> list[_Window]:
    windows = []
    for window in construction["windows"]:
        cells = [Cell(tuple(offset), channel) for offset, channel in window["cells"]]
        windows.append(_Window(cells, window["table"]))
    return windows


def _source_recipe(source: Problem) -> Recipe:
    return edge_colouring.RECIPE if source.has_edges else four_colouring.RECIPE


def _source_field(label_field: str) -> str:
    """The name under which a label field of the source is kept while the output takes its own."""
    return f"source_{label_field}"


def _mapped_label(source: Problem, window: _Window, node: Node) -> Value:
    """The label that the window gives to the pattern around the node."""
    label_counts = [len(source.labels_of(cell)) for cell in window.cells]
    if math.prod(label_counts) > _MAX_ENTRIES:
        raise TooLargeError(f"the map's table would have more than {_MAX_ENTRIES:,} entries")
    lookup_table = np.zeros(label_counts, np.uint16)
    for pattern, label in window.outputs:
        lookup_table[tuple(pattern)] = label

    flat_index = lift(0)
    for cell, label_count in zip(window.cells, label_counts, strict=True):
        field = _source_field(source.label_fields[source.channel_index(cell)])
        flat_index = flat_index * label_count + node[field][cell.offset]
    return lookup(lookup_table.ravel(), flat_index)


def _plan_source(task: Task, source: Problem, options: Mapping[str, int | None]) -> Method:
    """The method for the source on the task's torus. An option of None was not given."""
    recipe = _source_recipe(source)
    given = {name: value for name, value in options.items() if value is not None}
    inapplicable = given.keys() - recipe.options
    if inapplicable:
        raise InputError(
            f"the option {min(inapplicable)} does not apply to the construction of {source.name}"
        )
    return recipe.plan(task._replace(problem=source), **given)


def reduced_method(task: Task, construction: Construction, **options: int | None) -> Method:
    """The method that solves the construction's source with these options, and applies its map."""
    problem = task.problem
    source = entry(construction["source"], problem.d)
    colouring = _plan_source(task, source, options)
    windows = dict(zip(problem.label_fields, _windows(construction), strict=True))

    def output(node: Node) -> Changes:
        return {name: _mapped_label(source, window, node) for name, window in windows.items()}

    def apply_map(torus: Torus) -> None:
        with torus.stage("map"):
            for name in source.label_fields:
                torus.rename(name, _source_field(name))
            declare_labels(torus, problem)
            torus.step(output)
            torus.discard(*map(_source_field, source.label_fields))

    radius = max(length(cell.offset) for window in windows.values() for cell in window.cells)
    source_bytes = len(source.sizes)
    output_bytes = len(problem.sizes) * problem.label_dtype.itemsize
    return colouring.then(
        apply_map,
        rounds=radius,
        footprint=fixed_footprint(1, 2 * (source_bytes + output_bytes)),
        problem=problem,
        settings=ReducedSettings(colouring.settings, source.name),
    )


def suitable_side(construction: Construction, d: int, **options: Any) -> int | None:
    """The default side of the construction's source, or None if it has none of its own."""
    source = entry(construction["source"], d)
    return _source_recipe(source).default_side(source, **options)


def _find_construction(problem: Problem) -> Construction | None:
    """A construction for the problem, or None if none is found in time. The search is cached."""
    # Problems on cycles, those of machines, and the two colourings have recipes of their own.
    if problem.d == 1 or isinstance(problem, HaltingProblem):
        return None
    if constructions.as_itself(problem) is not None:
        return None
    try:
        return constructions.seek(problem, Budget(DEFAULT_SECONDS))
    except OutOfBudgetError:
        return None


def _plan(
    task: Task,
    ell: int | None = None,
    k: int | None = None,
    spacing: int | None = None,
    greedy_steps: int | None = None,
) -> Method:
    # The recipe is only asked for a plan if it solves the problem, so there is a construction.
    construction: Any = _find_construction(task.problem)
    confirmed(construction)
    return reduced_method(
        task, construction, ell=ell, k=k, spacing=spacing, greedy_steps=greedy_steps
    )


def _default_side(problem: Problem, **options: Any) -> int | None:
    construction = _find_construction(problem)
    if construction is None:
        return None
    return suitable_side(construction, problem.d, **options)


RECIPE = Recipe(
    _plan,
    solves=lambda problem: _find_construction(problem) is not None,
    problems="whatever a small local map makes of those two colourings",
    default_side=_default_side,
    settings=ReducedSettings,
)
