"""The ways in which rows of names can be a graph.

A function called `from_…` is for rows whose format is known. A function called `as_…` is a reader
for a file that does not state its format: it also checks that the rows suit its reading, and raises
InputError if they do not.
"""

import itertools
import re

from gridca.problems.formats.lists.graph import (
    WEIGHTS_NOTE,
    Graph,
    from_networkx,
    parsing_with_networkx,
    require_small_graph,
)
from gridca.problems.formats.lists.graph_headings import Spreadsheet, end_columns
from gridca.problems.formats.lists.headings import count_from_zero_or_one, is_pandas_heading
from gridca.problems.formats.lists.names import (
    is_number,
    is_whole,
    plain_name,
    require_one_spelling,
)
from gridca.problems.formats.lists.rows import TextRow, names_in
from gridca.support.errors import InputError

# NetworkX's readers of adjacency lists need a mark for comments. The comments are gone, and a #
# that is left belongs to a name.
_NO_COMMENTS = "\0"
_MOST_IGNORED_COLUMNS_SHOWN = 5


def _tabbed_lines(rows: list[TextRow]) -> list[str]:
    """The rows as lines for NetworkX, with tabs between the names, which may hold spaces."""
    for row in rows:
        if any(not name or "\t" in name for name in row.entries):
            raise InputError(f"line {row.line_number}: a name is empty or has a tab")
    return ["\t".join(row.entries) for row in rows]


def from_edge_rows(rows: list[TextRow], kind: str, notes: list[str]) -> Graph:
    """The graph in which each row is an edge."""
    import networkx

    for row in rows:
        if row.width != 2:
            message = f"line {row.line_number}: expected edges of two nodes each, not {row.shown}"
            if row.width > 3:
                message += "; a name with spaces needs quotes, or tabs or commas round it"
            raise InputError(message)
    parsed = networkx.parse_edgelist(_tabbed_lines(rows), comments=None, delimiter="\t", data=False)
    return from_networkx(parsed, kind, notes)


def from_adjacency_rows(rows: list[TextRow]) -> Graph:
    """The graph in which each row is a node and then its neighbours."""
    import networkx

    parsed = networkx.parse_adjlist(_tabbed_lines(rows), comments=_NO_COMMENTS, delimiter="\t")
    return from_networkx(parsed, "an adjacency list")


def from_multiline_adjacency_rows(rows: list[TextRow]) -> Graph:
    """The graph in which a row is a node and a number, and that many rows of neighbours follow."""
    import networkx

    with parsing_with_networkx("as NetworkX's multi-line adjacency list"):
        lines = iter(_tabbed_lines(rows))
        parsed = networkx.parse_multiline_adjlist(lines, comments=_NO_COMMENTS, delimiter="\t")
    return from_networkx(parsed, "a multi-line adjacency list")


def _require_consistent_names(rows: list[TextRow]) -> None:
    """Refuse a word among numbers, such as NaN or a second heading, and a name in two spellings."""
    names = names_in(rows) - {""}
    words = [name for name in names if not is_whole(name)]
    if 0 < len(words) < len(names):
        raise InputError(
            f"some nodes are numbers, but {min(words)[:40]!r} is not; name all of them in one way"
        )
    require_one_spelling(names)


def _checked_edges(rows: list[TextRow], kind: str, notes: list[str]) -> Graph:
    graph = from_edge_rows(rows, kind, notes)
    _require_consistent_names(rows)
    return graph


def _edges_under_heading(sheet: Spreadsheet, heading: TextRow) -> Graph:
    first, second = end_columns(heading)
    edge_rows = []
    for row in sheet.body:
        fits = max(first, second) < row.width <= heading.width
        # The heading 0,1 that pandas writes is the only one that may also be an edge.
        repeats_heading = row.entries == heading.entries and row.entries != ("0", "1")
        if not fits or repeats_heading:
            raise InputError(
                f"line {row.line_number}: expected edges under the heading {heading.shown}, not "
                f"{row.shown}"
            )
        edge_rows.append(TextRow(row.line_number, (row.entries[first], row.entries[second])))

    ignored_columns = [
        name[:20] or "the index"
        for column, name in enumerate(heading.entries)
        if column not in (first, second)
    ]
    notes = sheet.notes
    if ignored_columns:
        notes.append(f"ignored: {', '.join(ignored_columns[:_MOST_IGNORED_COLUMNS_SHOWN])}")
    return _checked_edges(edge_rows, "a table of edges", notes)


def as_edges(sheet: Spreadsheet) -> Graph:
    """The graph in which each row is an edge. A heading may name further columns."""
    if sheet.heading is not None:
        return _edges_under_heading(sheet, sheet.heading)
    return _checked_edges(sheet.body, "an edge list", sheet.notes)


