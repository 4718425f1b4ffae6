"""The input of a run: unique IDs, made on the device from a seed and the position, or given by the user."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridca.algorithms.scramble import WORD, mix, unscramble
from gridca.engine import Torus, Value, Workbench
from gridca.engine.backends.base import Backend
from gridca.engine.tracing.ops import where
from gridca.support.arrays import Array, DType
from gridca.support.errors import InputError

KINDS = ("random", "row-major", "snake", "adversarial")
_SHUFFLE_FACTORS = (0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D, 0x27D4EB2F)


@dataclass(frozen=True, eq=False)
class Ids:
    """`kind` is one of KINDS, or "given" with the `values` or the path of a Zarr `store`."""

    shape: tuple[int, ...]
    kind: str
    seed: int
    bits: int
    values: Array | None = None
    store: str | None = None

    @property
    def dtype(self) -> DType:
        return np.dtype(f"u{self.bits // 8}")

    def place(
        self, torus: Torus, name: str = "id", then: Callable[[Value], Value] = lambda value: value
    ) -> None:
        """Generated IDs take no memory until they are read. `then` is applied to them in the same pass."""
        if self.values is not None:
            torus[name] = self.values
            return
        salts = np.frombuffer(hashlib.sha256(str(self.seed).encode()).digest()[:16], "<u4")
        numbers = {f"side{axis}": self.dtype.type(side) for axis, side in enumerate(self.shape)}
        numbers |= {f"salt{i}": salt for i, salt in enumerate(salts)}
        width = max(8, (math.prod(self.shape) - 1).bit_length())
        numbers |= {"mask": np.uint32((1 << width) - 1 & WORD), "half": np.uint32(width // 2)}
        Workbench(torus).define(
            name, self.dtype, lambda at, **numbers: then(self._formula(at, **numbers)), **numbers
        )

    def fetch(self, backend: Backend, region: tuple[slice, ...] | None = None) -> Array:
        """The IDs on the host. Generated ones are quick to make again."""
        if self.values is not None:
            return self.values[region or ...]
        self.place(torus := Torus(self.shape, backend=backend))
        return torus["id"] if region is None else torus.read("id", region)

    def _formula(self, coordinates: Sequence[Value], **numbers: Value) -> Value:
        rank = coordinates[0]
        for axis, coordinate in enumerate(coordinates[1:], 1):
            side = numbers[f"side{axis}"]
            if self.kind in ("snake", "adversarial"):
                coordinate = where(rank & 1, side - 1 - coordinate, coordinate)
            rank = rank * side + coordinate & (1 << self.bits) - 1
        if self.kind == "adversarial":
            # Keys that rise along one path let the greedy steps decide only a few nodes each.
            return unscramble(rank if self.bits == 32 else rank + (0x5EED << 48))
        if self.kind != "random":
            return rank
        if (
            self.bits == 32
        ):  # a shuffle of the numbers below the next power of two, which keeps IDs short
            for i, factor in enumerate(_SHUFFLE_FACTORS):
                rank = (rank + numbers[f"salt{i}"] & WORD) * factor & WORD & numbers["mask"]
                rank ^= rank >> (numbers["half"] & 31)
            return rank
        low = mix(mix(rank & WORD ^ numbers["salt0"]) + numbers["salt1"] & WORD)
        high = mix(rank >> 32 ^ mix(low ^ numbers["salt2"]))
        return high << 32 | low ^ mix(high + numbers["salt3"] & WORD)


def least_bits(shape: Sequence[int]) -> int:
    return 32 if math.prod(shape) < 1 << 32 else 64


def position(index: int, shape: Sequence[int]) -> list[int]:
    return [int(coordinate) for coordinate in np.unravel_index(index, shape)]


def checked_ids(values: Array) -> Array:
    """The IDs as unsigned integers, or an error with the position of a bad one."""

    def refuse(bad: Array, why: str) -> None:
        if bad.any():
            index = int(bad.argmax())
            raise InputError(
                f"the ID {values.flat[index]} at position {position(index, values.shape)} {why}"
            )

    if values.dtype.kind == "O" and all(
        isinstance(value, int | np.integer) for value in values.flat
    ):
        refuse(values >= 1 << 64, "does not fit in 64 bits")
    elif values.dtype.kind == "f":
        refuse(
            ~np.isfinite(values) | (values != np.floor(values)),
            "is not a whole number (fractional IDs are refused)",
        )
        exact = 2.0 ** (np.finfo(values.dtype).nmant + 1)
        refuse(values > exact, f"may have been rounded by {values.dtype}; store IDs as integers")
    elif values.dtype.kind not in "iu":
        raise InputError(f"IDs must be whole numbers, not of type {values.dtype}")
    refuse(values < 0, "is negative")
    ids = values.astype(np.uint32 if int(values.max()) <= WORD else np.uint64, order="C")
    ranked = np.sort(ids, axis=None)
    if (repeats := ranked[1:] == ranked[:-1]).any():
        repeated = ranked[repeats.argmax()]
        first, second = (
            position(index, ids.shape) for index in np.flatnonzero(ids == repeated)[:2].tolist()
        )
        raise InputError(
            f"duplicate ID {repeated} at positions {first} and {second}; IDs must be unique"
        )
    return ids
