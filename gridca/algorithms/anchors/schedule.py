"""The timetable of S_k. Every node can work it out from k, d and the norm alone."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gridca.support.arrays import whole_number
from gridca.support.geometry import Power

ID_BITS = 64
MAX_GREEDY_STEPS = 1_000_000


class LinialStep(NamedTuple):
    """Colours are read as polynomials of this degree modulo the prime; prime² colours remain."""

    prime: int
    degree: int


def prime_from(start: int) -> int:
    return next(
        n for n in itertools.count(max(start, 2)) if all(n % f for f in range(2, math.isqrt(n) + 1))
    )


def _root_up(value: int, exponent: int) -> int:
    root = max(1, int(math.exp(math.log(value) / exponent) * (1 - 1e-12)))
    while root**exponent < value:
        root += 1
    return root


def linial_steps(palette: int, max_degree: int) -> list[LinialStep]:
    """The O(log* palette) steps of Linial's reduction, each as strong as it can be."""
    steps: list[LinialStep] = []
    while True:
        # Two polynomials of degree t agree in at most t points, so some point is free of all neighbours.
        degrees = [
            t for t in range(2, palette.bit_length() + 1) if palette.bit_length() < 40 * (t + 1)
        ]
        size, degree = min((max(max_degree * t + 1, _root_up(palette, t + 1)), t) for t in degrees)
        prime = prime_from(size)
        if prime**2 >= palette:
            return steps
        steps.append(LinialStep(prime, degree))
        palette = prime**2


def default_greedy_steps(power: Power) -> int:
    """Enough that random IDs almost never leave a node undecided, even among billions."""
    return max(10, 5 + power.degree.bit_length())


def schedule_for(power: Power, greedy_steps: int | None) -> "Schedule":
    steps = default_greedy_steps(power) if greedy_steps is None else greedy_steps
    return Schedule(power, whole_number("the number of greedy steps", steps, 0, MAX_GREEDY_STEPS))


@dataclass(frozen=True)
class Schedule:
    power: Power
    greedy_steps: int

    @cached_property
    def linial(self) -> list[LinialStep]:
        return linial_steps(1 << ID_BITS, self.power.degree)

    @cached_property
    def colours(self) -> int:
        """The prime number of colours that the additive-group reduction leaves."""
        return prime_from(max(2 * self.power.degree + 1, self.linial[-1].prime))

    @property
    def additive_steps(self) -> int:
        # A neighbour is in the way at most twice: once while it moves and once when it has stopped.
        return 2 * self.power.degree + 1

    @property
    def round_bound(self) -> int:
        """The worst case over all IDs of up to 64 bits. Joining takes one round of the power for each colour."""
        return self.power.radius * (
            2 * self.greedy_steps + len(self.linial) + self.additive_steps + self.colours
        )
