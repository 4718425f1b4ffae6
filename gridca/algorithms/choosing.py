"""From the options that choose an algorithm to its method."""

import functools
import hashlib
import os
import pkgutil
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gridca.algorithms.listing import METHODS, NAMES, OTHER_METHODS
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.own.fingerprints import fingerprint
from gridca.algorithms.own.functions import Function, FunctionSettings, own_recipe, underlying
from gridca.algorithms.own.python_files import load_function, split_name
from gridca.algorithms.settings import Settings
from gridca.problems.model import Problem
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, UnsuitedError
from gridca.support.files.paths import PathLike
from gridca.support.files.records import blaming
from gridca.support.files.strict_json import Json
from gridca.support.geometry import check_norm, stated_dimension
from gridca.support.text import printable
from gridca.support.windows import parse_window, sides_only
from gridca.theory.synthesis.table import Table, algorithm_text, read_algorithm_data, table_from
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork, read_patchwork

AlgorithmLike = Table | Mapping[str, Any] | PathLike | Function


@dataclass(frozen=True, eq=False)
class Choice:
    """A method by name, with the options that were given. `source` names the user's table, patchwork or function."""

    name: str
    recipes: tuple[Recipe, ...]
    options: dict[str, Any]
    source: str | None = None
    function_digest: str | None = None
    reading_seconds: float = 0.0  # for loading and checking the table
    unread: str | None = None  # what the function's fingerprint could not cover

    @property
    def dimension(self) -> int | None:
        """That which the window or the table implies."""
        table = self.options.get("algorithm")
        return stated_dimension(sides_only(self.options.get("window"))) or (
            table.problem.d if table else None
        )

    @functools.cached_property
    def digest(self) -> str | None:
        if (given := self.options.get("algorithm")) is None:
            return self.function_digest
        text = given.text if isinstance(given, Patchwork) else algorithm_text(given)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def _best_recipe(self, problem: Problem) -> Recipe:
        if not (able := [recipe for recipe in self.recipes if recipe.solves(problem)]):
            solved = "; ".join(
                r.problems(problem.d) if callable(r.problems) else r.problems for r in self.recipes
            )
            subject = f"{problem.name} in dimension {problem.d}"
            if self.name == "construction":
                raise UnsuitedError(
                    f"there is no construction for {subject}; there are some for {solved}"
                )
            raise UnsuitedError(
                f"the method {self.name} does not solve {subject}; it is for {solved}"
            )
        return min(able, key=lambda recipe: len(self.options.keys() - recipe.options))

    def recipe_for(self, problem: Problem) -> Recipe:
        if ignored := self.options.keys() - (recipe := self._best_recipe(problem)).options:
            option = min(ignored).replace("_", "-")
            raise InputError(
                f"the option {option} does not apply to the method {self.name} for {problem.name}"
            )
        return recipe

    def narrowed(self, problem: Problem) -> "Choice":
        """With only those options that the method takes for this problem."""
        return self.with_only(self._best_recipe(problem).options)

    def with_only(self, names: Collection[str]) -> "Choice":
        options = {name: value for name, value in self.options.items() if name in names}
        has_source = "algorithm" in options or self.function_digest is not None
        return replace(self, options=options, source=self.source if has_source else None)

    def default_side(self, problem: Problem) -> int | None:
        """A side that suits the method, where the usual default would be too small."""
        return self.recipe_for(problem).default_side(problem, **self.options)

    def plan(self, task: Task) -> tuple[Method, float]:
        """The method, and the seconds spent on classifying, synthesis or solving."""
        recipe, started = self.recipe_for(task.problem), time.perf_counter()
        return recipe.plan(
            task, **self.options
        ), time.perf_counter() - started + self.reading_seconds


def is_own(algorithm: object) -> bool:
    return callable(algorithm) or split_name(algorithm) is not None


