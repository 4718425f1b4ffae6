"""Turing machines, for the problem L_M of Section 6: reading one, and running it on a blank tape.

In *busy-beaver notation*, such as `1RB1LB_1LA1RZ`, underscores separate the states A, B, …, and a
state has three characters for each symbol 0, 1, … that it may read: the symbol to write, the side
to move to, and the next state. A missing rule is written `---`. A file may instead have a line such
as `A 0 -> 1 R B` for each rule.
"""

import os
import re
import string
from dataclasses import dataclass
from typing import NamedTuple

from gridca.problems.formats.locations import Line, numbered_lines
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import local_path
from gridca.support.files.reading import read_text

MAX_STATES = 25  # the letters A to Y, as Z is the halting state
MAX_SYMBOLS = 10  # the digits
_MAX_FILE_BYTES = 100_000
_LONGEST_LINE = 200  # characters

_NOTATION = re.compile(r"(?:\d[LR][A-Z]|---)+(?:_(?:\d[LR][A-Z]|---)+)*")
_RULE_LINE = re.compile(r"(\w+)\W+(\d)\W+(\d)\W+([LR])\W+(\w+)\W*", re.IGNORECASE)


class Move(NamedTuple):
    """What a machine does in one step."""

    write: int
    step: int  # 1 to the right, or -1 to the left
    state: int  # the next state, which may be `Machine.halt`


class Snapshot(NamedTuple):
    """A machine between two steps."""

    tape: dict[int, int]  # the symbol at each position that has been written
    head: int
    state: int


@dataclass(frozen=True)
class Machine:
    """A Turing machine, as `moves[state][symbol]`. It starts in state 0, and symbol 0 is blank."""

    moves: tuple[tuple[Move, ...], ...]

    @property
    def halt(self) -> int:
        """The halting state, which follows the states that have moves."""
        return len(self.moves)

    @property
    def symbols(self) -> int:
        """The number of symbols."""
        return len(self.moves[0])

    def letter(self, state: int) -> str:
        """The name of the state in busy-beaver notation."""
        return "Z" if state == self.halt else string.ascii_uppercase[state]

    def _move_text(self, move: Move) -> str:
        side = "R" if move.step > 0 else "L"
        return f"{move.write}{side}{self.letter(move.state)}"

    def __str__(self) -> str:
        states = ["".join(map(self._move_text, state_moves)) for state_moves in self.moves]
        return "_".join(states)

    def history(self, step_limit: int) -> list[Snapshot] | None:
        """The machine before each step and after the last, or None if it runs past the limit."""
        snapshots = [Snapshot(tape={}, head=0, state=0)]
        while snapshots[-1].state != self.halt:
            if len(snapshots) > step_limit:
                return None
            tape, head, state = snapshots[-1]
            move = self.moves[state][tape.get(head, 0)]
            new_tape = {**tape, head: move.write}
            snapshots.append(Snapshot(new_tape, head + move.step, move.state))
        return snapshots


class _WrittenMove(NamedTuple):
    """A move as the user wrote it."""

    write: int
    side: str  # L or R
    state_name: str


# The moves that the user wrote, by the name of the state and the symbol that is read.
_Rules = dict[tuple[str, int], _WrittenMove]


def _machine(rules: _Rules, state_names: list[str], symbol_count: int) -> Machine:
    """The machine with these rules. A missing rule, or a move to a state without rules, halts."""
    if len(state_names) > MAX_STATES or symbol_count > MAX_SYMBOLS:
        raise TooLargeError(
            f"a machine is limited to {MAX_STATES} states and {MAX_SYMBOLS} symbols"
        )
    states = {name: state for state, name in enumerate(state_names)}
    halt = len(state_names)

    def move(state_name: str, symbol: int) -> Move:
        written = rules.get((state_name, symbol))
        if written is None:
            return Move(write=symbol, step=1, state=halt)
        if written.write >= symbol_count:
            raise InputError(
                f"the machine writes the symbol {written.write}, but has no rules for it"
            )
        step = 1 if written.side == "R" else -1
        return Move(written.write, step, states.get(written.state_name, halt))

    moves = []
    for state_name in state_names:
        moves.append(tuple(move(state_name, symbol) for symbol in range(symbol_count)))
    return Machine(tuple(moves))


def is_notation(text: str) -> bool:
    """Whether the text is a machine in busy-beaver notation."""
    return _NOTATION.fullmatch(text.strip().upper()) is not None


def _from_notation(text: str) -> Machine:
    entries_by_state = [re.findall("...", state_text) for state_text in text.split("_")]
    symbol_count = len(entries_by_state[0])
    if any(len(entries) != symbol_count for entries in entries_by_state):
        raise InputError("every state of the machine needs one entry for each symbol")
    state_names = [chr(ord("A") + state) for state in range(len(entries_by_state))]
    rules: _Rules = {}
    for state_name, entries in zip(state_names, entries_by_state, strict=True):
        for symbol, entry in enumerate(entries):
            if entry != "---":
                rules[state_name, symbol] = _WrittenMove(int(entry[0]), entry[1], entry[2])
    return _machine(rules, state_names, symbol_count)


def _not_a_rule(line_number: int) -> InputError:
    return InputError(
        f"line {line_number}: expected a state, symbol, new symbol, L or R and new state, as in "
        "A 0 -> 1 R B"
    )


def _from_rule_lines(lines: list[Line]) -> Machine:
    """The machine with a rule on each line. It starts in the state of the first rule."""
    if not lines:
        raise _not_a_rule(1)
    rules: _Rules = {}
    largest_symbol = 0
    for number, text in lines:
        match = _RULE_LINE.fullmatch(text) if len(text) <= _LONGEST_LINE else None
        if match is None:
            raise _not_a_rule(number)
        state_name, read, write, side, next_state_name = match.groups()
        if (state_name, int(read)) in rules:
            raise InputError(
                f"line {number}: a second rule for state {state_name} and symbol {read}"
            )
        rules[state_name, int(read)] = _WrittenMove(int(write), side, next_state_name)
        largest_symbol = max(largest_symbol, int(read), int(write))
    state_names = list(dict.fromkeys(state_name for state_name, _ in rules))
    return _machine(rules, state_names, largest_symbol + 1)


def _content_lines(text: str) -> list[Line]:
    """The lines of a machine's file in upper case, without comments, empty lines or a title."""
    lines = []
    for number, line in numbered_lines(text):
        content = line.partition("#")[0].strip().upper()
        if content.strip(",;\t "):
            lines.append(Line(number, content))
    # Every rule has a digit, so a first line without one is a title or a heading.
    if len(lines) > 1 and not re.search(r"\d", lines[0].text):
        return lines[1:]
    return lines


def load_machine(source: str) -> Machine:
    """The machine that is written in busy-beaver notation, or that is in the file at this path."""
    if is_notation(source):
        return _from_notation(source.strip().upper())
    if not os.path.exists(local_path(source)):
        raise InputError("this is neither a file nor a machine written like 1RB1LB_1LA1RZ")
    lines = _content_lines(read_text(source, _MAX_FILE_BYTES))
    if len(lines) == 1 and is_notation(lines[0].text):
        return _from_notation(lines[0].text)
    return _from_rule_lines(lines)