def as_weighted(sheet: Spreadsheet) -> Graph:
    """The graph in which each row is an edge, and perhaps its weight."""
    edge_rows = []
    for row in sheet.body:
        has_weight = row.width == 3 and is_number(row.entries[2])
        if row.width != 2 and not has_weight:
            raise InputError(
                f"line {row.line_number}: expected an edge and its weight, not {row.shown}"
            )
        edge_rows.append(TextRow(row.line_number, row.entries[:2]))
    return _checked_edges(edge_rows, "an edge list with weights", [*sheet.notes, WEIGHTS_NOTE])


def as_numbered(sheet: Spreadsheet) -> Graph:
    """The graph in which each row is its own number, counted from 0 or 1, and then an edge."""
    if not count_from_zero_or_one([row.entries[0] for row in sheet.body]):
        raise InputError("the first column does not count the rows")
    edge_rows = [TextRow(row.line_number, row.entries[1:]) for row in sheet.body]
    return _checked_edges(edge_rows, "numbered edges", sheet.notes)


def as_adjacency(sheet: Spreadsheet) -> Graph:
    """The graph in which each row is a node and then its neighbours."""
    nodes = {row.entries[0] for row in sheet.body}
    if len(nodes) < len(sheet.body):
        raise InputError("a node has two lines, so it is no adjacency list")
    for row in sheet.body:
        neighbours = row.entries[1:]
        if len(set(neighbours)) < len(neighbours):
            raise InputError(f"line {row.line_number} lists a neighbour twice")
    _require_consistent_names(sheet.body)
    return from_adjacency_rows(sheet.body)


def as_counted(sheet: Spreadsheet) -> Graph:
    """The graph whose first row counts its nodes and edges, as nauty's `listg -e` writes it.

    The ends of the edges follow in pairs, with any number of pairs on a line.
    """
    entries = list(itertools.chain.from_iterable(row.entries for row in sheet.body))
    starts_with_pair = bool(sheet.body) and sheet.body[0].width == 2
    if not starts_with_pair or not all(re.fullmatch(r"\d{1,6}", entry) for entry in entries):
        raise InputError("expected the numbers of nodes and edges, and then the edges")
    node_count, edge_count, *ends = map(int, entries)

    # The nodes count from 0, unless an edge shows that they go up to their number.
    first_node = 1 if node_count in ends else 0
    nodes = range(first_node, first_node + node_count)
    if not ends or len(ends) != 2 * edge_count or not all(end in nodes for end in ends):
        raise InputError(
            f"the first line announces {node_count} nodes and {edge_count} edges, but others follow"
        )
    require_small_graph(node_count)
    end_names = [str(end) for end in ends]
    edges = zip(end_names[::2], end_names[1::2], strict=True)
    kind = "an edge list under the counts of its nodes and edges"
    return Graph.from_edges(edges, kind, nodes=map(str, nodes))


# The entries of an adjacency matrix, row by row.
_Matrix = list[tuple[str, ...]]


def _nodes_and_matrix(sheet: Spreadsheet) -> tuple[list[str], _Matrix]:
    """The names of the nodes, and the rows without any names above them or to their left."""
    rows = [row.entries for row in sheet.body]
    if sheet.heading is not None:
        nodes = [name for name in sheet.heading.entries if name]
        first_column = [row[0] for row in rows]
        if first_column == nodes and all(len(row) == len(nodes) + 1 for row in rows):
            return nodes, [row[1:] for row in rows]
        return nodes, rows
    # A heading 0, 1, … passes for data, but then there is one row too many for a square.
    if rows and len(rows) == len(rows[0]) + 1 and is_pandas_heading(rows[0]):
        return list(rows[0]), rows[1:]
    return [str(number) for number in range(len(rows))], rows


def _is_symmetric_matrix(matrix: _Matrix, size: int) -> bool:
    """Whether it is a symmetric square of numbers with this many rows."""
    if len(matrix) != size:
        return False
    for row in matrix:
        if len(row) != size or not all(map(is_number, row)):
            return False
    transposed = list(zip(*matrix, strict=True))
    return matrix == transposed


def as_matrix(sheet: Spreadsheet) -> Graph:
    """The graph whose adjacency matrix the rows are. Any number but 0 is an edge."""
    nodes, matrix = _nodes_and_matrix(sheet)
    has_repeated_node = len(set(nodes)) < len(nodes)
    if has_repeated_node or not _is_symmetric_matrix(matrix, len(nodes)):
        raise InputError("it is no symmetric matrix of numbers")
    edges = []
    for row, column in itertools.combinations_with_replacement(range(len(nodes)), 2):
        if plain_name(matrix[row][column]) != "0":
            edges.append((nodes[row], nodes[column]))
    return Graph.from_edges(edges, "an adjacency matrix", sheet.notes, nodes)
