"""The readings of a graph's file that is only rows of names. Each raises InputError if the rows do not suit it."""

import itertools
import re
from typing import NamedTuple

from gridca.problems.formats.lists.graph import Graph, require_small
from gridca.problems.formats.lists.graph_formats import from_adjacency_rows, from_edge_rows
from gridca.problems.formats.lists.readings import (
    Row,
    Source,
    are_column_numbers,
    heading_notes,
    is_number,
    is_pandas_heading,
    is_whole,
    names_in,
    plain_name,
    require_one_spelling,
    shown,
    stem_of,
)
from gridca.support.errors import InputError

# The usual names of an edge's two columns. The first two are taken for a heading even if a node has such a name.
_ENDS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("start", "end"),
    ("tail", "head"),
    ("node", "node"),
    ("node", "neighbour"),
    ("node", "neighbor"),
    ("node_a", "node_b"),
    ("first", "second"),
]
_LETTERS = [("u", "v"), ("x", "y"), ("i", "j")]
_INDEX = ("", "index", "unnamed: 0", "id", "#")
_WEIGHTS = ("weight", "w", "cost", "length", "capacity", "value", "label", "type", "key")


class Spreadsheet(NamedTuple):
    """The rows of data, and the heading above them if there is one."""

    heading: Row | None
    body: list[Row]
    titles: int = 0

    @property
    def notes(self) -> list[str]:
        return heading_notes(self.titles, self.heading)


def _named_ends(cells: tuple[str, ...], pairs: list[tuple[str, str]]) -> tuple[int, int] | None:
    names = [cell.lower() for cell in cells]
    for a, b in pairs:
        columns = [column for column, name in enumerate(names) if name in (a, b)]
        if a in names and b in names and len(columns) == 2:
            return columns[0], columns[1]
    return None


def _is_heading(first: Row, rest: list[Row], source: Source) -> bool:
    """For a first row that is not above mere numbers. A name that recurs below is a node."""
    below = names_in(rest)
    if _named_ends(first.cells, _ENDS[:2]) or (first.cells[0] == "" and rest):
        return True
    if (
        is_pandas_heading(first.cells)
        and rest
        and not any(is_number(cell) for row in rest for cell in row.cells[:2])
    ):
        return True
    if below.intersection(first.cells) or not rest or any(map(is_number, first.cells)):
        return False
    if stem_of(first.cells[0]) in set(map(stem_of, below)) - {None}:  # v1,v2 above v3,v4
        return False
    ends = tuple(cell for cell in first.cells if cell.lower() not in _WEIGHTS) or first.cells
    if _named_ends(first.cells, _ENDS) or are_column_numbers(ends):
        return True
    are_letters = all(len(name.rstrip("'#")) == 1 for name in (*first.cells, *below))
    if first.cells[0] == first.cells[1] or (are_letters and not _named_ends(first.cells, _LETTERS)):
        return False
    if _named_ends(first.cells, _LETTERS) and not are_letters:
        return True
    raise source.ambiguity(
        {
            "heading": f"a table under the heading {shown(first)}",
            "no-heading": "a list in which that is an edge too",
        }
    )


def split_spreadsheet(rows: list[Row], source: Source) -> Spreadsheet:
    """Tell the titles and the heading from the data."""
    if "no-heading" in source.choices or not rows:
        return Spreadsheet(None, rows)
    if "heading" in source.choices:
        return Spreadsheet(rows[0], rows[1:])
    for titles, row in enumerate(rows[:10]):
        is_below_titles = all(len(title.cells) != len(row.cells) for title in rows[:titles])
        if is_below_titles and titles and (_named_ends(row.cells, _ENDS[:2]) or row.cells[0] == ""):
            return Spreadsheet(row, rows[titles + 1 :], titles)

    def is_words(row: Row) -> bool:
        """A title may mention a number, but a row as wide as the data must have none."""
        words = [not is_number(cell) for cell in row.cells]
        return all(words) or (
            len(row.cells) != len(rows[-1].cells) and words[0] and len(rows[-1].cells) > 1
        )

    above = list(itertools.takewhile(is_words, rows))
    body = rows[len(above) :]
    if above and body and all(map(is_whole, {cell for row in body for cell in row.cells[:2]})):
        has_heading = len(above[-1].cells) == max(len(row.cells) for row in body)
        return Spreadsheet(above[-1] if has_heading else None, body, len(above) - has_heading)
    # NetworkX writes no heading, and a table's is as wide as its rows.
    is_networkxs = ".edgelist" in source.place.lower() and not _named_ends(rows[0].cells, _ENDS[:2])
    may_have_heading = not is_networkxs and all(
        2 <= len(row.cells) <= len(rows[0].cells) for row in rows
    )
    return (
        Spreadsheet(rows[0], rows[1:])
        if may_have_heading and _is_heading(rows[0], rows[1:], source)
        else Spreadsheet(None, rows)
    )


def _require_one_kind(rows: list[Row]) -> None:
    """A stray word among numbers is a mistake, such as NaN or a second heading."""
    names = names_in(rows)
    words = sorted(name for name in names if name and not is_whole(name))
    if 0 < len(words) < len(names - {""}):
        raise InputError(
            f"some nodes are numbers, but {words[0][:40]!r} is not; name all of them in one way"
        )
    require_one_spelling(names)


