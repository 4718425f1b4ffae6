"""A function of a torus as a method: a user's own algorithm, or one of the classics."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from gridca.algorithms.labels import require_labels
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.settings import NOT_STORED, OPTIONS, Options, Replay, RunFacts, Settings
from gridca.engine import Changes, Node, Torus, Workbench
from gridca.engine.tracing.ops import where
from gridca.pictures.presentation import Presentation
from gridca.problems.loading import load_problem
from gridca.problems.model import Problem
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, users_code
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.windows import parse_window

Function = Callable[..., object]
Declared = TypeVar("Declared", bound=Function)

_USUAL_ROUNDS = 64


@dataclass(frozen=True)
class Declaration:
    solves: str | Callable[[int], str] | None = None
    round_bound: int | Callable[..., int] | None = None
    least_side: int = 1


@dataclass(frozen=True)
class Words:
    """What a function says about itself in pictures. See `local_algorithm`."""

    closing: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)


def _checked_words(closing: object, meanings: object) -> Words:
    if not isinstance(closing, str):
        raise InputError(f"the closing sentence must be text, not of type {type(closing).__name__}")
    if meanings is None:
        return Words(closing)
    if not isinstance(meanings, Mapping) or not all(
        isinstance(text, str) for text in (*meanings.keys(), *meanings.values())
    ):
        raise InputError("the meanings must be a dict from the names of fields to text")
    return Words(closing, dict(meanings))


def local_algorithm(
    *,
    solves: str | Callable[[int], str] | None = None,
    round_bound: int | Callable[..., int] | None = None,
    least_side: int = 1,
    closing: str = "",
    meanings: Mapping[str, str] | None = None,
) -> Callable[[Declared], Declared]:
    """Declare what is known about a function of a torus. It stays the same function.

    `solves` names its problem, or gives the name for a dimension. `round_bound` is a number, or a
    function of the shape. Every run is held to it, and with it the algorithm can run in blocks.

    `closing` is the sentence under the picture of a valid output. `meanings` says what each field
    holds, for insets and the player.

    Example:
        >>> import gridca
        >>> @gridca.local_algorithm(solves="orientation:2", round_bound=0, closing="All agree.")
        ... def north_east(torus):
        ...     torus.add("edge_x", bool)
        ...     torus.add("edge_y", bool)
        >>> gridca.run("orientation:2", 4, algorithm=north_east, backend="numpy").valid
        True
    """
    declaration = Declaration(solves, round_bound, whole_number("the least side", least_side, 1))
    words = _checked_words(closing, meanings)

    def declare(function: Declared) -> Declared:
        vars(function)["_gridca_declaration"] = declaration
        # A function's attributes are part of its fingerprint, which stored runs are compared by.
        # So a function without words gets no attribute for them.
        if words != Words():
            vars(function)["_gridca_words"] = words
        return function

    return declare


def underlying(function: Function) -> Function:
    """Without any arguments that have been bound to it, unless it has a declaration of its own."""
    while isinstance(function, functools.partial) and not hasattr(function, "_gridca_declaration"):
        function = function.func
    return function


@dataclass(frozen=True)
class FunctionSettings(Settings):
    """The options that a function was given, and its fingerprint if it is a user's."""

    constants: Options
    algorithm_digest: str | None
    words: Words = field(default_factory=Words, metadata=NOT_STORED)

    @staticmethod
    def names_users_function(data: Json) -> bool:
        """Whether a saved run was made by a user's function."""
        return "algorithm_digest" in data and data["algorithm_digest"].raw is not None

    def with_words_of(self, function: Function) -> "FunctionSettings":
        return replace(self, words=getattr(underlying(function), "_gridca_words", Words()))

    @property
    def is_users(self) -> bool:
        return self.algorithm_digest is not None

    def presentation(self, facts: RunFacts) -> Presentation:
        return replace(
            super().presentation(facts),
            is_built_in=not self.is_users,
            closing=self.words.closing,
            meanings=self.words.meanings,
        )

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        if self.is_users:  # the user gives the function again
            return Replay.of_run(facts, self.constants, method=None)
        return Replay.of_run(facts, self.constants)


