"""The algorithm A′ ∘ S_k of Section 7, and its file."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridca.problems.formats.stored import problem_to_data, read_problem
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.array_files import read_member
from gridca.support.files.paths import PathLike
from gridca.support.files.reading import read_bytes, read_text
from gridca.support.files.records import blaming, check_format
from gridca.support.files.strict_json import Json, parse_json
from gridca.support.files.writing import write_text
from gridca.support.geometry import Power
from gridca.support.windows import Window, parse_window
from gridca.theory.synthesis import bitsets
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.tiles import TileSet, check_window, window_tiles

FORMAT = "gridca-algorithm"
VERSION = 1
MAX_FILE_BYTES = 1_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A table from the tiles of a window to labels. Making one checks it against every constraint."""

    problem: Problem
    k: int
    norm: str
    window: Window
    _tiles: TileSet
    _labels: Array

    def __post_init__(self) -> None:
        problem, labels = self.problem, self._labels
        if labels.shape != (len(self._tiles), len(problem.sizes)):
            raise InputError(f"the table must give {len(problem.sizes)} labels for each tile")
        if len(strays := np.flatnonzero(((labels < 0) | (labels >= problem.sizes)).any(axis=1))):
            raise InputError(
                f"the table gives tile {self._name(strays[0])} a label that the problem lacks"
            )
        graph = NeighbourhoodGraph(Power(problem.d, self.k, self.norm), self._tiles)
        for constraint in problem.constraints:
            edges = graph.edges(constraint)
            pattern = tuple(
                labels[edges[:, i], problem.channel_index(c)]
                for i, c in enumerate(constraint.cells)
            )
            if len(broken := np.flatnonzero(~constraint.allowed[pattern])):
                tiles = ", ".join(self._name(tile) for tile in edges[broken[0]])
                raise InputError(
                    f"the table breaks the constraint '{constraint.name}' on the tiles {tiles}"
                )

    def __repr__(self) -> str:
        return (
            f"<Algorithm for {self.problem.name!r}: k={self.k}, {self.norm}, "
            f"window {self.window.name}, {len(self._tiles)} tiles>"
        )

    def _name(self, index: int) -> str:
        return tile_names(unpack_tiles(self._tiles.bits[:, [index]], self.window))[0]

    @property
    def tiles(self) -> Array:
        """Boolean array [tile, y, x] of the anchors in each window."""
        return unpack_tiles(self._tiles.bits, self.window)

    @property
    def labels(self) -> Array:
        """The output for each tile. An edge problem adds a last axis."""
        labels = self._labels.astype(self.problem.label_dtype)
        return labels if self.problem.has_edges else labels[:, 0]

    def save(self, path: PathLike) -> None:
        write_text(path, algorithm_text(self))


def _parameters(algorithm: Table) -> dict[str, Any]:
    return {
        "k": algorithm.k,
        "norm": algorithm.norm,
        "window": list(algorithm.window),
        "trim": algorithm.window.trim,
    }


def _entries(algorithm: Table) -> list[list[Any]]:
    return list(
        map(list, zip(tile_names(algorithm.tiles), algorithm._labels.tolist(), strict=True))
    )


def table_proof(algorithm: Table) -> dict[str, Any]:
    """The table as the argument of a certificate."""
    return {"argument": "table", **_parameters(algorithm), "table": _entries(algorithm)}


def algorithm_text(algorithm: Table) -> str:
    """JSON with one line for each tile."""
    head = {
        "format": FORMAT,
        "version": VERSION,
        **_parameters(algorithm),
        "problem": problem_to_data(algorithm.problem),
    }
    fields = "".join(f' "{key}": {json.dumps(value)},\n' for key, value in head.items())
    table = ",\n".join(f'  ["{tile}", {labels}]' for tile, labels in _entries(algorithm))
    return f'{{\n{fields} "table": [\n{table}\n ]\n}}\n'


def unpack_tiles(bits: Array, window: Window) -> Array:
    """Trimmed corners come out false."""
    tiles = np.zeros((bits.shape[1], *window), bool)
    tiles[(slice(None), *np.transpose(window.cells()))] = bitsets.unpack(bits, len(window.cells()))
    return tiles


def tile_names(tiles: Array) -> list[str]:
    """Each tile as rows of 0 and 1 joined by slashes, north first, as the paper prints them."""
    rows = tiles.reshape(len(tiles), -1, tiles.shape[-1])[:, ::-1]
    text = np.full((*rows.shape[:2], rows.shape[2] + 1), ord("/"), np.uint8)
    text[:, :, :-1] = rows + ord("0")
    text[:, -1, -1] = ord(" ")
    return text.tobytes().decode().split()


def _from_data(data: Json) -> Table:
    problem = read_problem(data["problem"])
    power = Power(problem.d, data["k"].integer(), data["norm"].text())
    window = parse_window(Window(data["window"].integers(), data.get("trim", 0).count()), problem.d)
    check_window(power, window)
    entries = [entry.items(2) for entry in data["table"].items()]
    table = {
        tile.text(): labels.integers(-(1 << 31), 1 << 31, len(problem.sizes))
        for tile, labels in entries
    }
    if len(table) != len(entries):
        raise InputError("the table lists a tile twice")
    try:
        tiles = window_tiles(power, window, limit=2 * len(table) + 10_000)
    except TooLargeError:
        raise InputError(
            f"the table's {len(table)} entries are far too few for its k and window"
        ) from None
    names = tile_names(unpack_tiles(tiles.bits, window))
    if missing := [name for name in names if name not in table]:
        raise InputError(
            f"the table lacks {len(missing)} of the {len(names)} tiles, such as {missing[0]}"
        )
    if strays := table.keys() - names:
        raise InputError(
            f"the table lists {min(strays)[:200]}, which is no tile of its k and window"
        )
    labels = np.array([table[name] for name in names])
    return Table(problem, power.k, power.norm, window, tiles, labels)


def read_algorithm_data(path: PathLike) -> Json:
    """The JSON of a file, or that which a saved run holds."""
    if read_bytes(path, 2) == b"PK":
        member = read_member(path, "algorithm")
        text = "null" if member is None else member.tobytes().decode(errors="replace")
    else:
        text = read_text(path, MAX_FILE_BYTES, lossy=True)
    with blaming(path):
        return parse_json(text)


def table_from(data: Json) -> Table:
    if data.says("argument", "patchwork"):
        raise InputError("it holds a patchwork and no table; `run` takes it as its algorithm")
    name = "gridca-certificate" if data.says("argument", "table") else FORMAT
    check_format(data, name, [VERSION], "an algorithm file; make one with `gridca synth --out`")
    return _from_data(data)


def load_algorithm(path: PathLike) -> Table:
    """Read the table of an algorithm file, a saved run or a certificate, and check it against every constraint."""
    data = read_algorithm_data(path)
    with blaming(path):
        return table_from(data)