def _edges(rows: list[Row], kind: str, notes: list[str]) -> Graph:
    graph = from_edge_rows(rows, kind, notes)
    _require_one_kind(rows)
    return graph


def _end_columns(heading: Row) -> tuple[int, int]:
    if named := _named_ends(heading.cells, _ENDS + _LETTERS):
        return named
    if is_pandas_heading(heading.cells) and len(heading.cells) <= 3:  # a third column is the weight
        return 0, 1
    others = [i for i, cell in enumerate(heading.cells) if cell.lower() not in (*_INDEX, *_WEIGHTS)]
    if len(heading.cells) > 2 and len(others) != 2:
        raise InputError(
            f"line {heading.line}: name the two columns of nodes source and target, not {shown(heading)}"
        )
    return (others[0], others[1]) if len(heading.cells) > 2 else (0, 1)


def as_edges(table: Spreadsheet) -> Graph:
    """Each row is an edge. A heading may name further columns."""
    heading, rows, notes = table.heading, table.body, table.notes
    if heading is None:
        return _edges(rows, "an edge list", notes)
    ends = _end_columns(heading)
    for row in rows:
        if not max(ends) < len(row.cells) <= len(heading.cells) or row.cells == heading.cells != (
            "0",
            "1",
        ):
            raise InputError(
                f"line {row.line}: expected edges under the heading {shown(heading)}, not {shown(row)}"
            )
    if spare := [cell[:20] or "the index" for i, cell in enumerate(heading.cells) if i not in ends]:
        notes.append(f"ignored: {', '.join(spare[:5])}")
    return _edges(
        [Row(row.line, (row.cells[ends[0]], row.cells[ends[1]])) for row in rows],
        "a table of edges",
        notes,
    )


def as_weighted(table: Spreadsheet) -> Graph:
    """Each row is an edge, and perhaps its weight."""
    for row in table.body:
        if len(row.cells) not in (2, 3) or not all(map(is_number, row.cells[2:])):
            raise InputError(f"line {row.line}: expected an edge and its weight, not {shown(row)}")
    rows = [Row(row.line, row.cells[:2]) for row in table.body]
    return _edges(rows, "an edge list with weights", [*table.notes, "the weights are ignored"])


def as_numbered(table: Spreadsheet) -> Graph:
    """Each row is its own number, counted from 0 or 1, and an edge."""
    numbers = [row.cells[0] for row in table.body]
    if not any(numbers == [str(first + i) for i in range(len(numbers))] for first in (0, 1)):
        raise InputError("the first column does not count the rows")
    return _edges(
        [Row(row.line, row.cells[1:]) for row in table.body], "numbered edges", table.notes
    )


def as_adjacency(table: Spreadsheet) -> Graph:
    """Each row is a node and its neighbours."""
    if len({row.cells[0] for row in table.body}) < len(table.body):
        raise InputError("a node has two lines, so it is no adjacency list")
    if twice := next(
        (row for row in table.body if len(set(row.cells[1:])) < len(row.cells[1:])), None
    ):
        raise InputError(f"line {twice.line} lists a neighbour twice")
    _require_one_kind(table.body)
    return from_adjacency_rows(table.body)


def as_counted(table: Spreadsheet) -> Graph:
    """The first row has the numbers of nodes and edges, as nauty's `listg -e` writes. Then come pairs of nodes."""
    cells = [cell for row in table.body for cell in row.cells]
    if (
        not table.body
        or len(table.body[0].cells) != 2
        or not all(re.fullmatch(r"\d{1,6}", cell) for cell in cells)
    ):
        raise InputError("expected the numbers of nodes and edges, and then the edges")
    count, stated, *ends = map(int, cells)
    first = int(count in ends)  # the nodes count from 0 or from 1
    if len(ends) != 2 * stated or not all(first <= end < first + count for end in ends) or not ends:
        raise InputError(
            f"the first line announces {count} nodes and {stated} edges, but others follow"
        )
    require_small(count)
    edges = [(str(a), str(b)) for a, b in zip(ends[::2], ends[1::2], strict=True)]
    nodes = map(str, range(first, first + count))
    return Graph.of(edges, "an edge list under the counts of its nodes and edges", nodes=nodes)


def as_matrix(table: Spreadsheet) -> Graph:
    """A symmetric square of numbers, perhaps with the nodes' names above it and to its left. 0 is no edge."""
    rows = [row.cells for row in table.body]
    names = [str(number) for number in range(len(rows))]
    if (
        table.heading is None
        and rows
        and len(rows) == len(rows[0]) + 1
        and is_pandas_heading(rows[0])
    ):
        names, rows = list(rows[0]), rows[1:]
    if table.heading is not None:
        names = [cell for cell in table.heading.cells if cell]
        if [row[0] for row in rows] == names and all(len(row) == len(names) + 1 for row in rows):
            rows = [row[1:] for row in rows]
    size = len(names)
    is_square = len(rows) == size == len(set(names)) and all(len(row) == size for row in rows)
    if (
        not is_square
        or not all(is_number(cell) for row in rows for cell in row)
        or rows != list(zip(*rows, strict=True))
    ):
        raise InputError("it is no symmetric matrix of numbers")
    edges = [
        (names[i], names[j])
        for i in range(size)
        for j in range(i, size)
        if plain_name(rows[i][j]) != "0"
    ]
    return Graph.of(edges, "an adjacency matrix", table.notes, names)
