"""Linial's reduction: O(Δ²) colours in O(log* n) rounds, and then Δ + 1 in O(Δ²) more. Here Δ = 2d.

A colour's digits are a polynomial modulo a prime q. Two polynomials of degree t agree in at most t points. So if
q > Δt, a node has a point x at which it differs from all its neighbours, and (x, its value there) is its new colour.

Source: N. Linial, Locality in distributed graph algorithms, SIAM Journal on Computing 21 (1992).
"""

import functools
import itertools

import gridca
from gridca import Node, Torus, Value, ops


def timetable(max_degree: int) -> list[tuple[int, int]]:
    """The prime and the degree of each reduction, from IDs of up to 64 bits."""
    steps: list[tuple[int, int]] = []
    colours = 2**64
    while True:
        primes = (
            q for q in itertools.count(max_degree + 1) if all(q % factor for factor in range(2, q))
        )
        q = next(q for q in primes if q ** ((q - 1) // max_degree + 1) >= colours)
        if q * q >= colours:
            return steps
        steps.append((q, next(t for t in itertools.count() if q ** (t + 1) >= colours)))
        colours = q * q


def rounds(shape: tuple[int, ...]) -> int:
    steps = timetable(2 * len(shape))
    return len(steps) + steps[-1][0] ** 2 - (2 * len(shape) + 1)


@gridca.local_algorithm(
    solves=lambda d: f"{2 * d + 1}-colouring",
    round_bound=rounds,
    least_side=2,
    closing=(
        "Polynomials shortened the IDs to a few colours, "
        "and then the highest colours retired one by one."
    ),
)
def linial(torus: Torus) -> None:
    around = gridca.neighbours(len(torus.shape))

    def reduce(q: int, degree: int, node: Node) -> dict[str, Value]:
        def at(x: Value, colour: Value) -> Value:
            value = colour % q
            for _ in range(degree):
                colour //= q
                value = (value * x + colour % q) % q
            return value

        x = ops.first(
            q,
            lambda x: ops.minimum(
                at(x, node.colour) != at(x, node.colour[step]) for step in around
            ),
        )
        return {"label": x * q + at(x, node.colour)}

    def retire(node: Node, colour: Value) -> dict[str, Value]:
        mine = node.label == colour
        free = ops.first(
            len(around) + 1,
            lambda c: ops.minimum(node.label[step] != c for step in around),
            when=mine,
        )
        return {"label": ops.where(mine, free, node.label)}

    torus.rename("id", "label")
    with torus.stage("polynomials"):
        for q, degree in timetable(len(around)):
            torus.rename("label", "colour")
            torus.add("label", "uint16" if q < 256 else "uint32")
            torus.show(
                "label",
                f"Each node swaps its colour for one of {q}² that no neighbour can take.",
                "colour",
                "ramp",
            )
            torus.step(functools.partial(reduce, q, degree))
    with torus.stage("retire"):
        torus.show(
            "label",
            "The highest colour retires: its nodes take the least one that no neighbour has.",
            "colour",
            "ramp",
        )
        for colour in reversed(range(len(around) + 1, q * q)):
            torus.step(retire, colour=colour)
