"""Reading the graph that follows `hom:`, whether it is typed there or is in a file.

A file is tried in three ways, from the most certain to the least:

1. It has a syntax of its own (`graph_formats.py`).
2. Its lines bear the marks of their format (`graph_marks.py`).
3. It is only rows of names. Then every reader in `graph_rows.py` that suits their shape is tried,
   and so is a typed list. All the readings that succeed must give the same graph.
"""

import contextlib
import re
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from gridca.problems.formats.lists import graph_rows
from gridca.problems.formats.lists.columns import column_rows
from gridca.problems.formats.lists.content import Content, content_of
from gridca.problems.formats.lists.grammar import list_rows
from gridca.problems.formats.lists.graph import Graph
from gridca.problems.formats.lists.graph_formats import graph_by_syntax, graph_in_code
from gridca.problems.formats.lists.graph_headings import Spreadsheet, split_spreadsheet
from gridca.problems.formats.lists.graph_marks import graph_by_marks, has_nauty_title
from gridca.problems.formats.lists.headings import pandas_notes
from gridca.problems.formats.lists.names import is_number, require_one_spelling
from gridca.problems.formats.lists.readings import Source, successful_readings
from gridca.problems.formats.lists.rows import TextRow, names_in
from gridca.support.errors import InputError

_EDGE_WIDTH = 2

# The readers of rows of names, by the choice that picks each.
_ROW_READERS: dict[str, Callable[[Spreadsheet], Graph]] = {
    "edgelist": graph_rows.as_edges,
    "weighted": graph_rows.as_weighted,
    "numbered": graph_rows.as_numbered,
    "adjlist": graph_rows.as_adjacency,
    "counts": graph_rows.as_counted,
    "matrix": graph_rows.as_matrix,
}
_READING_CHOICES = (*_ROW_READERS, "list")
CHOICES = (*_READING_CHOICES, "heading", "no-heading", "undirected")
# If a file has several readings, its suffix may say which are meant.
_CHOICES_BY_SUFFIX = {".edgelist": ("edgelist", "weighted"), ".adjlist": ("adjlist",)}

_OPENING_BRACKET_OR_DASH = re.compile(r"[(\[{\u2013\u2014-]")
# An edge between numbers or single letters, such as `0-1` or `a b`.
_SHORT_EDGE = re.compile(r"(\d+|\w'*) ?(-+|[ \u2013\u2014]) ?(\d+|\w'*)")
# An entry that can be no name.
_STRAY_PUNCTUATION = re.compile(
    r"[\[\]{}]"
    r"|^[^(]*\)$|^\([^)]*$"  # a round bracket without its partner
    r"|^(-+|[\u2013\u2014]|<?-+>)$"  # a dash or an arrow by itself
)
_DASH_BETWEEN_QUOTES = re.compile(r"""\w["'] ?(--?|[\u2013\u2014]) ?["']\w""")


def _listed_edges(content: Content, source: Source, has_lines: bool) -> list[TextRow]:
    """The edges of a typed list. With `has_lines`, a refusal names its line."""
    edges = []
    for row in list_rows(content.text, _EDGE_WIDTH):
        has_weight = row.width == 3 and is_number(row.entries[2])
        is_edge = row.width == 2 or (has_weight and "weighted" in source.choices)
        if not is_edge:
            message = f"expected edges such as 0-1,1-2,2-0, not {row.shown}"
            if has_lines:
                message = f"line {row.line_number}: {message}"
            if has_weight:
                message += (
                    f"; if the third entries are weights, write {source.choosing('weighted')}"
                )
            raise InputError(message)
        edges.append(TextRow(row.line_number, row.entries[:2]))
    return edges


def _starts_with_item(rows: list[TextRow], content: Content) -> bool:
    """Whether a typed list starts with an edge. A heading has no brackets or dashes."""
    if not rows or rows[0].entries == ("source", "target"):
        return False
    return _OPENING_BRACKET_OR_DASH.search(content.lines[0].text) is not None


def _as_list(content: Content, source: Source) -> Graph:
    """The graph in a file that holds a typed list, perhaps below a heading."""
    rows = _listed_edges(content, source, has_lines=True)
    if _starts_with_item(rows, content) and "heading" not in source.choices:
        sheet = Spreadsheet(None, rows)
    else:
        sheet = split_spreadsheet(rows, source)
    return replace(graph_rows.as_edges(sheet), kind="a list")


def inline_graph(source: Source) -> Graph:
    """The graph that is typed as a list, in graph6 or in sparse6."""
    content = content_of(source.argument, _EDGE_WIDTH)
    graph = graph_in_code(content.lines)
    if graph is not None:
        return graph
    is_pasted_file = len(content.lines) > 1 or bool(content.comments)
    if is_pasted_file:
        return _as_list(content, source)
    rows = _listed_edges(content, source, has_lines="\n" in source.argument)
    require_one_spelling(names_in(rows))
    edges = [(row.entries[0], row.entries[1]) for row in rows]
    return Graph.from_edges(edges, "a list")


def _choices_of_suffix(source: Source) -> list[str]:
    """The readings that the file's name suggests. Its suffix may be followed by one such as .gz."""
    choices: list[str] = []
    for suffix in PurePath(source.argument.lower()).suffixes[-2:]:
        choices += _CHOICES_BY_SUFFIX.get(suffix, ())
    return choices


