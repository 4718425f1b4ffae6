"""A part of a torus, held as a small torus of its own."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridca.engine.tracing.stencils import parameter
from gridca.engine.tracing.values import Value, lift, where
from gridca.support.arrays import Array


@dataclass(frozen=True)
class Subgrid:
    """A block, its `core`, with a halo. An axis that the halo would fill is taken whole."""

    origin: tuple[int, ...]
    shape: tuple[int, ...]
    core: tuple[slice, ...]

    def is_exact(self, rounds: int, whole: tuple[int, ...]) -> bool:
        """Whether the core is as on the whole torus after so many rounds."""
        axes = zip(self.core, self.shape, whole, strict=True)
        return all(size == side or part.start >= rounds for part, size, side in axes)

    def cut_from(self, array: Any) -> Array:
        """The subgrid out of a NumPy or Zarr array of the whole torus."""
        subgrid = np.empty(self.shape + tuple(array.shape[len(self.shape) :]), array.dtype)
        parts = []
        for start, size, side in zip(self.origin, self.shape, array.shape, strict=False):
            first = min(size, side - start)
            parts.append([(slice(0, first), slice(start, start + first))])
            if first < size:
                parts[-1].append((slice(first, size), slice(0, size - first)))
        for pairs in itertools.product(*parts):
            mine, theirs = zip(*pairs, strict=True)
            subgrid[mine] = array[theirs]
        return subgrid


def subgrid_around(region: tuple[slice, ...], halo: int, shape: tuple[int, ...]) -> Subgrid:
    axes = []
    for part, side in zip(region, shape, strict=True):
        size = part.stop - part.start
        if size + 2 * halo >= side:
            axes.append((0, side, part))
        else:
            axes.append(((part.start - halo) % side, size + 2 * halo, slice(halo, halo + size)))
    return Subgrid(*zip(*axes, strict=True))


def _coordinates(shape: tuple[int, ...]) -> list[Value]:
    high = (1 << (32 if max(shape) < 1 << 31 else 64)) - 1
    return [Value("coordinate", (), 0, high, axis) for axis in range(len(shape))]


def _like(coordinate: Value, number: int) -> Value:
    return parameter(np.uint32(number) if coordinate.dtype == np.uint32 else np.uint64(number))


def position(shape: tuple[int, ...], subgrid: Subgrid | None) -> list[Value]:
    """Each node's coordinates on the whole torus. They make the input, and no rule sees them."""
    coordinates = _coordinates(shape)
    if subgrid is None:
        return coordinates
    for axis, x in enumerate(coordinates):
        moved, side = x + _like(x, subgrid.origin[axis]) & x.high, _like(x, shape[axis])
        coordinates[axis] = where(moved >= side, moved - side & x.high, moved)
    return coordinates


def node_number(shape: tuple[int, ...], subgrid: Subgrid | None) -> Value:
    """Each node's index in the whole torus's array."""
    number, *later = position(shape, subgrid)
    for x, side in zip(later, shape[1:], strict=True):
        number = number * parameter(np.uint64(side)) + x
    return number


def in_core(subgrid: Subgrid | None) -> Value:
    """The condition that a node is the block's own. On a whole torus, every node is."""
    inside = lift(True)
    if subgrid is not None:
        for x, part in zip(_coordinates(subgrid.shape), subgrid.core, strict=True):
            inside &= (_like(x, part.start) <= x) & (x < _like(x, part.stop))
    return inside
