"""A pass that rolls a sum, minimum or the like over very many offsets into a loop, which compiles at once.

Terms are alike if they differ only in offsets and constants. Each large group of them becomes a stencil of its own,
with a turn for each term, and the rule reads the result from a scratch field.
"""

import functools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from gridca.engine.passes.chains import Chains
from gridca.engine.tracing.stencils import Read, Stencil, Store, in_order
from gridca.engine.tracing.values import Value, binary, lift, limits, where

MANY = 65  # fewer terms run faster written out
_BITWISE = ("and", "or", "xor")


class _Shapes:
    """Gives terms the same number if they are alike."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[int, int] = {}

    def _own(self, value: Value) -> Hashable:
        if value.op == "read" and not value.args:
            return value.detail.name
        if value.op == "lookup":
            return (
                value.detail.dtype,
                value.detail.tobytes() if value.detail.nbytes <= 4096 else value.serial,
            )
        return (
            value.detail
            if value.op == "constant" or (value.args and value.op != "first")
            else value.serial
        )

    def of(self, term: Value) -> int:
        pending = [term]
        while pending:
            value = pending[-1]
            operands = () if value.op == "first" else value.args
            if unknown := [arg for arg in operands if arg.serial not in self._known]:
                pending += unknown
                continue
            shape = value.op, value.dtype, str(type(own := self._own(value))), own
            key = (*shape, *(self._known[arg.serial] for arg in operands))
            self._known[pending.pop().serial] = self._numbers.setdefault(key, len(self._numbers))
        return self._known[term.serial]


def _merged_leaf(terms: Sequence[Value], turn: Value) -> Value | None:
    """One value that is each of these alike terms in turn, or None if their operands must be merged first."""
    first = terms[0]
    if all(term is first for term in terms):
        return first
    low, high = min(term.low for term in terms), max(term.high for term in terms)
    if first.op == "read":
        offsets = tuple(term.detail.offsets[0] for term in terms)
        return Value(
            "read", (turn,), low, high, Read(first.detail.name, offsets, (0,) * len(terms))
        )
    if first.op == "constant":
        table = np.array([term.low for term in terms], first.dtype)
        return first if low == high else Value("lookup", (turn,), low, high, table)
    return None


def _merged(terms: Sequence[Value], turn: Value) -> Value:
    """One value that is each of these alike terms in turn. A term may be deeper than Python's stack."""

    def key(group: Sequence[Value]) -> tuple[int, ...]:
        return tuple(term.serial for term in group)

    known: dict[tuple[int, ...], Value] = {}
    pending = [terms]
    while pending:
        group = pending.pop()
        if key(group) in known:
            continue
        merged = _merged_leaf(group, turn)
        if merged is None:
            operands = list(zip(*(term.args for term in group), strict=True))
            unknown = [operand for operand in operands if key(operand) not in known]
            if unknown:
                pending += [group, *reversed(unknown)]
                continue
            low, high = min(term.low for term in group), max(term.high for term in group)
            merged = Value(
                group[0].op,
                tuple(known[key(operand)] for operand in operands),
                low,
                high,
                group[0].detail,
            )
        known[key(group)] = merged
    return known[key(terms)]


def _loop(op: str, terms: Sequence[Value], name: str) -> tuple[Stencil, Value]:
    """The stencil that combines the terms in the field `name`, and a read of that field."""
    turn = Value("turn", (), 0, len(terms) - 1)
    term = _merged(terms, turn)
    low, high = limits(term.dtype) if op in _BITWISE else (term.low, term.high)
    if op == "add":
        low, high = min(low, low * len(terms)), max(high, high * len(terms))
    here = (0,) * len(
        next(value for value in in_order([term], True) if value.op == "read").detail.offsets[0]
    )
    so_far = Value("read", (), low, high, Read(name, (here,), (0,)))
    combined = Value(op, (so_far, term), so_far.low, so_far.high, so_far.dtype)
    chosen = where(turn == 0, term, combined)
    stored = Value("where", chosen.args, so_far.low, so_far.high)
    return Stencil((Store(name, 0, stored),), turn=turn), so_far


def _with_operands(value: Value, operands: Sequence[Value]) -> Value:
    if all(new is old for new, old in zip(operands, value.args, strict=True)):
        return value
    return Value(value.op, tuple(operands), value.low, value.high, value.detail, value.condition)


def roll_up(stencil: Stencil, unused: str) -> tuple[list[Stencil], Stencil]:
    """The loops in order, and what is left of the stencil. No field's name starts with `unused`."""
    if len(stencil.reads) < MANY or stencil.routes or stencil.moves_relays:
        return [], stencil
    chains, shapes, outside_loops = (
        Chains(stencil),
        _Shapes(),
        {value.serial for value in in_order(stencil.roots)},
    )
    for (
        value
    ) in stencil.values:  # and those that a loop uses, but that are the same in all its turns
        if value.op != "turn" and all(arg.serial in outside_loops for arg in value.args):
            outside_loops.add(value.serial)
    loops: list[Stencil] = []
    new: dict[int, Value] = {}

    def rolled(end: Value, op: str) -> Value | None:
        if len(terms := chains.terms(end)) < MANY:
            return None
        groups, parts, before = defaultdict(list), [], len(loops)
        for term, negated in terms:
            groups[shapes.of(new[term.serial]), negated].append(new[term.serial])
        for (_, negated), group in groups.items():
            if len(group) >= MANY and any(value.op == "read" for value in in_order(group[:1])):
                loop, result = _loop(op, group, f"{unused}{len(loops)}")
                loops.append(loop)
                group = [result]
            parts += [-part if negated else part for part in group]
        if len(loops) == before:
            return None
        whole = functools.reduce(functools.partial(binary, op), parts)
        return Value(
            "add", (whole, lift(0)), end.low, end.high, None, end.condition
        )  # which restores its range

    for value in stencil.values:
        op = (
            chains.family(value)
            if value.serial in outside_loops and not chains.is_link(value)
            else None
        )
        shorter = None if op is None else rolled(value, op)
        new[value.serial] = (
            _with_operands(value, [new[a.serial] for a in value.args])
            if shorter is None
            else shorter
        )
    if not loops:
        return [], stencil
    stores = tuple(store._replace(value=new[store.value.serial]) for store in stencil.stores)
    counted = None if stencil.counted is None else new[stencil.counted.serial]
    return loops, replace(
        stencil, stores=stores, counted=counted, apart=frozenset(stencil.read_afar)
    )
