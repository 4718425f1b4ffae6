"""Colouring the undecided nodes properly in the power, with O(Δ) colours in O(Δ + log* n) of its rounds.

Both reductions take the colours from the field `key` and leave the new ones there.
"""

import math

import numpy as np

from gridca.algorithms.anchors.greedy import show_undecided
from gridca.algorithms.anchors.schedule import LinialStep, Schedule
from gridca.engine import Changes, Node, Torus, Value, Workbench, lift
from gridca.engine.tracing.ops import any_in_turn, any_neighbour, first, minimum, where
from gridca.support.arrays import Array, Offset
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import Cross
from gridca.support.text import counted

MAX_DEGREE = 2_000_000
_MAX_CROSS_READS = 10**10
_FEW = 200


def check_cost(schedule: Schedule, undecided: int) -> None:
    degree = schedule.power.degree
    if isinstance(schedule.power, Cross) and (
        degree > MAX_DEGREE or undecided * degree > _MAX_CROSS_READS
    ):
        raise TooLargeError(
            f"colour reduction for {undecided:,} nodes with {degree:,} rivals each would take hours; "
            "use more greedy steps or other IDs"
        )
    if degree > MAX_DEGREE:
        raise TooLargeError(
            f"these IDs need colour reduction on a graph of degree {degree:,}, past the limit of "
            f"{MAX_DEGREE:,}; use a smaller k, more greedy steps or other IDs"
        )


def _ball(schedule: Schedule, torus: Torus) -> list[Offset]:
    # On a small torus the ball can wrap onto the node itself.
    sides = Workbench(torus).fields.sides
    return [
        o
        for o in schedule.power.offsets()
        if any(step % side for step, side in zip(o, sides, strict=True))
    ]


def _tie_error(torus: Torus, schedule: Schedule, tied: Array) -> InputError:
    """It names the first of the tied nodes, and a rival of that one, by their places on the whole torus."""
    subgrid = Workbench(torus).subgrid
    keys, undecided = torus["key"], torus["undecided"]
    node = np.argwhere(tied)[0]
    rivals = (tuple((node + offset) % keys.shape) for offset in schedule.power.offsets())
    rival = next(at for at in rivals if undecided[at] and keys[at] == keys[tuple(node)])
    first, second = (
        np.mod(np.add(at, subgrid.origin if subgrid else 0), torus.shape).tolist()
        for at in (node, rival)
    )
    return InputError(
        f"duplicate ID at positions {first} and {second}, which are within distance {schedule.power.k} and still "
        f"undecided after {counted(schedule.greedy_steps, 'greedy step')}; use IDs with more bits, or more steps"
    )


def _separate_keys(torus: Torus, marked: Array) -> None:
    """Give the marked nodes keys that differ. It is only for nodes of a halo that cannot affect a result."""
    keys = torus["key"].astype(np.uint64)
    keys[marked] = np.iinfo(np.uint64).max - np.flatnonzero(marked).astype(np.uint64)
    torus["key"] = keys


def require_distinct_keys(torus: Torus, schedule: Schedule) -> None:
    """Raise InputError if two undecided rivals have the same key, since the reductions need a proper colouring."""
    bench, ball = Workbench(torus), _ball(schedule, torus)

    def has_tie(node: Node) -> Value:
        return any_neighbour(
            node, ball, lambda other: other.undecided & (other.key == node.key), node.undecided
        )

    if not torus.count(has_tie):
        return
    torus.add("tied", bool)
    bench.inspect(lambda node: {"tied": has_tie(node)})
    tied = torus["tied"]
    if bench.subgrid is not None:
        # Away from its core, a subgrid holds values that the whole torus does not. A true tie is in some block's core.
        own = np.zeros_like(tied)
        own[bench.subgrid.core] = bench.subgrid.is_exact(
            torus.rounds + schedule.power.radius, torus.shape
        )
        tied &= own
    if tied.any():
        raise _tie_error(torus, schedule, tied)
    _separate_keys(torus, torus["tied"])
    del torus["tied"]