def _is_plainly_a_list(rows: list[TextRow], text: str) -> bool:
    """Whether splitting the lines into columns has given entries that are no names of nodes."""
    if all(row.width == 1 for row in rows):
        return True
    entries = names_in(rows[1:] or rows)  # the first of several rows may be a heading
    if all(_SHORT_EDGE.fullmatch(entry) for entry in entries):
        return True
    if any(_STRAY_PUNCTUATION.search(entry) for entry in entries):
        return True
    return _DASH_BETWEEN_QUOTES.search(text) is not None


def _spreadsheet(rows: list[TextRow], chosen: list[str], source: Source) -> Spreadsheet:
    """The rows with their heading split off. An adjacency list has none unless the user says so."""
    is_adjacency_list = "adjlist" in (chosen or _choices_of_suffix(source))
    if is_adjacency_list and "heading" not in source.choices:
        return Spreadsheet(None, rows)
    return split_spreadsheet(rows, source)


def _choices_for_shape(sheet: Spreadsheet, content: Content) -> list[str]:
    """The choices of the readers that are worth trying on these rows."""
    if has_nauty_title(content.lines):
        return ["counts"]
    if sheet.heading is not None:
        # Two columns are a matrix only as pandas writes that of one node, with an unnamed index.
        may_be_matrix = sheet.heading.width > 2 or sheet.heading.entries[0] == ""
        return ["edgelist", "matrix"] if may_be_matrix else ["edgelist"]
    if all(row.width == 2 for row in sheet.body):
        return ["edgelist", "counts"]
    # A number such as 1.0 is a weight, which rules out the readings in which it would be a node.
    if re.search(r"\d\.\d", content.text):
        return [choice for choice in _ROW_READERS if choice not in ("adjlist", "numbered")]
    return list(_ROW_READERS)


def _likely_beside_list(
    readings: dict[str, Graph], row_count: int, content: Content, source: Source
) -> dict[str, Graph]:
    """The readings that remain likely for a file that can also be read as a typed list.

    A list may have any number of items on a line, so almost any reader of rows might accept it. But
    only two kinds of file really look like a list: pairs of names on several lines, and NetworkX's
    files whose nodes are tuples, with spaces between them.
    """
    has_tuples = ") (" in content.text
    is_named_as_networkx_file = has_tuples and bool(_choices_of_suffix(source))
    if row_count == 1 and not is_named_as_networkx_file:
        return {"list": readings["list"]}
    if has_tuples:
        return readings
    likely = ("edgelist", "counts", "list")
    return {choice: graph for choice, graph in readings.items() if choice in likely}


def _readings(content: Content, source: Source) -> dict[str, Graph]:
    """Each reading that a file of mere names has, by the choice that picks it."""
    chosen = [choice for choice in _ROW_READERS if choice in source.choices]
    if len(chosen) > 1:
        raise InputError(f"choose one of {' and '.join(chosen)}")
    if "list" in source.choices or content.text.lstrip().startswith(("[", "{")):
        return {"list": _as_list(content, source)}
    rows = column_rows(content.lines)
    # Of the choices for rows, only `weighted` also applies to a list.
    if chosen in ([], ["weighted"]) and _is_plainly_a_list(rows, content.text):
        return {"list": _as_list(content, source)}

    sheet = _spreadsheet(rows, chosen, source)
    if chosen:
        return {chosen[0]: _ROW_READERS[chosen[0]](sheet)}
    readers = {
        choice: partial(_ROW_READERS[choice], sheet)
        for choice in _choices_for_shape(sheet, content)
    }
    # Below a heading, a list is only the last resort, as for `(0, 1)` below `source,target`.
    if sheet.heading is not None:
        with contextlib.suppress(InputError):
            return successful_readings(readers)

    readers["list"] = partial(_as_list, content, source)
    readings = successful_readings(readers)
    if "list" in readings:
        return _likely_beside_list(readings, len(rows), content, source)
    return readings


def _only_choice(readings: dict[str, Graph], source: Source) -> str:
    """The choice of the reading to take. Raises AmbiguousError if the graphs differ."""
    suggested = _choices_of_suffix(source)
    candidates = [choice for choice in readings if choice in suggested] or list(readings)
    first_choice_by_graph: dict[Hashable, str] = {}
    for choice in candidates:
        first_choice_by_graph.setdefault(readings[choice].identity, choice)
    if len(first_choice_by_graph) > 1:
        choices = first_choice_by_graph.values()
        raise source.ambiguity({choice: readings[choice].description for choice in choices})
    return candidates[0]


def _with_pandas_note(graph: Graph, content: Content, source: Source) -> Graph:
    """The graph with a note on its first line, if that is like 0,1 and was read as an edge."""
    notes = pandas_notes(content.lines[0].text, source)
    if not notes:
        return graph
    sheet = split_spreadsheet(column_rows(content.lines), source)
    if sheet.heading is not None:
        return graph
    return replace(graph, notes=(*graph.notes, *notes))


def graph_in_file(text: str, source: Source) -> Graph:
    """The graph in a file of any format. Raises AmbiguousError if it has two readings."""
    graph = graph_by_syntax(text, source)
    if graph is not None:
        return graph

    content = content_of(text, _EDGE_WIDTH)
    if source.choices.isdisjoint(_READING_CHOICES):
        graph = graph_by_marks(content, source)
        if graph is not None:
            return graph

    readings = _readings(content, source)
    choice = _only_choice(readings, source)
    if choice in ("edgelist", "weighted"):
        return _with_pandas_note(readings[choice], content, source)
    return readings[choice]
