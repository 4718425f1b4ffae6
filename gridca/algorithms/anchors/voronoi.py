"""The Voronoi partition of the anchors (Section 5), in as many rounds as one round of the power."""

import itertools
from dataclasses import dataclass

import numpy as np

from gridca.engine import Changes, Node, Torus, Workbench
from gridca.engine.tracing.ops import maximum, minimum, where
from gridca.support.arrays import Array, DType
from gridca.support.errors import TooLargeError
from gridca.support.geometry import Power, neighbours

MAX_MOORE_DIMENSION = 5


@dataclass(frozen=True, eq=False)
class Voronoi:
    """For each node: its anchor's ID, the distance to it, and its position minus the anchor's, [dy, dx] last."""

    owner: Array
    distance: Array
    coordinates: Array


def _base(power: Power) -> int:
    return 2 * power.k + 1


def check_voronoi(power: Power) -> DType:
    """The type of a code, which holds the distance and then each coordinate + k as digits."""
    largest = (power.k + 3) * _base(power) ** power.d
    if largest >= 1 << 62 or (power.norm == "linf" and power.d > MAX_MOORE_DIMENSION):
        raise TooLargeError(
            f"k = {power.k} in dimension {power.d} is past the limit for the Voronoi partition"
        )
    return np.min_scalar_type(largest)


def partition(torus: Torus, power: Power) -> None:
    """From the fields `anchor` and `owner` (each node's own ID), set `owner` and `cell`.

    A node takes the nearest anchor in the power's norm, and of several the one that gives it the smallest
    coordinates. All nodes rank any two anchors alike, so a cell holds a shortest path from each of its
    nodes to the anchor.
    """
    d, base = power.d, _base(power)
    unit, weights = base**d, [base ** (d - 1 - axis) for axis in range(d)]
    unreached = (power.k + 1) * unit
    steps = (
        neighbours(d)
        if power.norm == "l1"
        else [s for s in itertools.product((-1, 0, 1), repeat=d) if any(s)]
    )
    watched = Workbench(torus).is_watched

    def grow(node: Node) -> Changes:
        offers = [node.cell[step] + (unit - int(np.dot(step, weights))) for step in steps]
        best = minimum(node.cell, *offers)
        # Equal codes mean the same anchor, so all who made the best offer name the same owner.
        named = maximum(
            node.owner[step] * (offer == best) for step, offer in zip(steps, offers, strict=True)
        )
        owner = where(best == node.cell, node.owner, named)
        return {"cell": best, "owner": owner, **({"reached": best < unreached} if watched else {})}

    torus.add("cell", check_voronoi(power))
    torus.step(lambda node: {"cell": where(node.anchor, power.k * sum(weights), unreached)})
    if watched:
        torus.add("reached", bool)
        torus.step(lambda node: {"reached": node.anchor})
    caption = "Cells grow from the anchors, one hop in each round. A node joins the first that reaches it."
    torus.show(
        "owner",
        caption,
        "a Voronoi cell",
        "regions",
        marks="anchor",
        only="reached",
        blank="not reached",
    )
    torus.step(grow, power.k)
    torus.discard("reached")


def decode(codes: Array, power: Power) -> tuple[Array, Array]:
    """Distances and local coordinates from the field `cell`."""
    base, digits = _base(power), []
    for _ in range(power.d):
        codes, digit = np.divmod(codes, base)
        digits.append(digit.astype(np.min_scalar_type(-base)) - power.k)
    return codes.astype(np.min_scalar_type(power.k + 1)), np.stack(digits[::-1], axis=-1)


def fetch(torus: Torus, power: Power) -> Voronoi:
    return Voronoi(torus["owner"], *decode(torus["cell"], power))
