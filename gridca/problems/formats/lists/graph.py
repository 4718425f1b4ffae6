"""An undirected graph as `hom:` needs it, whatever it was read from."""

import contextlib
import itertools
import warnings
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gridca.problems.formats.lists.names import inline_name
from gridca.problems.formats.lists.rows import MAX_ROWS
from gridca.problems.labels import labels_keeping_values
from gridca.problems.model import MAX_LABELS
from gridca.support.errors import GridcaError, InputError, TooLargeError
from gridca.support.text import counted, first_few

Edge = tuple[str, str]

WEIGHTS_NOTE = "the weights are ignored"
_MOST_NODES_SHOWN = 6


def require_small_graph(node_count: int, edge_count: int = 0) -> None:
    if node_count > MAX_LABELS:
        raise TooLargeError(
            f"the graph has {node_count:,} nodes, which is past the limit of {MAX_LABELS}"
        )
    if edge_count > MAX_ROWS:
        raise TooLargeError(f"the graph is past the limit of {MAX_ROWS:,} edges")


@dataclass(frozen=True)
class Graph:
    """A graph, with what the user is told about how it was read."""

    nodes: tuple[str, ...]
    edges: tuple[Edge, ...]  # as they were listed, perhaps with repeats
    kind: str  # what it was read as, such as "an edge list"
    notes: tuple[str, ...] = ()  # on what was skipped or ignored
    code: str | None = None  # its graph6 or sparse6, if it came as that

    @classmethod
    def from_edges(
        cls, edges: Iterable[Edge], kind: str, notes: Iterable[str] = (), nodes: Iterable[str] = ()
    ) -> "Graph":
        """The graph with these edges, and with `nodes` even if they are on no edge."""
        listed_edges = tuple(edges)
        ends = itertools.chain.from_iterable(listed_edges)
        names = sorted({*nodes, *ends})
        require_small_graph(len(names), len(listed_edges))
        if not names:
            raise InputError("expected edges such as 0-1,1-2,2-0, but there are none")
        return cls(tuple(names), listed_edges, kind, tuple(notes))

    @property
    def labels(self) -> list[str]:
        """The problem's labels. Small numbers keep their values, so some labels may be no nodes."""
        if self.code is not None:
            return list(self.nodes)  # they are 0, 1, … already, however many they are
        return labels_keeping_values(self.nodes)

    @property
    def distinct_edges(self) -> frozenset[frozenset[str]]:
        """Each edge once, as the set of its ends. A loop has only one end."""
        return frozenset(frozenset(edge) for edge in self.edges)

    @property
    def identity(self) -> Hashable:
        """A value that is equal for two readings which give the same graph."""
        return frozenset(self.nodes), self.distinct_edges

    @property
    def inline(self) -> str:
        """The graph as it could be typed after `hom:`."""
        if self.code is not None:
            return self.code
        items = [f"{inline_name(first)}-{inline_name(second)}" for first, second in self.edges]
        return ",".join(items)

    @property
    def description(self) -> str:
        """Its kind and its size, such as "an edge list with 3 nodes, 2 edges and 1 loop"."""
        edges = self.distinct_edges
        loops = [edge for edge in edges if len(edge) == 1]
        return (
            f"{self.kind} with {counted(len(self.nodes), 'node')}, "
            f"{counted(len(edges) - len(loops), 'edge')} and {counted(len(loops), 'loop')}"
        )

    @property
    def summary(self) -> str:
        """What was read, in one line."""
        names = ", ".join(first_few(self.nodes, _MOST_NODES_SHOWN))
        return "; ".join([self.description, f"the nodes are {names}", *self.notes])


def from_networkx(
    graph: Any, kind: str, notes: Iterable[str] = (), *, advice_if_directed: str | None = None
) -> Graph:
    """The graph that a NetworkX graph holds.

    A directed graph is refused with `advice_if_directed`. Without advice, directions are ignored.
    """
    notes = list(notes)
    if graph.is_directed():
        if advice_if_directed is not None:
            raise InputError(
                "the graph is directed, but `hom:` is for undirected ones; to ignore that, "
                f"{advice_if_directed}"
            )
        notes.append("the directions are ignored")
    require_small_graph(len(graph), graph.number_of_edges())
    if any("weight" in attributes for _, _, attributes in graph.edges(data=True)):
        notes.append(WEIGHTS_NOTE)
    names = {node: str(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError(
            "two nodes of the graph have the same name as text, as 1 and '1' do; rename one"
        )
    edges = [(names[first], names[second]) for first, second in graph.edges()]
    return Graph.from_edges(edges, kind, notes, nodes=names.values())


@contextlib.contextmanager
def parsing_with_networkx(format_name: str) -> Iterator[None]:
    """Turn any failure of NetworkX in the body into a refusal, as it fails in many ways."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about attributes, which gridca does not use
            yield
    except (GridcaError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is not valid {format_name}: {str(error)[:200]}") from None
