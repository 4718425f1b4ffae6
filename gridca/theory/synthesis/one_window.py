"""One attempt at synthesis, for a given k and window, and the cache of finished attempts."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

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

# A cached decision is the number of tiles, followed by the table's labels if there is a table.
_COUNT_BYTES = 8
_STORED_LABEL = "<u2"

AttemptOutcome = Literal["found", "none", "undecided", "too-large", "running"]


@dataclass(frozen=True)
class Attempt:
    """What is known about whether a table exists for one k and window."""

    k: int
    norm: str
    window: Window
    tiles: int | None  # how many tiles the window has, if they have been counted
    outcome: AttemptOutcome
    any_window: bool = False  # whether a lattice of anchors refutes this k for every window

    def summary(self) -> dict[str, object]:
        """The fields, ready for JSON."""
        return {**vars(self), "window": self.window.name}

    def __str__(self) -> str:
        power = f"k = {self.k}" if self.norm == "l1" else f"k = {self.k}, {self.norm}"
        if self.any_window:
            return f"{power}, any window"
        count = "" if self.tiles is None else f" ({self.tiles:,} tiles)"
        return f"{power}, window {self.window.name}{count}"


class AttemptReport(NamedTuple):
    """An attempt, with the labels [tile, channel] if it has found a table."""

    attempt: Attempt
    labels: Array | None = None


def report(
    power: Power,
    window: tuple[int, ...],
    tile_count: int | None,
    outcome: AttemptOutcome,
    labels: Array | None = None,
) -> AttemptReport:
    """The report of an attempt at this power and window."""
    return AttemptReport(
        Attempt(power.k, power.norm, as_window(window), tile_count, outcome), labels
    )


def formula_for(problem: Problem, power: Power, window: tuple[int, ...]) -> Formula:
    """The formula that is satisfiable exactly if a table exists for this power and window."""
    tiles = window_tiles(power, window)
    return Formula(problem, len(tiles), NeighbourhoodGraph(power, tiles).edges)


def make_table(problem: Problem, found: Attempt, labels: Array) -> Table:
    """The table of a successful attempt, checked against every constraint."""
    tiles = window_tiles(Power(problem.d, found.k, found.norm), found.window)
    return Table(problem, found.k, found.norm, found.window, tiles, labels)


def _cache_key(problem: Problem, power: Power, window: tuple[int, ...]) -> object:
    return problem.digest, power.k, power.norm, window


def recall(problem: Problem, power: Power, window: tuple[int, ...]) -> AttemptReport | None:
    """The cached decision for this power and window, or None if there is none."""
    entry = cache.load("tables", _cache_key(problem, power, window))
    if entry is None:
        return None
    tile_count = int.from_bytes(entry[:_COUNT_BYTES], "little")
    if len(entry) <= _COUNT_BYTES:
        return report(power, window, tile_count, "none")
    labels = np.frombuffer(entry, _STORED_LABEL, offset=_COUNT_BYTES).reshape(tile_count, -1)
    return report(power, window, tile_count, "found", labels)


def _remember(key: object, tile_count: int, labels: Array | None) -> None:
    entry = tile_count.to_bytes(_COUNT_BYTES, "little")
    if labels is not None:
        entry += labels.astype(_STORED_LABEL).tobytes()
    cache.store("tables", key, entry)


def attempt(
    problem: Problem, power: Power, window: tuple[int, ...], conflicts: int | None = None
) -> AttemptReport:
    """The report of a search for a table, within a limit on the SAT solver's conflicts."""
    known = recall(problem, power, window)
    if known is not None:
        return known
    tiles = window_tiles(power, window)
    key = _cache_key(problem, power, window)

    # An attempt that has run out of conflicts would do so again under the same limit.
    undecided_key = (key, conflicts)
    if cache.load("undecided", undecided_key) is None:
        exists, labels = decide(problem, NeighbourhoodGraph(power, tiles), conflicts)
        if exists is not None:
            _remember(key, len(tiles), labels)
            return report(power, window, len(tiles), "found" if exists else "none", labels)
    cache.store("undecided", undecided_key, b"")
    return report(power, window, len(tiles), "undecided")
