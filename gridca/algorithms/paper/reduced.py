"""One of the paper's two colourings, followed by a local map from its labels to those of another problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, holds
from gridca.algorithms.paper import edge_colouring, four_colouring
from gridca.algorithms.settings import Replay, RunFacts, Settings, has_constant
from gridca.engine import Node, Torus, Value
from gridca.engine.tracing.ops import lookup
from gridca.engine.tracing.values import lift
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

_MAX_ENTRIES = 1 << 24

Construction = Mapping[str, Any]  # a certificate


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


def _recipe(source: Problem) -> Recipe:
    return edge_colouring.RECIPE if source.edge_labels else four_colouring.RECIPE


def suitable_side(construction: Construction, d: int, **options: Any) -> int | None:
    """A side at which the construction is known to work."""
    source = entry(construction["source"], d)
    return _recipe(source).default_side(source, **options)


def _read_off(source: Problem, window: Mapping[str, Any], node: Node) -> Value:
    cells = [Cell(tuple(offset), edge) for offset, edge in window["cells"]]
    if math.prod(shape := [len(source.labels_of(cell)) for cell in cells]) > _MAX_ENTRIES:
        raise TooLargeError(f"the map's table would have more than {_MAX_ENTRIES:,} entries")
    table, index = np.zeros(shape, np.uint16), lift(0)
    for pattern, label in window["table"]:
        table[tuple(pattern)] = label
    for cell, size in zip(cells, shape, strict=True):
        index = (
            index * size
            + node[f"source_{source.label_fields[source.channel_index(cell)]}"][cell.offset]
        )
    return lookup(table.ravel(), index)


def reduced_method(task: Task, construction: Construction, **options: int | None) -> Method:
    problem, source = task.problem, entry(construction["source"], task.problem.d)
    given = {name: value for name, value in options.items() if value is not None}
    if ignored := given.keys() - (recipe := _recipe(source)).options:
        raise InputError(
            f"the option {min(ignored)} does not apply to the construction of {source.name}"
        )
    method = recipe.plan(task._replace(problem=source), **given)
    windows = dict(zip(problem.label_fields, construction["windows"], strict=True))

    def translate(torus: Torus) -> None:
        with torus.stage("map"):
            for name in source.label_fields:
                torus.rename(name, f"source_{name}")
            declare_labels(torus, problem)
            torus.step(
                lambda node: {
                    name: _read_off(source, window, node) for name, window in windows.items()
                }
            )
            torus.discard(*(f"source_{name}" for name in source.label_fields))

    radius = max(length(offset) for window in windows.values() for offset, _ in window["cells"])
    footprint = holds(
        1, 2 * (len(source.sizes) + len(problem.sizes) * problem.label_dtype.itemsize)
    )
    return method.then(
        translate,
        radius,
        footprint,
        problem=problem,
        settings=ReducedSettings(method.settings, source.name),
    )


def _found(problem: Problem) -> Construction | None:
    """The two colourings themselves, and the problems of machines, have recipes of their own."""
    if (
        problem.d == 1
        or isinstance(problem, HaltingProblem)
        or constructions.as_itself(problem) is not None
    ):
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
    construction: Any = _found(task.problem)
    confirmed(construction)
    return reduced_method(
        task, construction, ell=ell, k=k, spacing=spacing, greedy_steps=greedy_steps
    )


def _default_side(problem: Problem, **options: Any) -> int | None:
    return (
        None
        if (construction := _found(problem)) is None
        else suitable_side(construction, problem.d, **options)
    )


RECIPE = Recipe(
    _plan,
    lambda problem: _found(problem) is not None,
    "whatever a small local map makes of those two colourings",
    _default_side,
    settings=ReducedSettings,
)