def _parameters(function: Function) -> dict[str, inspect.Parameter]:
    """Those after the first, which can be given by name."""
    later = list(inspect.signature(function).parameters.values())[1:]
    return {p.name: p for p in later if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _call(function: Function, first: object, known: dict[str, object]) -> object:
    with users_code():
        return function(
            first, **{name: known[name] for name in _parameters(function) if name in known}
        )


def _solves(declared: str | Callable[[int], str], problem: Problem) -> bool:
    with users_code():
        name = declared(problem.d) if callable(declared) else declared
    if colouring := re.fullmatch(
        r"(edge-)?(\d{1,9})-colou?ring", str(name).lower()
    ):  # spare colours do no harm
        name = f"{colouring[1] or ''}{max(int(colouring[2]), *problem.sizes)}-colouring"
    try:
        return problem.same_rules(load_problem(name, problem.d))
    except InputError:
        load_problem(name)  # to say what is wrong with the name, if that is not its dimension
        return False


def _keep_output(torus: Torus, problem: Problem) -> None:
    """Leave the labels in their usual type, and the anchors. A label that the problem lacks stays one that it lacks."""
    require_labels(torus, problem)
    names = problem.label_fields
    has_anchors = torus.fields.get("anchor") == np.dtype(bool)
    torus.discard(*torus.fields.keys() - {*names, "anchor" if has_anchors else None})
    for name, size in zip(names, problem.sizes, strict=True):

        def narrow(node: Node, name: str = name, size: int = size) -> Changes:
            return {name: where((node.given >= 0) & (node.given < size), node.given, size)}

        torus.rename(name, "given")
        torus.add(name, problem.label_dtype)
        torus.step(narrow)
        del torus["given"]


def own_recipe(function: Function, name: str, digest: str | None = None) -> Recipe:
    """`digest` is the fingerprint of a user's function."""
    declared: Declaration = getattr(underlying(function), "_gridca_declaration", Declaration())
    parameters = _parameters(function)
    try:
        inspect.signature(function).bind(
            None, **dict.fromkeys(parameters.keys() & {"problem", *OPTIONS})
        )
    except TypeError as error:
        raise InputError(
            f"{name} must take a torus, and may take `problem` and options such as `k`: {error}"
        ) from None

    def plan(task: Task, **options: int | str) -> Method:
        problem, defaults = (
            task.problem,
            {p.name: p.default for p in parameters.values() if p.default is not p.empty},
        )
        known = defaults | options | {"problem": problem}
        if missing := parameters.keys() - known.keys():
            raise InputError(f"{name} needs the option {min(missing).replace('_', '-')}")
        if "window" in options:
            known["window"] = parse_window(str(options["window"]), problem.d)
        bound: object = declared.round_bound
        if callable(bound):
            bound = _call(bound, task.shape, known)
        limit = (
            None if bound is None else whole_number(f"the round bound of {name}", bound, 0, 1 << 62)
        )

        def run(torus: Torus) -> None:
            torus.show(None)
            with Workbench(torus).booking_the_rest():
                _call(function, torus, known)
                _keep_output(torus, problem)

        return Method(
            name=name,
            problem=problem,
            run=run,
            round_bound=limit,
            least_shape=declared.least_side,
            settings=FunctionSettings(options, digest).with_words_of(function),
            on_subgrids=True,
            in_blocks=limit is not None,
            usual_rounds=_USUAL_ROUNDS if limit is not None and limit > _USUAL_ROUNDS else None,
        )

    recipe = Recipe(plan, takes=parameters.keys() & OPTIONS)
    if (solves := declared.solves) is None:
        return recipe
    return recipe._replace(
        solves=lambda problem: _solves(solves, problem),
        problems=solves if callable(solves) else str(solves),
    )
