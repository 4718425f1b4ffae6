"""Whole algorithms, from IDs to a verdict, in the form that `run` executes."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gridca.algorithms import halting, voronoi
from gridca.algorithms.anchors import bytes_per_node, find_anchors
from gridca.algorithms.greedy import Greedy, TunedGreedy, start_greedy
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.lookup import apply_table, fits_tuned_kernel
from gridca.algorithms.schedule import default_greedy_steps, schedule_for
from gridca.algorithms.scramble import scramble
from gridca.algorithms.verifier import Verdict, judge, judge_anchors, problem_checks
from gridca.engine.torus import Torus
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError, TooSmallError
from gridca.support.geometry import Power, format_shape
from gridca.support.windows import as_window
from gridca.synthesis.algorithm import Algorithm


def require_memory(torus: Torus, ids: Ids, bytes_per_node: float) -> None:
    nodes = math.prod(torus.shape)
    what = f"a {format_shape(torus.shape)} torus"
    if nodes >= 1 << 63:
        raise TooLargeError(f"{what} will not fit in any memory")
    Workbench(torus).backend.require(what, nodes * bytes_per_node, nodes * ids.dtype.itemsize)


class Method(ABC):
    name: str
    reason: str | None = None  # why it was chosen, if the user did not choose
    problem: Problem | None = None
    title = ""  # for a method without a problem
    outputs: tuple[str, ...] = ("anchor",)  # likewise, the fields that are its labels
    core: tuple[slice, ...] | None = None  # in a block, the nodes whose rounds and anchors count
    region: str | None = None  # what pictures show by default
    frame_spacing = 1  # above 1, an animation watches the fused run and keeps frames this many rounds apart
    algorithm: Algorithm | None = None
    greedy: Greedy | None = None  # set by a run that has anchors

    @abstractmethod
    def round_bound(self, shape: tuple[int, ...]) -> int: ...

    @abstractmethod
    def execute(self, torus: Torus, ids: Ids) -> None:
        """Compute the output from the field `id`."""

    def settings(self) -> dict[str, Any]:
        return {}

    def least_shape(self, d: int) -> tuple[int, ...]:
        return (1,) * d

    def place_ids(self, torus: Torus, ids: Ids) -> None:
        ids.place(torus)

    def require_sides(self, shape: tuple[int, ...]) -> None:
        least = self.least_shape(len(shape))
        if any(side < needed for side, needed in zip(shape, least, strict=True)):
            raise TooSmallError(
                f"a {format_shape(shape)} torus is too small for this algorithm, which needs at least "
                f"{format_shape(least)}"
            )

    def require_memory(self, torus: Torus, ids: Ids) -> None:
        require_memory(torus, ids, self.bytes_per_node(torus, ids))

    def inputs(self) -> dict[str, Array]:
        """Arrays besides the IDs that a saved run needs."""
        return {}

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        assert self.problem is not None
        return ids.dtype.itemsize + 2 * len(self.problem.sizes) * self.problem.label_dtype.itemsize

    def verify(self, torus: Torus) -> Verdict:
        assert self.problem is not None
        return judge(torus, problem_checks(self.problem))

    def gathered(self) -> tuple[int, ...] | None:
        """The window whose anchors fix a node's output, or None if all nodes keep to one timetable."""
        return None

    def halting_rounds(self, torus: Torus, ids: Ids) -> dict[int, int]:
        """Run on a fresh torus, and count the nodes whose output is fixed in each round."""
        if (window := self.gathered()) is not None:
            torus.add(halting.FIELD, np.uint16 if self.round_bound(torus.shape) < 1 << 16 else np.uint32)
        self.place_ids(torus, ids)
        self.execute(torus, ids)
        self.verify(torus)
        self.greedy = None
        return (
            {torus.rounds: math.prod(torus.shape)} if window is None else halting.distribution(torus, as_window(window))
        )


