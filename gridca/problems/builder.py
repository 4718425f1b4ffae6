"""Turning rules as people state them into constraints. Files, the catalogue and predicates all end here."""

import functools
import itertools
import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridca.problems.formats.places import Place, parse_places
from gridca.problems.model import (
    MAX_CONSTRAINTS,
    MAX_LABELS,
    MAX_TOTAL_PATTERNS,
    Constraint,
    Problem,
    output_channels,
    sorting_work,
)
from gridca.problems.symmetry import Symmetry, generators, orbit
from gridca.support.allowance import UNLIMITED, Allowance
from gridca.support.arrays import Array, whole_number
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import subtract

MAX_PREDICATE_CALLS = 1 << 22
MAX_SYMMETRY_WORK = 1 << 28
# Rules see a directed edge from the node that names it; arrays hold 1 for "towards the larger coordinate".
DIRECTIONS = ("in", "out")
STORED_DIRECTIONS = ("backward", "forward")


def label_name(label: Any) -> str:
    return unicodedata.normalize("NFC", str(label).strip())


def label_names(kind: str, labels: Any) -> tuple[str, ...]:
    """Names from a list of labels, or 0, 1, … from their number."""
    if isinstance(labels, int) and not isinstance(labels, bool):
        return tuple(
            map(str, range(whole_number(f"the number of {kind} labels", labels, 1, MAX_LABELS)))
        )
    if isinstance(labels, str) or not isinstance(labels, Sequence):
        raise InputError(
            f'the {kind} labels must be a number or a list such as ["a", "b"], not {labels!r}'
        )
    for label in labels[: MAX_LABELS + 1]:
        if (
            not isinstance(label, str | int)
            or not label_name(label)
            or not label_name(label).isprintable()
        ):
            raise InputError(
                f"a {kind} label must be printable text or a whole number, not {label!r}"
            )
    return tuple(map(label_name, labels[: MAX_LABELS + 1]))


class Labels(tuple[str, ...]):
    """The names of the labels that a cell may hold."""

    @functools.cached_property
    def positions(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self)}

    @functools.cached_property
    def _in_any_case(self) -> dict[str, list[int]]:
        folded: dict[str, list[int]] = {}
        for index, name in enumerate(self):
            folded.setdefault(name.casefold(), []).append(index)
        return folded

    def find(self, label: Any) -> int:
        """The index of a label. Letter case matters only if two labels differ in nothing else."""
        name = label_name(label)
        close = (
            [self.positions[name]]
            if name in self.positions
            else self._in_any_case.get(name.casefold(), [])
        )
        if len(close) != 1:
            listed = ", ".join(self[:12]) + (", …" if len(self) > 12 else "")
            raise InputError(
                f"{'ambiguous' if close else 'unknown'} label {name!r:.80}; the labels are {listed}"
            )
        return close[0]


def _cell_order(places: Sequence[Place]) -> list[int]:
    return sorted(range(len(places)), key=lambda i: places[i].cell)


