"""The formats of graphs that say what they are. NetworkX reads all but DIMACS."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace

from gridca.problems.formats.lists.columns import Content, Line, column_rows, has_attributes
from gridca.problems.formats.lists.graph import Graph, from_networkx, require_small
from gridca.problems.formats.lists.readings import AmbiguousError, Row, Source, plain_name, shown
from gridca.support.errors import GridcaError, InputError

_SIX_BITS = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?[?-~]+)")
_NAUTYS_TITLE = re.compile(r"Graph \d+, order \d+\.")
_NEIGHBOURS = re.compile(r"""("[^"]*"|[^\s:,;{]+)\s*:(.*)""")
_NOT_READ = {
    "Graphviz's DOT": r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{",
    "Pajek": r"\*(vertices|network)\b",
    "Matrix Market": "%%MatrixMarket",
    "LEDA": "LEDA.GRAPH",
    "JSON with keys": r'\{\s*"[^"\n]*"\s*:',
    "GEXF": r"(<\?xml[^>]*>\s*)?<gexf",
    "digraph6, which is directed": r"(>>digraph6<<)?&[?-~]+\s*$",
}


@contextlib.contextmanager
def _reading(kind: str) -> Iterator[None]:
    """NetworkX fails on a bad file in many ways."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about attributes, which gridca does not use
            yield
    except (GridcaError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is not valid {kind}: {str(error)[:200]}") from None


def _undirected(source: Source) -> str | None:
    return None if "undirected" in source.choices else f"write {source.choosing('undirected')}"


def _from_code(code: str) -> Graph:
    """From graph6, or from sparse6, which starts with a colon."""
    import networkx

    is_sparse = code.startswith(":")
    kind = "sparse6" if is_sparse else "graph6"
    # The size comes first, in one character or after a ~ in three. NetworkX would make that many nodes.
    sixes = [ord(letter) - 63 for letter in code.removeprefix(":")]
    head, body = (sixes[:1], sixes[1:]) if sixes[0] < 63 else (sixes[1:4], sixes[4:])
    count = sum(six << 6 * place for place, six in enumerate(reversed(head)))
    if count == 0 or not (is_sparse or len(body) == (count * (count - 1) // 2 + 5) // 6):
        raise InputError(
            f"{code[:40]!r} is neither a file, nor edges such as 0-1,1-2, nor a graph in {kind}"
        )
    require_small(count, len(body) // 6 if is_sparse else sum(map(int.bit_count, body)))
    with _reading(kind):
        parsed = (networkx.from_sparse6_bytes if is_sparse else networkx.from_graph6_bytes)(
            code.encode()
        )
    return replace(
        from_networkx(parsed, kind, None), nodes=tuple(map(str, range(count))), code=code
    )


def by_codes(lines: list[Line]) -> Graph | None:
    """The graph in a line of graph6 or sparse6, or None if any line has other characters."""
    codes = [match[1] for line in lines if (match := _SIX_BITS.fullmatch(line.text.strip()))]
    if not codes or len(codes) < len(lines):
        return None
    if len(codes) > 1:
        raise InputError(f"it holds {len(codes)} graphs in graph6 or sparse6; give one")
    return _from_code(codes[0])


def _graphml(text: str, source: Source) -> Graph:
    import networkx

    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which GraphML does not need")
    if (count := len(re.findall(r"<(?:\w+:)?graph[\s>/]", text))) > 1:
        raise InputError(f"it holds {count} graphs; give one")
    with _reading("GraphML"):
        return from_networkx(networkx.parse_graphml(text.strip()), "GraphML", _undirected(source))


def _gml(text: str, source: Source) -> Graph:
    import networkx

    with _reading("GML"):
        graph = networkx.parse_gml(text, label=None)
        labels = {
            node: str(label) for node, label in graph.nodes(data="label") if label is not None
        }
        if len(set(labels.values())) == len(graph):
            graph = networkx.relabel_nodes(graph, labels)
        return from_networkx(graph, "GML", _undirected(source))


def _dimacs(lines: list[Line]) -> Graph:
    """`p edge NODES EDGES`, and then `e U V` for each edge, with nodes from 1. `c` starts a comment."""
    rows = [Row(number, tuple(text.lower().split())) for number, text in lines]
    head, *body = [
        row for row in rows if row.cells[0] not in ("c", "n")
    ]  # `n` gives a node's weight
    if not re.fullmatch(r"p \w+ \d{1,9} \d{1,9}", " ".join(head.cells)):
        raise InputError(f"line {head.line}: expected `p edge NODES EDGES` before any edge")
    count, stated = int(head.cells[2]), int(head.cells[3])
    require_small(count, len(body))
    nodes = {str(number) for number in range(1, count + 1)}
    for row in body:
        if (
            row.cells[0] != "e"
            or len(row.cells) not in (3, 4)
            or not nodes.issuperset(row.cells[1:3])
        ):
            raise InputError(
                f"line {row.line}: expected `e U V` with nodes from 1 to {count}, not {shown(row)}"
            )
    graph = Graph.of(((row.cells[1], row.cells[2]) for row in body), "DIMACS", nodes=nodes)
    # Published files count an edge once or twice, whether they list it once or twice.
    if stated not in (len(body), 2 * len(body), len(graph.content[1])):
        raise InputError(f"line {head.line} announces {stated} edges, but there are {len(body)}")
    return replace(
        graph, notes=("the weights are ignored",) * any(len(row.cells) == 4 for row in body)
    )


def _tabbed(rows: list[Row]) -> list[str]:
    """NetworkX cannot read its own tuples and quoted names, so it is given rows with a tab between the names."""
    if blank := next(
        (row for row in rows if not all(row.cells) or "\t" in "".join(row.cells)), None
    ):
        raise InputError(f"line {blank.line}: a name is empty or has a tab")
    return ["\t".join(row.cells) for row in rows]


def from_edge_rows(rows: list[Row], kind: str, notes: list[str]) -> Graph:
    import networkx

    if wrong := next((row for row in rows if len(row.cells) != 2), None):
        hint = (
            "; a name with spaces needs quotes, or tabs or commas round it"
            if len(wrong.cells) > 3
            else ""
        )
        raise InputError(
            f"line {wrong.line}: expected edges of two nodes each, not {shown(wrong)}{hint}"
        )
    parsed = networkx.parse_edgelist(_tabbed(rows), comments=None, delimiter="\t", data=False)
    return from_networkx(parsed, kind, None, notes)


def from_adjacency_rows(rows: list[Row]) -> Graph:
    """Each row is a node and then its neighbours."""
    import networkx

    parsed = networkx.parse_adjlist(_tabbed(rows), comments="\0", delimiter="\t")
    return from_networkx(parsed, "an adjacency list", None)


def _multiline_adjacency(rows: list[Row]) -> Graph:
    import networkx

    with _reading("as NetworkX's multi-line adjacency list"):
        parsed = networkx.parse_multiline_adjlist(
            iter(_tabbed(rows)), comments="\0", delimiter="\t"
        )
    return from_networkx(parsed, "a multi-line adjacency list", None)


def _with_colons(lines: list[Line]) -> list[Row] | None:
    """Rows from lines such as `1: 2 3`, or None if the lines have another form."""
    if lines and (lines[0].text.isdecimal() or _NAUTYS_TITLE.fullmatch(lines[0].text)):
        lines = lines[1:]
    rows = []
    for number, text in lines:
        match = _NEIGHBOURS.fullmatch(text.strip())
        # Names may have a colon within them, as in `a:1 a:2`.
        if (
            match is None
            or ":" in match[2]
            or not (match[1].isdecimal() or re.match(r"[\s;]|$", match[2]))
        ):
            return None
        neighbours = re.findall(r'"[^"]*"|[^\s,;\[\]]+', match[2])
        rows.append(
            Row(number, tuple(plain_name(name.strip('"')) for name in (match[1], *neighbours)))
        )
    return rows or None


def by_syntax(text: str, source: Source) -> Graph | None:
    """The graph in a file whose format has a syntax of its own, or None for any other file."""
    start = re.sub(r"\A(\s*(#|//).*\n)*\s*", "", text[:10_000])
    for name, opening in _NOT_READ.items():
        if re.match(opening, start, re.IGNORECASE):
            raise InputError(
                f"it is in {name}, which gridca does not read; save it as GraphML or an edge list"
            )
    if start.startswith("<") and "graphml" in start:
        return _graphml(text, source)
    if re.search(r"^\s*graph\s*\[", start, re.MULTILINE):
        return _gml(text, source)
    if re.search(r"^p[ \t]+\w+[ \t]+\d+[ \t]+\d+[ \t]*$", text, re.MULTILINE | re.IGNORECASE):
        lines = [
            Line(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()
        ]
        return _dimacs([line for line in lines if not line.text.startswith(("#", "```"))])
    return None


def _is_multiline(rows: list[Row], lines: list[Line], source: Source) -> bool:
    """For an adjacency list of NetworkX's. The multi-line kind follows each node with its number of neighbours."""
    if any(map(has_attributes, lines)):
        return True
    all_end_in_zero = all(row.cells[1:] == ("0",) for row in rows)
    if all_end_in_zero and any(row.cells[0] == "0" for row in rows):
        raise AmbiguousError(
            "it is ambiguous. It could be read as an adjacency list in which every node is joined to 0, for which "
            f"write {source.choosing('adjlist')}; or as a multi-line one of a graph without edges"
        )
    return all_end_in_zero


def by_marks(content: Content, source: Source) -> Graph | None:
    """The graph in a file whose lines bear the marks of their format, or None for any other file."""
    lines = content.lines
    if any(
        remark.startswith("GMT ") for remark in content.remarks
    ):  # NetworkX dates its adjacency lists
        rows = column_rows(lines)
        return (
            _multiline_adjacency(rows)
            if _is_multiline(rows, lines, source)
            else from_adjacency_rows(rows)
        )
    if (coded := by_codes(lines)) is not None:
        return coded
    if lines and all(map(has_attributes, lines)):
        notes = ["the weights and other attributes are ignored"] * any(
            "{}" not in line.text for line in lines
        )
        return from_edge_rows(column_rows(lines), "an edge list", notes)
    rows_with_colons = _with_colons(lines)
    return None if rows_with_colons is None else from_adjacency_rows(rows_with_colons)


def has_nautys_title(content: Content) -> bool:
    return bool(content.lines) and _NAUTYS_TITLE.fullmatch(content.lines[0].text) is not None