def _linial_step(torus: Torus, ball: list[Offset], step: LinialStep) -> None:
    prime = step.prime

    def evaluate(colour: Value, x: Value) -> Value:
        """The polynomial whose coefficients are the colour's digits, at x."""
        digits = []
        for _ in range(step.degree + 1):
            colour, digit = divmod(colour, prime)
            digits.append(digit)
        value = lift(0)
        for digit in reversed(digits):
            value = (value * x + digit) % prime
        return value

    def reduce(node: Node, tried: Value) -> Changes:
        """A node still marked `hard` has found a clash at every point below `tried`."""

        def is_free(i: Value) -> Value:
            mine = evaluate(node.key, i + tried)
            return ~any_in_turn(
                node, ball, lambda other: other.undecided & (evaluate(other.key, i + tried) == mine)
            )

        return {"reduced": where(node.hard, first(prime, is_free, node.hard) + tried, node.reduced)}

    def try_point(node: Node, x: Value) -> Changes:
        hard = any_neighbour(node, ball, lambda other: other.value == node.value, node.hard)
        return {"hard": hard, "reduced": where(node.hard, x, node.reduced)}

    bench, narrow, tried = Workbench(torus), np.min_scalar_type(prime), 0
    torus.add("hard", bool)
    torus.add("reduced", np.min_scalar_type(prime**2))
    torus.step(lambda node: {"hard": node.undecided, "reduced": 0})
    # While many nodes search, testing one point for all of them vectorises. These launches read only what
    # `reduce` does, so they belong to its rounds.
    while not torus.stepwise and torus.count(lambda node: node.hard) * _FEW > math.prod(
        bench.fields.sides
    ):
        assert tried < prime, "two different colours agree in few points"
        torus.add("value", narrow)
        torus.step(
            lambda node, x: {"value": where(node.undecided, evaluate(node.key, x), prime)},
            x=narrow.type(tried),
        )
        bench.inspect(try_point, x=narrow.type(tried))
        torus.discard("value")
        tried += 1
    show_undecided(
        torus,
        "key",
        f"The greedy steps have left nodes undecided. Each swaps its colour for one of {prime}² that no rival takes.",
        "colour",
    )
    torus.step(reduce, tried=narrow.type(tried))
    torus.step(
        lambda node: {
            "reduced": node.reduced * prime + evaluate(node.key, minimum(node.reduced, prime - 1))
        }
    )
    torus.discard("hard")
    torus.rename("reduced", "key")


def linial(torus: Torus, schedule: Schedule) -> None:
    """Linial's reduction: each step is one round of the power."""
    ball = _ball(schedule, torus)
    for step in schedule.linial:
        _linial_step(torus, ball, step)


def additive_group(torus: Torus, schedule: Schedule) -> None:
    """The reduction of Barenboim, Elkin and Goldenberg from q² colours to q, in 2Δ + 1 rounds of the power.

    A colour is a pair (stride, key). The key moves by its stride modulo q until no neighbour has the same.
    """
    bench, ball, q = Workbench(torus), _ball(schedule, torus), schedule.colours
    dtype = np.min_scalar_type(q)
    silent = np.iinfo(dtype).max

    def split(node: Node) -> Changes:
        stride, rest = divmod(node.key, schedule.linial[-1].prime)
        return {
            "stride": where(node.undecided, stride, 0),
            "reduced": where(node.undecided, rest, silent),
        }

    def advance(node: Node) -> Changes:
        clash = any_neighbour(
            node, ball, lambda other: other.key == node.key, when=node.stride != 0
        )
        moved = node.key + node.stride
        return {
            "key": where(clash, where(moved >= q, moved - q, moved), node.key),
            "stride": node.stride * clash,
        }

    torus.add("stride", dtype)
    torus.add("reduced", dtype)
    torus.step(split)
    torus.rename("reduced", "key")
    caption = f"Each colour moves in its own stride, and stops where no rival is. Then {q} colours will do as short IDs."
    show_undecided(
        torus, "key", caption, "colour", top=q - 1, highlight="stride", highlighted="still moving"
    )
    for remaining in range(schedule.additive_steps, 0, -1):
        if torus.stepwise:
            torus.step(advance, remaining)
            break
        if not torus.count(
            lambda node: node.stride
        ):  # no node can know this, so the rounds still pass
            bench.charge(remaining * bench.radius(advance))
            break
        torus.step(advance)
    assert not torus.count(lambda node: node.stride), "2Δ + 1 steps settle every node"
    torus.discard("stride")