class Builder:
    """Collects the constraints of a problem. Tables given to it index directed edges as in, out."""

    def __init__(
        self,
        allowance: Allowance,
        name: str,
        d: int,
        nodes: Any = (),
        edges: Any = (),
        directed: bool = False,
    ) -> None:
        if directed and edges:
            raise InputError(
                "directed edges have the labels in and out, so leave out the edge labels"
            )
        edge_labels = STORED_DIRECTIONS if directed else label_names("edge", edges)
        self._bare = Problem(
            name, d, output_channels(d, label_names("node", nodes), edge_labels), (), directed
        )
        self._constraints: dict[str, Constraint] = {}
        self._patterns = 0
        self._node_names = Labels(self._bare.node_labels)
        self._edge_names = Labels(DIRECTIONS if directed else edge_labels)
        self.d, self.allowance = d, allowance

    def names(self, place: Place) -> Labels:
        self.shape([place])
        return self._edge_names if place.towards else self._node_names

    def shape(self, places: Sequence[Place]) -> tuple[int, ...]:
        return self._bare.pattern_shape([place.cell for place in places])

    def _stored(self, places: Sequence[Place], table: Array) -> Array:
        backwards = [i for i, place in enumerate(places) if place.backwards and self._bare.directed]
        return np.flip(table, tuple(backwards)) if backwards else table

    def add(
        self,
        name: str,
        places: Sequence[Place],
        allowed: Array,
        symmetries: Sequence[Symmetry] = (),
        *,
        unite: bool = False,
        when: Mapping[Place, Array] | None = None,
    ) -> None:
        """Require `allowed` wherever the cells in `when` hold one of their given labels.

        Every image under the symmetries must hold too. With `unite`, images that lie on the same
        cells pool their allowed patterns instead.
        """
        when = when or {}
        listed = [place.cell for place in places]
        extra = [place for place in when if place.cell not in listed]
        shape = self.shape([*places, *extra])
        required = np.broadcast_to(allowed.reshape(allowed.shape + (1,) * len(extra)), shape)
        images = orbit([*places, *when], symmetries)
        if len(images) * math.prod(shape) > MAX_SYMMETRY_WORK:
            raise TooLargeError(
                f"{len(images)} images of {math.prod(shape):,} patterns each are past the limit"
            )
        self.allowance.spend(len(images) * len(shape) * (60_000 + 5_000 * self.d * len(symmetries)))
        for image in images:
            passes = (
                sorting_work([place.cell for place in image], required.size)
                + 8 * len(when) * required.size
            )
            self.allowance.spend(passes, 3 * required.size)
        pooled: dict[object, tuple[list[Place], Array]] = {}
        for image in images:
            conditions = dict(zip(image[len(places) :], when.values(), strict=True))
            moved, table = self._conditional(image[: len(places)], required, conditions)
            origin = min(place.cell for place in moved).offset
            spots = {
                place.cell: (subtract(place.cell.offset, origin), place.cell.channel)
                for place in moved
            }
            guard = {
                (spots[p.cell], self._stored([p], labels).tobytes())
                for p, labels in conditions.items()
            }
            key = frozenset(spots.values()), frozenset(guard)
            if key in pooled:
                first, pool = pooled[key]
                self.allowance.spend(sorting_work([place.cell for place in first], table.size))
                table = table.transpose(_cell_order(moved)).transpose(
                    np.argsort(_cell_order(first))
                )
                moved, table = first, (pool | table if unite else pool & table)
            pooled[key] = moved, table
        for moved, table in pooled.values():
            self._keep(f"{name} ({', '.join(map(str, moved))})", moved, table)

    def _conditional(
        self, places: Sequence[Place], required: Array, when: Mapping[Place, Array]
    ) -> tuple[list[Place], Array]:
        listed = [place.cell for place in places]
        everywhere = [*places, *(place for place in when if place.cell not in listed)]
        table = self._stored(places, required)
        for place, labels in when.items():
            axis = [other.cell for other in everywhere].index(place.cell)
            unmet = ~self._stored([place], labels)
            table = table | unmet.reshape([-1 if i == axis else 1 for i in range(table.ndim)])
        return everywhere, table

    def _keep(self, name: str, places: Sequence[Place], table: Array) -> None:
        constraint = Constraint(
            name, tuple(place.cell for place in places), np.ascontiguousarray(table)
        )
        if self._constraints.setdefault(constraint.digest, constraint) is constraint:
            self._patterns += table.size
            self.allowance.hold(table.size)
        if len(self._constraints) > MAX_CONSTRAINTS or self._patterns > MAX_TOTAL_PATTERNS:
            raise TooLargeError(
                f"a problem is limited to {MAX_CONSTRAINTS} constraints with {MAX_TOTAL_PATTERNS:,} "
                "possible patterns in all"
            )

    def finish(self) -> Problem:
        return replace(self._bare, constraints=tuple(self._constraints.values()))


def define_problem(
    cells: Any,
    predicate: Callable[..., object],
    *,
    nodes: int | Sequence[Any] = (),
    edges: int | Sequence[Any] = (),
    directed: bool = False,
    d: int = 2,
    symmetry: str | Sequence[str] = (),
    name: str | None = None,
) -> Problem:
    """The problem in which `predicate(*labels of cells)` holds at every node.

    With `symmetry`, it must hold on every rotated or reflected copy of the cells too. Combine
    several rules with `&`.
    """
    name = name or getattr(predicate, "__name__", "problem").strip("<>")
    builder = Builder(Allowance(UNLIMITED), name, d, nodes, edges, directed)
    places = parse_places(cells, d)
    shape = builder.shape(places)
    if math.prod(shape) > MAX_PREDICATE_CALLS:
        raise TooLargeError(
            f"the predicate would be called {math.prod(shape):,} times, past the limit of {MAX_PREDICATE_CALLS:,}"
        )
    given = [(DIRECTIONS if directed else edges) if place.towards else nodes for place in places]
    values = [range(labels) if isinstance(labels, int) else labels for labels in given]
    allowed = np.fromiter(
        (bool(predicate(*pattern)) for pattern in itertools.product(*values)), bool
    )
    builder.add(name, places, allowed.reshape(shape), generators(symmetry, d))
    return builder.finish()
