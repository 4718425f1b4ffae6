"""Turing machines: reading one, and running it on the empty tape."""

import os
import re
import string
from dataclasses import dataclass
from typing import NamedTuple

from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import local_path
from gridca.support.files.reading import read_text

MAX_STATES, MAX_SYMBOLS = 25, 10
_NOTATION = re.compile(r"(?:\d[LR][A-Z]|---)+(?:_(?:\d[LR][A-Z]|---)+)*")
_LINE = re.compile(r"(\w+)\W+(\d)\W+(\d)\W+([LR])\W+(\w+)\W*", re.IGNORECASE)


class Move(NamedTuple):
    write: int
    step: int
    state: int  # the number of states stands for halting


class Snapshot(NamedTuple):
    tape: dict[int, int]
    head: int
    state: int


@dataclass(frozen=True)
class Machine:
    moves: tuple[tuple[Move, ...], ...]  # [state][symbol]; state 0 starts, and symbol 0 is blank

    @property
    def halt(self) -> int:
        return len(self.moves)

    @property
    def symbols(self) -> int:
        return len(self.moves[0])

    def letter(self, state: int) -> str:
        return "Z" if state == self.halt else string.ascii_uppercase[state]

    def __str__(self) -> str:
        return "_".join(
            "".join(f"{m.write}{'R' if m.step > 0 else 'L'}{self.letter(m.state)}" for m in row)
            for row in self.moves
        )

    def history(self, step_limit: int) -> list[Snapshot] | None:
        """The machine before each step and once it has halted, or None if it runs past the limit."""
        rows = [Snapshot({}, 0, 0)]
        while rows[-1].state != self.halt:
            if len(rows) > step_limit:
                return None
            tape, head, state = rows[-1]
            move = self.moves[state][tape.get(head, 0)]
            rows.append(Snapshot({**tape, head: move.write}, head + move.step, move.state))
        return rows


def _machine(
    rules: dict[tuple[str, int], tuple[int, str, str]], states: list[str], symbols: int
) -> Machine:
    """A missing rule, or a move to a state without rules, halts."""
    if len(states) > MAX_STATES or symbols > MAX_SYMBOLS:
        raise TooLargeError(
            f"a machine is limited to {MAX_STATES} states and {MAX_SYMBOLS} symbols"
        )

    def move(state: str, symbol: int) -> Move:
        write, side, target = rules.get((state, symbol), (symbol, "R", ""))
        if write >= symbols:
            raise InputError(f"the machine writes the symbol {write}, but has no rules for it")
        return Move(
            write,
            1 if side == "R" else -1,
            states.index(target) if target in states else len(states),
        )

    return Machine(
        tuple(tuple(move(state, symbol) for symbol in range(symbols)) for state in states)
    )


def _from_notation(text: str) -> Machine:
    rows = [re.findall("...", row) for row in text.split("_")]
    if len(set(map(len, rows))) > 1:
        raise InputError("every state of the machine needs one entry for each symbol")
    states = [chr(ord("A") + i) for i in range(len(rows))]
    entries = [
        (state, symbol, entry)
        for state, row in zip(states, rows, strict=True)
        for symbol, entry in enumerate(row)
    ]
    return _machine(
        {(q, s): (int(e[0]), e[1], e[2]) for q, s, e in entries if e != "---"}, states, len(rows[0])
    )


def is_notation(text: str) -> bool:
    return _NOTATION.fullmatch(text.strip().upper()) is not None


def load_machine(source: str) -> Machine:
    """From busy-beaver notation, or a file with that or with lines such as `A 0 -> 1 R B`."""
    if is_notation(source):
        return _from_notation(source.strip().upper())
    if not os.path.exists(local_path(source)):
        raise InputError("this is neither a file nor a machine written like 1RB1LB_1LA1RZ")
    lines = [
        (n, line.partition("#")[0].strip().upper())
        for n, line in enumerate(read_text(source, 100_000).split("\n"), 1)
    ]
    lines = [(number, line) for number, line in lines if line.strip(",;\t ")]
    if len(lines) > 1 and not (_LINE.fullmatch(lines[0][1]) or re.search(r"\d", lines[0][1])):
        lines.pop(0)  # a title or header
    if len(lines) == 1 and is_notation(lines[0][1]):
        return _from_notation(lines[0][1])
    rules = {}
    for number, line in lines or [(1, "")]:
        if len(line) > 200 or not (match := _LINE.fullmatch(line)):
            raise InputError(
                f"line {number}: expected a state, symbol, new symbol, L or R and new state, as in A 0 -> 1 R B"
            )
        if (match[1], int(match[2])) in rules:
            raise InputError(
                f"line {number}: a second rule for state {match[1]} and symbol {match[2]}"
            )
        rules[match[1], int(match[2])] = int(match[3]), match[4], match[5]
    symbols = 1 + max(max(symbol, rule[0]) for (_, symbol), rule in rules.items())
    return _machine(rules, list(dict.fromkeys(state for state, _ in rules)), symbols)
