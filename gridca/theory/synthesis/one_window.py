"""One attempt at synthesis, for a given k and window, and the cache of finished attempts."""

from dataclasses import dataclass

import numpy as np

from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.files import cache
from gridca.support.geometry import Power
from gridca.support.windows import Window, as_window
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.table import Table
from gridca.theory.synthesis.tile_labelling import decide
from gridca.theory.synthesis.tiles import window_tiles


@dataclass(frozen=True)
class Attempt:
    """What is known for one k and window: `found`, `none`, `undecided`, `too-large` or (so far) `running`."""

    k: int
    norm: str
    window: Window
    tiles: int | None
    outcome: str
    any_window: bool = False  # a lattice of anchors refutes this k

    def summary(self) -> dict[str, object]:
        return {**vars(self), "window": self.window.name}

    def __str__(self) -> str:
        count = "" if self.tiles is None else f" ({self.tiles:,} tiles)"
        norm = "" if self.norm == "l1" else f", {self.norm}"
        return f"k = {self.k}{norm}, " + (
            "any window" if self.any_window else f"window {self.window.name}{count}"
        )


Outcome = tuple[Attempt, Array | None]


def formula_for(problem: Problem, power: Power, window: tuple[int, ...]) -> Formula:
    tiles = window_tiles(power, window)
    return Formula(problem, len(tiles), NeighbourhoodGraph(power, tiles).edges)


def to_algorithm(problem: Problem, attempt: Attempt, labels: Array) -> Table:
    tiles = window_tiles(Power(problem.d, attempt.k, attempt.norm), attempt.window)
    return Table(problem, attempt.k, attempt.norm, attempt.window, tiles, labels)


def _key(problem: Problem, power: Power, window: tuple[int, ...]) -> object:
    return problem.digest, power.k, power.norm, window


def recall(problem: Problem, power: Power, window: tuple[int, ...]) -> Outcome | None:
    """A cached decision. The entry is the tile count followed by the table, if there is one."""
    data = cache.load("tables", _key(problem, power, window))
    if data is None:
        return None
    count = int.from_bytes(data[:8], "little")
    labels = np.frombuffer(data, "<u2", offset=8).reshape(count, -1) if len(data) > 8 else None
    return Attempt(
        power.k, power.norm, as_window(window), count, "none" if labels is None else "found"
    ), labels


def remember(
    problem: Problem, power: Power, window: tuple[int, ...], count: int, labels: Array | None
) -> None:
    table = b"" if labels is None else labels.astype("<u2").tobytes()
    cache.store("tables", _key(problem, power, window), count.to_bytes(8, "little") + table)


def attempt(
    problem: Problem, power: Power, window: tuple[int, ...], conflicts: int | None = None
) -> Outcome:
    if (known := recall(problem, power, window)) is not None:
        return known
    count = len(tiles := window_tiles(power, window))
    stalled = _key(problem, power, window), conflicts
    answer, labels = None, None
    if cache.load("undecided", stalled) is None:
        answer, labels = decide(problem, NeighbourhoodGraph(power, tiles), conflicts)
    if answer is None:
        cache.store("undecided", stalled, b"")
    else:
        remember(problem, power, window, count, labels)
    outcome = {True: "found", False: "none", None: "undecided"}[answer]
    return Attempt(power.k, power.norm, as_window(window), count, outcome), labels
