"""`tiles` and `synth`."""

from functools import cached_property

from gridca.problems.loading import ProblemLike, load_problem
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files.paths import PathLike, writes
from gridca.support.files.writing import check_writable
from gridca.support.geometry import Power, ShapeLike, stated_dimension
from gridca.support.processes.budget import Budget
from gridca.support.windows import Window, parse_window, sides_only
from gridca.theory.synthesis.search import Progress, Synthesis
from gridca.theory.synthesis.table import tile_names, unpack_tiles
from gridca.theory.synthesis.tiles import window_tiles
from gridca.theory.upper_bounds.tables import find_table


class Tiles:
    """The tiles of a window: `count` of them, as the boolean `array` [tile, y, x]."""

    def __init__(self, power: Power, window: Window) -> None:
        self.k, self.norm, self.window = power.k, power.norm, window
        self._tiles = window_tiles(power, window)
        self.count = len(self._tiles)

    def __len__(self) -> int:
        return self.count

    @cached_property
    def array(self) -> Array:
        return unpack_tiles(self._tiles.bits, self.window)

    @property
    def names(self) -> list[str]:
        """Each tile as text such as 10/00/01, with the north row first."""
        return tile_names(self.array)


def tiles(k: int, window: ShapeLike, *, norm: str = "l1", d: int | None = None) -> Tiles:
    """Every way in which a maximal independent set of G^(k) can appear in a window (Appendix A.1)."""
    shape = parse_window(window, d)
    return Tiles(Power(len(shape), k, norm), shape)


@writes("out", "dimacs", "drat")
def synth(
    problem: ProblemLike,
    *,
    d: int | None = None,
    k: int | None = None,
    window: ShapeLike | None = None,
    norm: str = "l1",
    time_limit: float | None = None,
    memory_limit: float | None = None,
    out: PathLike | None = None,
    dimacs: PathLike | None = None,
    drat: PathLike | None = None,
    progress: Progress | None = None,
) -> Synthesis:
    """Find a table A′ with a SAT solver, searching over k and the window unless they are given.

    Limits are in seconds (60 for a search unless given) and gigabytes. `progress` is called with each
    attempt as it starts and ends. `drat` is written only if no table exists.
    """
    loaded = load_problem(problem, stated_dimension(sides_only(window)) if d is None else d)
    shape = None if window is None else parse_window(window, loaded.d)
    if (dimacs or drat) and (k is None or shape is None):
        raise InputError("a DIMACS formula or DRAT proof is for one k and window; give both")
    budget = Budget(time_limit, memory_limit)
    _, formula, proof = (
        None if path is None else check_writable(path) for path in (out, dimacs, drat)
    )
    result = find_table(loaded, norm, k, shape, budget, progress, formula, proof)
    if out is not None and result.algorithm is not None:
        result.algorithm.save(out)
    return result
