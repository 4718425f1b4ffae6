"""From whatever names a problem to the problem."""

import functools
import logging
import os
import re
import shlex
import sys
from typing import Any, Protocol

from gridca.problems import catalogue, families
from gridca.problems.formats.line_formats import is_line_format, parse_lines
from gridca.problems.formats.lists.graph import Graph, from_networkx
from gridca.problems.formats.lists.sources import read_named_list
from gridca.problems.formats.lists.wang_tiles import Tiles
from gridca.problems.formats.round_eliminator import is_round_eliminator, parse_round_eliminator
from gridca.problems.formats.toml_format import located, parse_toml
from gridca.problems.machines import load_machine
from gridca.problems.model import Problem
from gridca.support.allowance import TRUSTED, Allowance
from gridca.support.errors import InputError, TooCostlyError
from gridca.support.files.paths import PathLike, local_path, say_once
from gridca.support.files.reading import name_of_file, read_text
from gridca.support.files.records import blaming

MAX_FILE_BYTES = 4_000_000
# gridca names a set of tiles so, even where a user who typed that would be asked what it means.
_TILES_IN_LETTERS = re.compile(r"^wang:(?=\w{4}(,\w{4})*$)")


class NetworkxGraph(Protocol):
    """A graph of NetworkX, which stands for the homomorphisms to it."""

    def is_multigraph(self) -> bool: ...


ProblemLike = Problem | PathLike | NetworkxGraph


def _generous() -> Allowance:
    return Allowance(TRUSTED, "state it with fewer or smaller rules")


def is_graph(source: object) -> bool:
    networkx = sys.modules.get("networkx")  # whoever has a graph has imported it
    return networkx is not None and isinstance(source, networkx.Graph)


def _text_for(listed: Graph | Tiles, d: int | None, title: str | None) -> str:
    if isinstance(listed, Graph):
        return str(
            catalogue.entry_text("hom:", d, title, functools.partial(families.homomorphism, listed))
        )
    return str(
        catalogue.entry_text("wang:", d, title, functools.partial(families.wang_tiles, listed))
    )


def catalogue_text(source: str, d: int | None) -> str | None:
    """The problem file for a name, or None if the catalogue has no such name. It says what it read of a list."""
    named = read_named_list(source, MAX_FILE_BYTES)
    if named is None:
        return catalogue.entry_text(source, d)
    # What was just typed is news only on the command line, where the level INFO is shown.
    level = logging.INFO if named.title is None else logging.WARNING
    say_once(
        level,
        f"{source if len(source) <= 200 else source[:200] + '…'} is read as {named.listed.summary}",
    )
    return _text_for(named.listed, d, named.title)


def _read_graph(source: Any, d: int | None) -> Problem:
    graph = from_networkx(source, "a NetworkX graph", "give its `to_undirected()`")
    say_once(logging.INFO, f"the problem is read as {graph.summary}")
    name = str(source.name or "graph")
    return parse_toml(_text_for(graph, d, name), name, d, _generous())


def _read(source: PathLike, d: int | None, allowance: Allowance) -> Problem:
    if isinstance(source, str):
        with located(source[:80]):
            if source.lower().startswith("turing:"):
                from gridca.problems.turing_problem import halting_problem

                return halting_problem(load_machine(source[7:]))
            if (text := catalogue_text(source, d)) is not None:
                return parse_toml(text, source, d, _generous())
        if not os.path.exists(local_path(source)):
            close = catalogue.suggestions(source)
            hint = f"Did you mean {' or '.join(close)}? " if close else ""
            known = ", ".join(entry.example for entry in catalogue.ENTRIES)
            raise InputError(
                f"unknown problem {source[:200]!r}: it is neither in the catalogue nor a file. "
                f"{hint}The catalogue has {known}"
            )
    text, name = read_text(source, MAX_FILE_BYTES, gzipped=True), name_of_file(source)
    with blaming(source):
        allowance.spend(1_500 * text.count("\n"))
        if str(source).lower().endswith((".re", ".re.gz")) or is_round_eliminator(text):
            return parse_round_eliminator(text, name, d, allowance)
        return (
            parse_lines(text, name, allowance)
            if is_line_format(text)
            else parse_toml(text, name, d, allowance)
        )


def load_problem(source: ProblemLike, d: int | None = None) -> Problem:
    """A problem from a catalogue name, a file or a NetworkX graph. `d` is the dimension, if that is left open."""
    return load_within(source, d, _generous())


def load_within(source: ProblemLike, d: int | None, allowance: Allowance) -> Problem:
    """`load_problem`, with this allowance for reading a file."""
    if isinstance(source, Problem):
        problem = source
    elif isinstance(source, str | os.PathLike):
        problem = _read(source, d, allowance)
    elif is_graph(source):
        problem = _read_graph(source, d)
    else:
        raise InputError(
            f"a problem is a name, a path, a Problem or a NetworkX graph, not {type(source).__name__}"
        )
    if d not in (None, problem.d):
        raise InputError(
            f"{problem.name} has dimension {problem.d}, but dimension {d} was asked for"
        )
    return problem


def spelling(source: ProblemLike, d: int) -> str | None:
    """The problem as a command line names it, if one can."""
    if not isinstance(source, str | os.PathLike):
        return None
    return shlex.quote(str(source)) + ("" if d == 2 else f" -d {d}")


@functools.lru_cache(maxsize=32)
def entry(name: str, d: int) -> Problem:
    """A small entry of the catalogue that gridca itself names."""
    return load_problem(name, d)


def is_entry(problem: Problem, name: str) -> bool:
    """Whether the problem has the rules of this entry of the catalogue, whatever its own name."""
    return problem.digest == entry(name, problem.d).digest


def borrows_name(problem: Problem, allowance: Allowance) -> bool:
    """Whether the problem has a name of the catalogue, but not the rules of that entry."""
    if problem.name.strip().lower().startswith("turing:"):
        return not hasattr(problem, "machine")
    allowance.spend(2_000 * len(problem.name))
    try:
        text = catalogue.entry_text(_TILES_IN_LETTERS.sub("wang:letters:", problem.name), problem.d)
        return text is not None and not parse_toml(text, "", problem.d, allowance).same_rules(
            problem
        )
    except TooCostlyError:
        raise
    except InputError:
        return True
