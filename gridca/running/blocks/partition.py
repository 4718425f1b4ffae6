"""Cutting a torus into blocks, and a block's surroundings out of an array."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridca.engine.subgrids import Subgrid, subgrid_around
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.support.geometry import ShapeLike, parse_shape

MAX_BLOCKS = 1_000_000
_BLOCK_NODES = 1 << 26

Index = tuple[int, ...]


@dataclass(frozen=True)
class Partition:
    shape: tuple[int, ...]
    block: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", tuple(map(min, self.block, self.shape)))
        if len(self) > MAX_BLOCKS:
            raise TooLargeError(
                f"the torus would have more than the limit of {MAX_BLOCKS:,} blocks; choose larger ones"
            )

    def __len__(self) -> int:
        return min(
            MAX_BLOCKS + 1,
            math.prod(-(-side // size) for side, size in zip(self.shape, self.block, strict=True)),
        )

    def __iter__(self) -> Iterator[Index]:
        return itertools.product(
            *(range(-(-side // size)) for side, size in zip(self.shape, self.block, strict=True))
        )

    def __contains__(self, index: Index) -> bool:
        starts = [i * size for i, size in zip(index, self.block, strict=False)]
        return len(index) == len(self.shape) and all(
            0 <= x < side for x, side in zip(starts, self.shape, strict=True)
        )

    def region(self, index: Index) -> tuple[slice, ...]:
        parts = zip(index, self.block, self.shape, strict=True)
        return tuple(slice(i * size, min((i + 1) * size, side)) for i, size, side in parts)

    def subgrid(self, index: Index, halo: int) -> Subgrid:
        return subgrid_around(self.region(index), halo, self.shape)

    def _pieces(self, axis: int, part: slice, reach: int) -> list[tuple[int, int, bool]]:
        """The block and its rim along an axis, cut where any block's rim ends: start, length, and if a rim is on it."""
        side, size = self.shape[axis], self.block[axis]

        def near_boundary(x: int, distances: Sequence[int]) -> bool:
            return any((x + distance) % side % size == 0 for distance in distances)

        low, high = part.start - reach, part.stop + reach
        around = {
            *range(low, min(high, low + 2 * reach + 1)),
            *range(max(low, high - 2 * reach - 1), high),
        }
        cuts = sorted({x for x in around if near_boundary(x, (-reach, 0, reach))} | {low, high})
        return [
            (a % side, b - a, near_boundary(a, range(1 - reach, reach + 1)))
            for a, b in itertools.pairwise(cuts)
        ]

    def seam_digests(
        self, index: Index, subgrid: Subgrid, labels: Array, reach: int
    ) -> dict[str, str]:
        """Digests of the labels near the block's boundary. Every block that sees a piece must give it the same."""
        axes, digests = (
            [self._pieces(a, part, reach) for a, part in enumerate(self.region(index))],
            {},
        )
        for pieces in itertools.product(*axes):
            if any(shared for _, _, shared in pieces):
                places = [
                    (np.arange(s, s + n) - o) % side
                    for (s, n, _), o, side in zip(pieces, subgrid.origin, self.shape, strict=True)
                ]
                key = ",".join(str(start) for start, _, _ in pieces)
                digests[key] = hashlib.blake2b(
                    labels[np.ix_(*places)].tobytes(), digest_size=8
                ).hexdigest()
        return digests


def cut_into_blocks(shape: tuple[int, ...], block: ShapeLike | None) -> Partition:
    sides = round(_BLOCK_NODES ** (1 / len(shape))) if block is None else block
    return Partition(shape, parse_shape("the block", sides, len(shape)))
