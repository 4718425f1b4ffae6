"""From whatever names a problem to the problem."""

import os
from pathlib import Path

from gridca.problems import catalogue
from gridca.problems.line_formats import is_line_format, parse_lines
from gridca.problems.model import Problem
from gridca.problems.toml_format import located, parse_toml
from gridca.support.errors import InputError
from gridca.support.files import PathLike, read_text

MAX_FILE_BYTES = 4_000_000

ProblemLike = Problem | PathLike


def _read(source: PathLike, d: int | None) -> Problem:
    if isinstance(source, str):
        with located(source[:80]):
            if source.lower().startswith("turing:"):
                from gridca.problems.halting_problem import halting_problem
                from gridca.problems.machines import load_machine

                return halting_problem(load_machine(source[7:]))
            if (text := catalogue.entry_text(source, d)) is not None:
                return parse_toml(text, source, d)
        if not os.path.exists(os.path.expanduser(source)):
            close = catalogue.suggestions(source)
            hint = f"Did you mean {' or '.join(close)}? " if close else ""
            known = ", ".join(entry.example for entry in catalogue.ENTRIES)
            raise InputError(
                f"unknown problem {source[:200]!r}: it is neither in the catalogue nor a file. "
                f"{hint}The catalogue has {known}"
            )
    text, name = read_text(source, MAX_FILE_BYTES), Path(source).stem
    with located(str(source)):
        return parse_lines(text, name) if is_line_format(text) else parse_toml(text, name, d)


def load_problem(source: ProblemLike, d: int | None = None) -> Problem:
    """A problem from a catalogue name or a file. `d` is the dimension, where the source leaves it open."""
    if not isinstance(source, Problem | str | os.PathLike):
        raise InputError(f"a problem is a name, a path or a Problem, not {type(source).__name__}")
    problem = source if isinstance(source, Problem) else _read(source, d)
    if d not in (None, problem.d):
        raise InputError(f"{problem.name} has dimension {problem.d}, but dimension {d} was asked for")
    return problem
