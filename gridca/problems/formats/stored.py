"""A problem as JSON data, for embedding in algorithm files and saved runs."""

import base64
import dataclasses
import math
import zlib
from typing import Any

import numpy as np

from gridca.problems.model import (
    MAX_CONSTRAINTS,
    MAX_OFFSET,
    MAX_TOTAL_PATTERNS,
    Cell,
    Constraint,
    Problem,
    output_channels,
)
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files.strict_json import Json
from gridca.support.text import printable


def problem_to_data(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "d": problem.d,
        "node_labels": list(problem.node_labels),
        "edge_labels": list(problem.edge_labels),
        "directed": problem.directed,
        "constraints": [
            {
                "name": constraint.name,
                "cells": [[list(cell.offset), cell.channel] for cell in constraint.cells],
                "allowed": base64.b64encode(
                    zlib.compress(np.packbits(constraint.allowed).tobytes())
                ).decode(),
            }
            for constraint in problem.constraints
        ],
    }


def read_cell(data: Json, problem: Problem, reach: int = MAX_OFFSET) -> Cell:
    """A cell from its offset and its channel. Raises InputError if the problem has no such cell."""
    offset, edge = data.items(2)
    cell = Cell(offset.integers(), edge.integer())
    problem.check_cell(cell, reach)
    return cell


def _read_labels(data: Json) -> tuple[str, ...]:
    return tuple(printable(label.text()) for label in data.items())


def _read_table(data: Json, shape: tuple[int, ...]) -> Array:
    count = math.prod(shape)
    size = (count + 7) // 8
    unpacker = zlib.decompressobj()
    packed = unpacker.decompress(base64.b64decode(data.text(), validate=True), size + 1)
    if len(packed) != size or not unpacker.eof:
        raise data.refusal("has a wrong size")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count).view(bool).reshape(shape)


def _read_constraints(data: Json, bare: Problem) -> tuple[Constraint, ...]:
    entries = data.items()
    if len(entries) > MAX_CONSTRAINTS:
        raise ValueError(f"it has more than {MAX_CONSTRAINTS} constraints")
    constraints = []
    patterns = 0
    for entry in entries:
        cells = tuple(read_cell(cell, bare) for cell in entry["cells"].items())
        shape = bare.pattern_shape(cells)
        patterns += math.prod(shape)
        if patterns > MAX_TOTAL_PATTERNS:
            raise ValueError(f"it has more than {MAX_TOTAL_PATTERNS:,} patterns")
        constraints.append(
            Constraint(entry["name"].text(), cells, _read_table(entry["allowed"], shape))
        )
    return tuple(constraints)


def read_problem(data: Json) -> Problem:
    """The problem that `problem_to_data` stored. Raises InputError if the data is malformed."""
    try:
        bare = Problem(
            name=data["name"].text(),
            d=data["d"].integer(),
            channels=output_channels(
                data["d"].integer(),
                _read_labels(data["node_labels"]),
                _read_labels(data["edge_labels"]),
            ),
            constraints=(),
            directed=data["directed"].boolean(),
        )
        return dataclasses.replace(bare, constraints=_read_constraints(data["constraints"], bare))
    except (ValueError, zlib.error) as error:
        raise InputError(f"its problem is malformed ({error})") from None
