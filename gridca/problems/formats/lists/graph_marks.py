"""Graphs in lines of names that bear a mark of their format, and so have only one reading.

The marks are the date that NetworkX writes above an adjacency list, the attributes with which it
ends each line of an edge list, and the colon in `1: 2 3`. A file of graph6 counts as marked too.
"""

import re

from gridca.problems.formats.lists.columns import column_rows, has_attributes
from gridca.problems.formats.lists.content import Content
from gridca.problems.formats.lists.graph import Graph
from gridca.problems.formats.lists.graph_formats import graph_in_code
from gridca.problems.formats.lists.graph_rows import (
    from_adjacency_rows,
    from_edge_rows,
    from_multiline_adjacency_rows,
)
from gridca.problems.formats.lists.names import plain_name
from gridca.problems.formats.lists.readings import AmbiguousError, Source
from gridca.problems.formats.lists.rows import TextRow
from gridca.problems.formats.locations import Line

_NAUTY_TITLE = re.compile(r"Graph \d+, order \d+\.")
_NODE_AND_COLON = re.compile(r"""(?P<node>"[^"]*"|[^\s:,;{]+)\s*:(?P<rest>.*)""")
_NEIGHBOUR = re.compile(r'"[^"]*"|[^\s,;\[\]]+')


def has_nauty_title(lines: list[Line]) -> bool:
    """Whether the first line is the title that nauty's `listg` writes."""
    return bool(lines) and _NAUTY_TITLE.fullmatch(lines[0].text) is not None


def _row_with_colon(line: Line) -> TextRow | None:
    """The node and its neighbours in a line such as `1: 2 3`, or None for any other line."""
    match = _NODE_AND_COLON.fullmatch(line.text.strip())
    if match is None:
        return None
    node, rest = match.groups()
    # A colon may also be part of a name, as in the edge `a:1 a:2`.
    colon_ends_name = node.isdecimal() or re.match(r"[\s;]|$", rest)
    if ":" in rest or not colon_ends_name:
        return None
    names = [node, *_NEIGHBOUR.findall(rest)]
    return TextRow(line.number, tuple(plain_name(name.strip('"')) for name in names))


def _from_lines_with_colons(lines: list[Line]) -> Graph | None:
    """The graph in lines such as `1: 2 3`, or None. The first line may give the graph's size."""
    if lines and (lines[0].text.isdecimal() or has_nauty_title(lines)):
        lines = lines[1:]
    rows = []
    for line in lines:
        row = _row_with_colon(line)
        if row is None:
            return None
        rows.append(row)
    return from_adjacency_rows(rows) if rows else None


def _from_networkx_adjacency_list(lines: list[Line], source: Source) -> Graph:
    """The graph in either of NetworkX's two kinds of adjacency list.

    The multi-line kind follows each node with its number of neighbours, and then has a line with
    attributes for each of them. So without edges it has no attributes, and each line ends in 0.
    """
    rows = column_rows(lines)
    if any(has_attributes(line) for line in lines):
        return from_multiline_adjacency_rows(rows)
    if any(row.entries[1:] != ("0",) for row in rows):
        return from_adjacency_rows(rows)
    if any(row.entries[0] == "0" for row in rows):
        raise AmbiguousError(
            "it is ambiguous. It could be read as an adjacency list in which every node is joined "
            f"to 0, for which write {source.choosing('adjlist')}; or as a multi-line one of a "
            "graph without edges"
        )
    return from_multiline_adjacency_rows(rows)


def _from_networkx_edge_list(lines: list[Line]) -> Graph:
    notes = []
    if any("{}" not in line.text for line in lines):
        notes.append("the weights and other attributes are ignored")
    return from_edge_rows(column_rows(lines), "an edge list", notes)


def graph_by_marks(content: Content, source: Source) -> Graph | None:
    """The graph in a file that bears the marks of its format, or None for any other file."""
    lines = content.lines
    has_networkx_date = any(comment.startswith("GMT ") for comment in content.comments)
    if has_networkx_date:
        return _from_networkx_adjacency_list(lines, source)
    graph = graph_in_code(lines)
    if graph is not None:
        return graph
    if lines and all(has_attributes(line) for line in lines):
        return _from_networkx_edge_list(lines)
    return _from_lines_with_colons(lines)
