"""Reading the graph that follows `hom:`, typed there or in a file."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from gridca.problems.formats.lists import graph_formats, graph_rows
from gridca.problems.formats.lists.columns import Content, column_rows, content_of
from gridca.problems.formats.lists.grammar import list_rows
from gridca.problems.formats.lists.graph import Graph
from gridca.problems.formats.lists.graph_rows import Spreadsheet, split_spreadsheet
from gridca.problems.formats.lists.readings import (
    Row,
    Source,
    attempt,
    is_number,
    names_in,
    pandas_note,
    require_one_spelling,
    shown,
)
from gridca.support.errors import InputError

# The readings of rows of names, by the choice that takes each.
_READINGS: dict[str, Callable[[Spreadsheet], Graph]] = {
    "edgelist": graph_rows.as_edges,
    "weighted": graph_rows.as_weighted,
    "numbered": graph_rows.as_numbered,
    "adjlist": graph_rows.as_adjacency,
    "counts": graph_rows.as_counted,
    "matrix": graph_rows.as_matrix,
}
CHOICES = (*_READINGS, "list", "heading", "no-heading", "undirected")
# If a file has several readings, its suffix may say which is meant.
_BY_SUFFIX = {".edgelist": ("edgelist", "weighted"), ".adjlist": ("adjlist",)}
_SHORT_EDGE = re.compile(r"(\d+|\w'*) ?(-+|[ \u2013\u2014]) ?(\d+|\w'*)")
_LOOSE_MARK = re.compile(r"[\[\]{}]|^[^(]*\)$|^\([^)]*$|^(-+|[\u2013\u2014]|<?-+>)$")
_DASH_BETWEEN_QUOTES = re.compile(r"""\w["'] ?(--?|[\u2013\u2014]) ?["']\w""")


def _listed_edges(rows: list[Row], source: Source, has_lines: bool) -> list[Row]:
    edges = []
    for row in rows:
        has_weight = len(row.cells) == 3 and is_number(row.cells[2])
        if len(row.cells) != 2 and not (has_weight and "weighted" in source.choices):
            where = f"line {row.line}: " if has_lines else ""
            hint = (
                f"; if the third entries are weights, write {source.choosing('weighted')}"
                if has_weight
                else ""
            )
            raise InputError(f"{where}expected edges such as 0-1,1-2,2-0, not {shown(row)}{hint}")
        edges.append(Row(row.line, row.cells[:2]))
    return edges


def inline_graph(source: Source) -> Graph:
    """From gridca's own form, graph6 or sparse6."""
    content = content_of(source.place, 2)
    coded = graph_formats.by_codes(content.lines)
    if coded is not None:
        return coded
    if len(content.lines) > 1 or content.remarks:  # as if a file had been pasted
        return _as_list(content, source)
    rows = _listed_edges(list_rows(content.text, 2), source, has_lines="\n" in source.place)
    require_one_spelling(names_in(rows))
    return Graph.of(((row.cells[0], row.cells[1]) for row in rows), "a list")


def _as_list(content: Content, source: Source) -> Graph:
    rows = _listed_edges(list_rows(content.text, 2), source, has_lines=True)
    # A heading has no brackets or dashes.
    starts_with_item = (
        bool(rows) and re.search(r"[(\[{\u2013\u2014-]", content.lines[0].text) is not None
    )
    is_headless = (
        starts_with_item
        and "heading" not in source.choices
        and rows[0].cells != ("source", "target")
    )
    table = Spreadsheet(None, rows) if is_headless else split_spreadsheet(rows, source)
    return replace(graph_rows.as_edges(table), kind="a list")


def _is_plainly_a_list(rows: list[Row], text: str) -> bool:
    """Whether its cells are short edges such as `0-1`, or its brackets and dashes are no parts of names."""
    cells = names_in(rows[1:] or rows)  # the first row may be a heading
    if all(len(row.cells) == 1 for row in rows) or all(map(_SHORT_EDGE.fullmatch, cells)):
        return True
    return any(map(_LOOSE_MARK.search, cells)) or _DASH_BETWEEN_QUOTES.search(text) is not None


def _possible_readings(table: Spreadsheet, content: Content) -> list[str]:
    """Those that the rows' shape allows. Most files have two names on every line, and no other reading."""
    widths = {len(row.cells) for row in table.body}
    if graph_formats.has_nautys_title(content):
        return ["counts"]
    if table.heading is not None:
        # Two columns are a matrix only as pandas writes that of one node, with an index that has no name.
        may_be_matrix = len(table.heading.cells) > 2 or table.heading.cells[0] == ""
        return ["edgelist", "matrix"] if may_be_matrix else ["edgelist"]
    if widths <= {2}:
        return ["edgelist", "counts"]
    # NetworkX writes a weight as 1.0, and never the name of a node.
    has_fractions = re.search(r"\d\.\d", content.text) is not None
    return [
        choice for choice in _READINGS if not (has_fractions and choice in ("adjlist", "numbered"))
    ]


def _readings(content: Content, source: Source) -> dict[str, Graph]:
    """Each reading that the file has, by the choice that takes it."""
    chosen = [choice for choice in _READINGS if choice in source.choices]
    if len(chosen) > 1:
        raise InputError(f"choose one of {' and '.join(chosen)}")
    as_list = {"list": partial(_as_list, content, source)}
    is_bracketed = content.text.lstrip().startswith(("[", "{"))
    if "list" in source.choices or is_bracketed:
        return attempt(as_list)
    rows = column_rows(content.lines)
    if _is_plainly_a_list(rows, content.text) and chosen in ([], ["weighted"]):
        return attempt(as_list)
    is_adjacency = chosen == ["adjlist"] or (not chosen and ".adjlist" in _suffixes(source))
    table = (
        Spreadsheet(None, rows)
        if is_adjacency and "heading" not in source.choices
        else split_spreadsheet(rows, source)
    )
    readers = {
        choice: partial(_READINGS[choice], table)
        for choice in chosen or _possible_readings(table, content)
    }
    if chosen:
        return attempt(readers)
    if (
        table.heading is not None
    ):  # the list is only a last resort, as in `source,target` above `(0, 1)`
        with contextlib.suppress(InputError):
            return attempt(readers)
    found = attempt(readers | as_list)
    if "list" not in found or len(found) == 1:
        return found
    # The items of a list may have any number to a line, so they could pass for the cells of any table. Only two
    # kinds of table are written so: two columns over several lines, and NetworkX's tuples between spaces.
    has_tuples = re.search(r"\) \(", content.text) is not None
    if len(rows) == 1 and not (has_tuples and set(_suffixes(source)) & _BY_SUFFIX.keys()):
        return {"list": found["list"]}
    return {
        choice: graph
        for choice, graph in found.items()
        if has_tuples or choice in ("edgelist", "counts", "list")
    }


def _suffixes(source: Source) -> list[str]:
    return PurePath(source.place.lower()).suffixes[-2:]


def _first_line_notes(content: Content, source: Source) -> tuple[str, ...]:
    """The note on a first line such as 0,1, if that is read as an edge."""
    notes = pandas_note(content.lines[0].text, source)
    is_edge = bool(notes) and split_spreadsheet(column_rows(content.lines), source).heading is None
    return tuple(notes) if is_edge else ()


def graph_in_file(text: str, source: Source) -> Graph:
    """The graph in a file of any format. Raises AmbiguousError if it has two readings."""
    graph = graph_formats.by_syntax(text, source)
    if graph is not None:
        return graph
    content = content_of(text, 2)
    graph = (
        None if source.choices & {*_READINGS, "list"} else graph_formats.by_marks(content, source)
    )
    if graph is not None:
        return graph
    meant = [choice for suffix in _suffixes(source) for choice in _BY_SUFFIX.get(suffix, ())]
    found = _readings(content, source)
    found = {choice: graph for choice, graph in found.items() if choice in meant} or found
    distinct = {graph.content: choice for choice, graph in reversed(found.items())}
    if len(distinct) > 1:
        ways = [choice for choice in found if choice in distinct.values()]
        raise source.ambiguity(
            {choice: f"{found[choice].kind} with {found[choice].size}" for choice in ways}
        )
    choice, graph = next(iter(found.items()))
    if choice not in ("edgelist", "weighted"):
        return graph
    return replace(graph, notes=graph.notes + _first_line_notes(content, source))
