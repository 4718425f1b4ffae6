"""A method is a whole algorithm as a run takes it: a function of a torus, with what is known about it beforehand."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import fetch_labels
from gridca.algorithms.settings import Settings
from gridca.algorithms.verifier import Verdict, judge, problem_checks
from gridca.engine import Torus
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.geometry import Power, format_shape
from gridca.support.processes.budget import DEFAULT_SECONDS, Budget
from gridca.support.windows import Window
from gridca.theory.synthesis.search import Progress
from gridca.theory.synthesis.table import Table
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

Footprint = Callable[[Torus, Ids], float]  # bytes a node


def holds(id_arrays: int, more_bytes: float) -> Footprint:
    return lambda torus, ids: id_arrays * ids.dtype.itemsize + more_bytes


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    name: str
    run: Callable[
        [Torus], object
    ]  # from the field `id` to the labels; a field `anchor` is kept as well
    round_bound: int | None
    problem: Problem | None = None
    least_shape: tuple[int, ...] | int = 1
    default_side: int | None = (
        None  # for a task without a size, where only planning shows what suits
    )
    footprint: Footprint = field(default=holds(1, 0))
    settings: Settings = field(default_factory=Settings)  # also its words, pictures and replay
    reason: str | None = None  # a note for the user, such as why it was chosen
    table: Table | None = None
    patchwork: Patchwork | None = None
    cells: Power | None = None  # whose Voronoi cells it leaves

    takes_keys: bool = False  # the scrambled IDs in `key` serve it as well as `id`
    window: Window | None = None  # a node halts once S_k has decided these around it
    on_subgrids: bool = (
        False  # it runs on a part of the torus, such as the light cone of an animation
    )
    in_blocks: bool = False
    usual_rounds: int | None = None  # a block tries this halo before that of the bound

    region: str | None = None  # what pictures show by default
    frame_spacing: int = (
        1  # above 1, an animation watches the fused run and keeps frames this many rounds apart
    )

    # These are for a method without a problem.
    title: str = ""
    outputs: tuple[str, ...] = ("anchor",)
    verify: Callable[[Torus], Verdict] | None = None
    inputs: Mapping[str, Array] = field(
        default_factory=dict
    )  # arrays that a saved run needs besides the IDs

    def judge(self, torus: Torus) -> Verdict:
        if self.problem is not None:
            return judge(torus, problem_checks(self.problem))
        assert self.verify is not None
        return self.verify(torus)

    def labels(self, torus: Torus) -> Array:
        if self.problem is not None:
            return fetch_labels(torus, self.problem)
        channels = [torus[name] for name in self.outputs]
        return np.stack(channels, axis=-1) if len(channels) > 1 else channels[0] + np.uint8(0)

    def hold_to_bound(self, rounds: int) -> None:
        if self.round_bound is not None and rounds > self.round_bound:
            raise InputError(
                f"{self.name} took {rounds} rounds, but it declares a bound of {self.round_bound}"
            )

    def then(
        self, step: Callable[[Torus], object], rounds: int, footprint: Footprint, **changes: Any
    ) -> "Method":
        """This method, followed by a step of at most so many rounds."""
        assert self.round_bound is not None

        def run(torus: Torus) -> None:
            self.run(torus)
            step(torus)

        changes.setdefault("on_subgrids", False)
        return replace(
            self,
            run=run,
            round_bound=self.round_bound + rounds,
            usual_rounds=self.usual_rounds and self.usual_rounds + rounds,
            footprint=lambda torus, ids: max(self.footprint(torus, ids), footprint(torus, ids)),
            **changes,
        )


class Task(NamedTuple):
    """What a method is planned for, and what a search for it may spend."""

    problem: Problem
    shape: tuple[int, ...]
    budget: Budget
    progress: Progress | None = None
    sized: bool = True  # the user chose the shape
    spelling: str = "PROBLEM"  # the problem, as a command line names it
    given: str | None = None  # likewise the user's table or patchwork

    def require_match(self, solved: Problem) -> None:
        """For the problem of an algorithm that the user has given."""
        if solved.digest != self.problem.digest:
            raise InputError(
                f"mismatched algorithm: it solves {solved.name} in dimension {solved.d}, a "
                f"different problem from {self.problem.name} in dimension {self.problem.d}"
            )

    def command(self, options: str = "", shape: tuple[int, ...] | None = None) -> str:
        """A command for a message to suggest."""
        sides = shape or self.shape
        size = format_shape(sides[:1] if len(set(sides)) == 1 else sides)
        return f"gridca run {self.spelling} -n {size} {options}".strip()

    @property
    def longer(self) -> str:
        """The option for ten times the time."""
        return f"--time-limit {max(10 * self.budget.search_seconds, DEFAULT_SECONDS):.0f}"


class Recipe(NamedTuple):
    """`plan(task, **options)` makes a method. Its further parameters are the options of `run` that it takes."""

    plan: Callable[..., Method]
    solves: Callable[[Problem], bool] = lambda problem: True
    problems: str | Callable[[int], str] = "any problem"  # the same in words, perhaps by dimension
    default_side: Callable[..., int | None] = lambda problem, **options: None
    takes: set[str] | None = None  # the options, if `plan` does not name them
    settings: type[Settings] = Settings  # what a saved run of it is read as

    @property
    def options(self) -> set[str]:
        return (
            set(list(inspect.signature(self.plan).parameters)[1:])
            if self.takes is None
            else self.takes
        )
