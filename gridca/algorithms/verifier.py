"""Verifiers that run on the device. They read only the output, and cost the algorithm no rounds."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridca.engine import Changes, Node, Operand, Rule, Torus, Value, Workbench, lift
from gridca.engine.subgrids import in_core
from gridca.engine.tracing import ops
from gridca.problems.model import Constraint, Problem
from gridca.support.geometry import Power, along
from gridca.support.text import counted

MAX_LISTED = 100
_CHECKS_A_KERNEL = 16

Check = tuple[str, Callable[[Node], Operand]]


@dataclass(frozen=True)
class Verdict:
    """`violations` counts pairs of a node and a rule that fails there; `positions` lists the first of them."""

    shape: tuple[int, ...]
    violations: int
    positions: tuple[tuple[int, ...], ...] = ()
    reasons: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        return self.violations == 0

    def __bool__(self) -> bool:
        return self.valid


def verdict_text(violations: int) -> str:
    return f"INVALID, {counted(violations, 'violation')}" if violations else "verified"


def problem_checks(problem: Problem) -> list[Check]:
    """For each rule of the problem, its name and the condition that it fails at a node."""
    fields = problem.label_fields

    def stray(node: Node, channel: int) -> Value:
        return (node[fields[channel]] >= problem.sizes[channel]) | (node[fields[channel]] < 0)

    def broken(node: Node, constraint: Constraint) -> Value:
        index, judged, allowed = lift(0), lift(True), constraint.allowed
        labels = [
            node[fields[problem.channel_index(cell)]][cell.offset] for cell in constraint.cells
        ]
        for label, size in zip(labels, allowed.shape, strict=True):
            index = index * size + ops.minimum(label, size - 1)
            judged = judged & (label < size)  # a stray label is reported once, by itself
        if constraint.forbids_equal_only:
            return judged & (labels[0] == labels[1])  # several times faster than the table
        return judged & ~ops.lookup(allowed.reshape(-1), index)

    checks: list[Check] = [
        (f"{name} is not from 0 to {size - 1}", functools.partial(stray, channel=channel))
        for channel, (name, size) in enumerate(zip(fields, problem.sizes, strict=True))
    ]
    return checks + [(c.name, functools.partial(broken, constraint=c)) for c in problem.constraints]


def _any_of(checks: Sequence[Check]) -> Callable[[Node], Value]:
    return lambda node: ops.maximum(fails(node) for _, fails in checks)


def _batches(checks: Sequence[Check]) -> list[Sequence[Check]]:
    return [
        checks[start : start + _CHECKS_A_KERNEL]
        for start in range(0, len(checks), _CHECKS_A_KERNEL)
    ]


def _flags(batch: Sequence[Check], judged: Value) -> Rule:
    return lambda node: {
        "failed": judged * sum(fails(node) << bit for bit, (_, fails) in enumerate(batch))
    }


def judge(torus: Torus, checks: Sequence[Check], listed: int = MAX_LISTED) -> Verdict:
    """Count the failures, on a subgrid those in its core. If there are any, the field `violation` marks them."""
    bench, total, found = Workbench(torus), 0, []
    for batch in _batches(checks):
        if not bench.count_in_core(_any_of(batch)):
            continue
        if "violation" not in torus:
            torus.add("violation", bool)
        torus.add("failed", np.uint8 if len(batch) <= 8 else np.uint16)
        bench.inspect(_flags(batch, in_core(bench.subgrid)))
        bench.inspect(lambda node: {"violation": node.violation | (node.failed != 0)})
        failed = torus["failed"].reshape(-1)
        del torus["failed"]
        total += int(np.bitwise_count(failed).sum(dtype=np.int64))
        indices: list[int] = []
        for start in range(0, len(failed), 1 << 20):
            indices += (
                start + np.flatnonzero(failed[start : start + (1 << 20)])[: listed - len(indices)]
            ).tolist()
        found += [
            (i, name)
            for i in indices
            for bit, (name, _) in enumerate(batch)
            if failed[i] >> bit & 1
        ]
    found = sorted(found, key=lambda pair: pair[0])[:listed]
    positions = tuple(
        tuple(map(int, np.unravel_index(index, bench.fields.sides))) for index, _ in found
    )
    return Verdict(torus.shape, total, positions, tuple(name for _, name in found))


def judge_anchors(torus: Torus, power: Power, maximal: bool = True) -> Verdict:
    """Check that the field `anchor` is a maximal independent set of the power.

    Each node counts the anchors in its ball: an anchor must find one, and any other node at least one.
    The count shares no code with the flooding that chose them.
    """
    bench = Workbench(torus)
    if power.norm == "linf":
        _count_in_box(torus, power)
    elif power.degree <= 64:
        torus.add("seen", np.uint8)
        bench.inspect(
            lambda node: {"seen": node.anchor + sum(node.anchor[o] for o in power.offsets())}
        )
    else:
        _count_in_diamond(torus, power)
    checks: list[Check] = [
        (
            f"another anchor is within distance {power.k}",
            lambda node: node.anchor & (node.seen > 1),
        ),
        (f"no anchor is within distance {power.k}", lambda node: node.seen == 0),
    ]
    verdict = judge(torus, checks[: 1 + maximal])
    del torus["seen"]
    return verdict


def _count_in_box(torus: Torus, power: Power) -> None:
    """Sum along each axis in turn, up to 2. Runs of 1, 2, 4, … nodes make up the side."""
    bench = Workbench(torus)
    torus.add("seen", np.uint8)
    torus.add("run", np.uint8)
    bench.inspect(lambda node: {"seen": node.anchor})
    side = 2 * power.k + 1
    for axis in range(power.d):
        bench.inspect(lambda node: {"run": node.seen, "seen": 0})
        for bit in range(side.bit_length()):
            start = along(power.d, axis, side % (1 << bit) - power.k)
            bench.inspect(
                functools.partial(_extend, start, along(power.d, axis, 1 << bit), side >> bit & 1)
            )
    del torus["run"]


def _extend(start: tuple[int, ...], length: tuple[int, ...], take: int, node: Node) -> Changes:
    seen = node.seen + node.run[start] if take else node.seen
    return {"seen": ops.minimum(seen, 2), "run": ops.minimum(node.run + node.run[length], 2)}


def _count_in_diamond(torus: Torus, power: Power) -> None:
    """Only anchors search their ball, for a rival. Coverage spreads from them one step at a time."""
    bench, ball = Workbench(torus), power.offsets()
    units = ball[: 2 * power.d]
    torus.add("seen", np.uint8)
    bench.inspect(lambda node: {"seen": node.anchor})
    for _ in range(power.k):
        bench.inspect(
            lambda node: {"seen": ops.maximum(node.seen, *(node.seen[unit] for unit in units))}
        )
    bench.inspect(
        lambda node: {
            "seen": node.seen + ops.any_neighbour(node, ball, lambda o: o.anchor, node.anchor)
        }
    )