class FromAnchors(Method):
    """A method that starts with S_k."""

    def __init__(self, power: Power, greedy_steps: int | None) -> None:
        self.power = power
        self.schedule = schedule_for(power, greedy_steps)

    def settings(self) -> dict[str, Any]:
        return {"k": self.power.k, "norm": self.power.norm, "greedy_steps": self.schedule.greedy_steps}

    def place_ids(self, torus: Torus, ids: Ids) -> None:
        # Scrambling IDs as they are made saves a pass over them, unless they are to be shown first.
        if ids.values is None and not torus.stepwise and self.frame_spacing == 1:
            ids.place(torus, "key", scramble)
        else:
            ids.place(torus)

    def least_shape(self, d: int) -> tuple[int, ...]:
        # A ball must not wrap onto itself.
        return (2 * self.power.k + 1,) * d

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        few_steps = self.schedule.greedy_steps < default_greedy_steps(self.power)
        return bytes_per_node(torus, self.power, ids.dtype.itemsize, few_steps or ids.kind == "adversarial")


class AnchorsMethod(FromAnchors):
    """S_k alone, or followed by the Voronoi partition."""

    name = "anchors"

    def __init__(self, power: Power, greedy_steps: int | None, with_voronoi: bool) -> None:
        super().__init__(power, greedy_steps)
        self.with_voronoi = with_voronoi
        self.title = f"anchors, k = {power.k}{', L∞' * (power.norm == 'linf')}"
        self._code_bytes = voronoi.check_voronoi(power).itemsize if with_voronoi else 0

    def settings(self) -> dict[str, Any]:
        return {**super().settings(), "voronoi": self.with_voronoi}

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return self.schedule.round_bound + self.with_voronoi * self.power.radius

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        cells = self.with_voronoi * 2 * (ids.dtype.itemsize + self._code_bytes)
        return max(super().bytes_per_node(torus, ids), 5 + cells)

    def execute(self, torus: Torus, ids: Ids) -> None:
        self.greedy = find_anchors(torus, self.schedule)
        self.greedy.expose("anchor")
        if self.with_voronoi:
            with torus.stage("voronoi"):
                ids.place(torus, "owner")  # S_k overwrote the IDs to save memory
                voronoi.partition(torus, self.power)

    def verify(self, torus: Torus) -> Verdict:
        return judge_anchors(torus, self.power)


class TableMethod(FromAnchors):
    """The normal form A′ ∘ S_k of Section 7."""

    name = "table"
    problem: Problem
    algorithm: Algorithm

    def __init__(self, problem: Problem, algorithm: Algorithm, greedy_steps: int | None) -> None:
        super().__init__(Power(problem.d, algorithm.k, algorithm.norm), greedy_steps)
        self.problem, self.algorithm = problem, algorithm

    def settings(self) -> dict[str, Any]:
        return {
            **super().settings(),
            "window": self.algorithm.window.name,
            "tiles": len(self.algorithm._tiles),
        }

    def gathered(self) -> tuple[int, ...]:
        return self.algorithm.window

    def least_shape(self, d: int) -> tuple[int, ...]:
        return tuple(map(max, super().least_shape(d), self.algorithm.window))

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return self.schedule.round_bound + self.algorithm.window.radius

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        labels = 2 * len(self.problem.sizes) * self.problem.label_dtype.itemsize
        return max(super().bytes_per_node(torus, ids), 2 + labels + torus.stepwise * math.prod(self.algorithm.window))

    def execute(self, torus: Torus, ids: Ids) -> None:
        self.greedy = greedy = find_anchors(torus, self.schedule, core=self.core)
        with torus.stage("lookup"):
            if isinstance(greedy, TunedGreedy) and fits_tuned_kernel(self.algorithm.window):
                apply_table(torus, self.algorithm, greedy.anchors)
            else:
                greedy.expose("anchor")
                apply_table(torus, self.algorithm)


class GreedyById(Method):
    """A maximal independent set by "the smallest ID nearby joins" alone. It takes Θ(n) rounds on sorted IDs."""

    name = "greedy-by-id"
    problem: Problem

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return math.prod(shape) + 1

    def least_shape(self, d: int) -> tuple[int, ...]:
        return (3,) * d

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return 2 + bytes_per_node(torus, Power(self.problem.d, 1), ids.dtype.itemsize, worst_case=False)

    def gathered(self) -> tuple[int, ...]:
        return (1,) * self.problem.d

    def execute(self, torus: Torus, ids: Ids) -> None:
        with torus.stage("greedy"):
            Workbench(torus).rename("id", "key")
            self.greedy = greedy = start_greedy(torus, Power(self.problem.d, 1))
            greedy.key_name = "ID"
            greedy.run(math.prod(torus.shape))
            greedy.tidy()
            greedy.expose("anchor")
            declare_labels(torus, self.problem)
            torus.step(lambda node: {"label": node.anchor})