def _own_choice(algorithm: Any, options: dict[str, Any]) -> Choice:
    if (place := split_name(algorithm)) is not None:
        function, name = load_function(*place), f"{os.path.basename(place[0])}:{place[1]}"
    else:
        function, name = (
            algorithm,
            getattr(underlying(algorithm), "__name__", type(algorithm).__name__),
        )
        name = (
            f"own {name}" if name in (*NAMES, "constant") else name
        )  # so that no result passes for a built-in one
    name = printable(name)
    digest, unread = fingerprint(function)
    return Choice(name, (own_recipe(function, name, digest),), options, name, digest, unread=unread)


def _checked(option: str, value: Any) -> object:
    """In the one form in which it is stored and compared."""
    if option == "window":
        return (
            parse_window(value).name if stated_dimension(sides_only(value)) else str(value).strip()
        )
    return (
        check_norm(value) if option == "norm" else whole_number(option.replace("_", "-"), value, 0)
    )


def _from_data(name: PathLike, data: Json) -> Table | Patchwork:
    with blaming(name):
        return read_patchwork(name, data) or table_from(data)


def given_algorithm(algorithm: Any) -> Table | Patchwork:
    if isinstance(algorithm, Table):
        return algorithm
    if isinstance(algorithm, Mapping):
        return _from_data("the algorithm", Json(dict(algorithm)))
    if not isinstance(algorithm, str | os.PathLike):
        kinds = "a function, a table, a patchwork or a file"
        raise InputError(f"an algorithm is {kinds}, not of type {type(algorithm).__name__}")
    try:
        return _from_data(algorithm, read_algorithm_data(algorithm))
    except InputError:
        if str(algorithm).lower().endswith(".py") and os.path.isfile(algorithm):
            raise InputError(f"name the function too, as in {algorithm}:my_algorithm") from None
        raise


def _recipes(name: str) -> tuple[Recipe, ...]:
    entries = [pkgutil.resolve_name(place) for listed, place in METHODS if listed == name]
    return tuple(
        entry if isinstance(entry, Recipe) else own_recipe(entry, name) for entry in entries
    )


def saved_method_settings(method: str, data: Json) -> Settings | None:
    """The settings of the algorithm that made a saved run, or None if no listed one did."""
    if FunctionSettings.names_users_function(data):
        return FunctionSettings.read(data)  # its name is the user's, and means nothing here
    if method in OTHER_METHODS:
        kind: type[Settings] = pkgutil.resolve_name(OTHER_METHODS[method])
        return kind.read(data)
    for listed, place in METHODS:
        if listed != method:
            continue
        entry = pkgutil.resolve_name(place)
        if not isinstance(entry, Recipe):
            return FunctionSettings.read(data).with_words_of(entry)
        if entry.settings.wrote(data):
            return entry.settings.read(data)
    return None


def choose(
    method: str | Function | None, algorithm: AlgorithmLike | None = None, **given: object
) -> Choice:
    """A user's function may be given as the method or as the algorithm."""
    options = {
        option: _checked(option, value) for option, value in given.items() if value is not None
    }
    name = "auto" if method is None else str(method).lower()
    if is_own(method) or is_own(algorithm):
        if algorithm is not None and name != "auto":
            raise InputError("give either a method or an algorithm of your own, not both")
        return _own_choice(method if algorithm is None else algorithm, options)
    if name not in NAMES:
        raise InputError(
            f"unknown method {name!r}: choose {', '.join(NAMES)}, or your own as FILE.py:FUNCTION"
        )
    if algorithm is None:
        return Choice(name, _recipes(name), options)
    started = time.perf_counter()
    options["algorithm"] = given_algorithm(algorithm)
    kind = "patchwork" if isinstance(options["algorithm"], Patchwork) else "table"
    if name in ("table", "patchwork") and name != kind:
        raise InputError(
            f"mismatched algorithm: it is a {kind}, which the method {name} does not take"
        )
    source = (
        printable(os.path.basename(algorithm))
        if isinstance(algorithm, str | os.PathLike)
        else f"a given {kind}"
    )
    name = kind if (name, kind) == ("auto", "patchwork") else name
    return Choice(
        name, _recipes(name), options, source, reading_seconds=time.perf_counter() - started
    )
