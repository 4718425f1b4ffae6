"""A graph as `hom:` needs it, whatever it was read from."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gridca.problems.formats.lists.readings import MAX_ROWS
from gridca.problems.model import MAX_LABELS
from gridca.support.errors import InputError, TooLargeError
from gridca.support.text import counted, first_few

Edge = tuple[str, str]

_SMALL_NUMBER = re.compile("0|[1-9][0-9]{0,2}")
_MOST_SHOWN = 6


def require_small(nodes: int, edges: int = 0) -> None:
    if nodes > MAX_LABELS:
        raise TooLargeError(
            f"the graph has {nodes:,} nodes, which is past the limit of {MAX_LABELS}"
        )
    if edges > MAX_ROWS:
        raise TooLargeError(f"the graph is past the limit of {MAX_ROWS:,} edges")


@dataclass(frozen=True)
class Graph:
    """`kind` and `notes` tell the user how it was read. `code` is its graph6 or sparse6, if it came as that."""

    nodes: tuple[str, ...]
    edges: tuple[Edge, ...]
    kind: str
    notes: tuple[str, ...] = ()
    code: str | None = None

    @classmethod
    def of(
        cls, edges: Iterable[Edge], kind: str, notes: Iterable[str] = (), nodes: Iterable[str] = ()
    ) -> "Graph":
        """`nodes` may add those that are on no edge."""
        listed = tuple(edges)
        names = sorted({*nodes, *itertools.chain.from_iterable(listed)})
        require_small(len(names), len(listed))
        if not names:
            raise InputError("expected edges such as 0-1,1-2,2-0, but there are none")
        return cls(tuple(names), listed, kind, tuple(notes))

    @property
    def labels(self) -> list[str]:
        """The problem's labels. Small numbers keep their values, so some labels may be no nodes."""
        if self.code is None and all(map(_SMALL_NUMBER.fullmatch, self.nodes)):
            return [str(number) for number in range(max(map(int, self.nodes)) + 1)]
        return list(self.nodes)

    @property
    def content(self) -> tuple[frozenset[str], frozenset[frozenset[str]]]:
        """Equal for two readings that give the same graph."""
        return frozenset(self.nodes), frozenset(map(frozenset, self.edges))

    @property
    def inline(self) -> str:
        """The graph as it could be typed after `hom:`."""
        return self.code or ",".join("-".join(map(inline_name, edge)) for edge in self.edges)

    @property
    def size(self) -> str:
        edges = self.content[1]
        loops = sum(len(edge) == 1 for edge in edges)
        return f"{counted(len(self.nodes), 'node')}, {counted(len(edges) - loops, 'edge')} and {counted(loops, 'loop')}"

    @property
    def summary(self) -> str:
        """What was read, in one line."""
        names = first_few(self.nodes, _MOST_SHOWN)
        return "; ".join(
            [f"{self.kind} with {self.size}", f"the nodes are {', '.join(names)}", *self.notes]
        )


def inline_name(name: str) -> str:
    """In quotes, if it has a character that gridca's own form would take for something else."""
    return f'"{name}"' if re.search(r"[\s,;()\[\]{}\u2013\u2014-]", name) else name


def from_networkx(
    graph: Any, kind: str, undirected: str | None, notes: Iterable[str] = ()
) -> Graph:
    """`undirected` tells the user how to do without directions, or is None if they have chosen to."""
    notes = list(notes)
    if graph.is_directed():
        if undirected is not None:
            raise InputError(
                f"the graph is directed, but `hom:` is for undirected ones; to ignore that, {undirected}"
            )
        notes.append("the directions are ignored")
    require_small(len(graph), graph.number_of_edges())
    if any("weight" in attributes for _, _, attributes in graph.edges(data=True)):
        notes.append("the weights are ignored")
    names = {node: str(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError(
            "two nodes of the graph have the same name as text, as 1 and '1' do; rename one"
        )
    return Graph.of(((names[a], names[b]) for a, b in graph.edges()), kind, notes, names.values())
