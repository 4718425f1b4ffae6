"""The formats of graphs that have a syntax of their own: graph6, sparse6, GraphML, GML and DIMACS.

NetworkX reads all but DIMACS. It is imported only where it is needed, to keep start-up short.
"""

import re
from dataclasses import replace

from gridca.problems.formats.lists.graph import (
    WEIGHTS_NOTE,
    Graph,
    from_networkx,
    parsing_with_networkx,
    require_small_graph,
)
from gridca.problems.formats.lists.readings import Source
from gridca.problems.formats.lists.rows import TextRow
from gridca.problems.formats.locations import Line, numbered_lines
from gridca.support.errors import InputError
from gridca.support.integers import ceil_div

# A *code* is a graph in graph6, or in sparse6 if it starts with a colon. Each further character is
# one digit in base 64, from ? for 0 to ~ for 63.
_CODE = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?[?-~]+)")
_BITS_PER_DIGIT = 6
_BASE = 64

_OPENING_LENGTH = 10_000  # the characters at the start of a file in which its format is sought
_OPENING_COMMENTS = re.compile(r"\A(\s*(#|//).*\n)*\s*")
_DIMACS_PROBLEM_LINE = re.compile(
    r"^p[ \t]+\w+[ \t]+\d+[ \t]+\d+[ \t]*$", re.MULTILINE | re.IGNORECASE
)
# Files that open like this are refused by name, so that they are not misread as rows of names.
_OPENINGS_OF_UNREAD_FORMATS = {
    "Graphviz's DOT": r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{",
    "Pajek": r"\*(vertices|network)\b",
    "Matrix Market": "%%MatrixMarket",
    "LEDA": "LEDA.GRAPH",
    "JSON with keys": r'\{\s*"[^"\n]*"\s*:',
    "GEXF": r"(<\?xml[^>]*>\s*)?<gexf",
    "digraph6, which is directed": r"(>>digraph6<<)?&[?-~]+\s*$",
}


def _split_code(code: str) -> tuple[int, list[int]]:
    """The number of nodes that a code states, and the digits of its edges."""
    digits = [ord(character) - ord("?") for character in code.removeprefix(":")]
    # The number is one digit, or else the largest digit announces that it has three.
    if digits[0] < _BASE - 1:
        return digits[0], digits[1:]
    node_count = 0
    for digit in digits[1:4]:
        node_count = node_count * _BASE + digit
    return node_count, digits[4:]


def _from_code(code: str) -> Graph:
    import networkx

    # The size is checked first, as NetworkX would make however many nodes the code states.
    node_count, edge_digits = _split_code(code)
    if code.startswith(":"):
        kind = "sparse6"
        parse = networkx.from_sparse6_bytes
        has_right_length = True
        edge_count = len(edge_digits) // 6  # a low estimate, as an edge takes under six digits
    else:
        kind = "graph6"
        parse = networkx.from_graph6_bytes
        pair_count = node_count * (node_count - 1) // 2  # each pair of nodes has one bit
        has_right_length = len(edge_digits) == ceil_div(pair_count, _BITS_PER_DIGIT)
        edge_count = sum(digit.bit_count() for digit in edge_digits)
    if node_count == 0 or not has_right_length:
        raise InputError(
            f"{code[:40]!r} is neither a file, nor edges such as 0-1,1-2, nor a graph in {kind}"
        )
    require_small_graph(node_count, edge_count)

    with parsing_with_networkx(kind):
        parsed = parse(code.encode())
    nodes_by_number = tuple(str(node) for node in range(node_count))
    return replace(from_networkx(parsed, kind), nodes=nodes_by_number, code=code)


def graph_in_code(lines: list[Line]) -> Graph | None:
    """The graph in a line of graph6 or sparse6, or None if some line is no such code."""
    codes = []
    for line in lines:
        match = _CODE.fullmatch(line.text.strip())
        if match is None:
            return None
        codes.append(match[1])
    if len(codes) > 1:
        raise InputError(f"it holds {len(codes)} graphs in graph6 or sparse6; give one")
    return _from_code(codes[0]) if codes else None


def _advice_if_directed(source: Source) -> str | None:
    """How to have the directions ignored, or None if the user has already chosen that."""
    if "undirected" in source.choices:
        return None
    return f"write {source.choosing('undirected')}"


def _from_graphml(text: str, source: Source) -> Graph:
    import networkx

    # Entities that refer to each other can make a small file expand without bound.
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which GraphML does not need")
    graph_count = len(re.findall(r"<(?:\w+:)?graph[\s>/]", text))
    if graph_count > 1:
        raise InputError(f"it holds {graph_count} graphs; give one")
    with parsing_with_networkx("GraphML"):
        parsed = networkx.parse_graphml(text.strip())
        return from_networkx(parsed, "GraphML", advice_if_directed=_advice_if_directed(source))


def _from_gml(text: str, source: Source) -> Graph:
    """The graph in GML. Its nodes are named by their labels if each has its own, or else by ID."""
    import networkx

    with parsing_with_networkx("GML"):
        parsed = networkx.parse_gml(text, label=None)
        labels = {
            node: str(label) for node, label in parsed.nodes(data="label") if label is not None
        }
        if len(set(labels.values())) == len(parsed):
            parsed = networkx.relabel_nodes(parsed, labels)
        return from_networkx(parsed, "GML", advice_if_directed=_advice_if_directed(source))


def _dimacs_rows(text: str) -> list[TextRow]:
    """The rows of a DIMACS file, without its comments (`c`) and the weights of its nodes (`n`)."""
    rows = []
    for number, line in numbered_lines(text):
        entries = tuple(line.lower().split())
        if entries and entries[0] not in ("c", "n") and not line.startswith(("#", "```")):
            rows.append(TextRow(number, entries))
    return rows


def _from_dimacs(text: str) -> Graph:
    """The graph with a line `p edge NODES EDGES`, and then `e U V` for each edge."""
    problem_row, *edge_rows = _dimacs_rows(text)
    if not re.fullmatch(r"p \w+ \d{1,9} \d{1,9}", " ".join(problem_row.entries)):
        raise InputError(
            f"line {problem_row.line_number}: expected `p edge NODES EDGES` before any edge"
        )
    node_count, stated_edge_count = map(int, problem_row.entries[2:])
    require_small_graph(node_count, len(edge_rows))

    nodes = {str(number) for number in range(1, node_count + 1)}
    edges = []
    for row in edge_rows:
        is_edge = row.entries[0] == "e" and row.width in (3, 4)  # a fourth entry is a weight
        if not is_edge or not nodes.issuperset(row.entries[1:3]):
            raise InputError(
                f"line {row.line_number}: expected `e U V` with nodes from 1 to {node_count}, not "
                f"{row.shown}"
            )
        edges.append((row.entries[1], row.entries[2]))
    has_weights = any(row.width == 4 for row in edge_rows)
    graph = Graph.from_edges(edges, "DIMACS", [WEIGHTS_NOTE] if has_weights else [], nodes)

    # Published files count an edge once or twice, whether they list it once or twice.
    if stated_edge_count not in (len(edges), 2 * len(edges), len(graph.distinct_edges)):
        raise InputError(
            f"line {problem_row.line_number} announces {stated_edge_count} edges, but there are "
            f"{len(edges)}"
        )
    return graph


def graph_by_syntax(text: str, source: Source) -> Graph | None:
    """The graph in a file of GraphML, GML or DIMACS, or None for any other file."""
    opening = _OPENING_COMMENTS.sub("", text[:_OPENING_LENGTH])
    for name, pattern in _OPENINGS_OF_UNREAD_FORMATS.items():
        if re.match(pattern, opening, re.IGNORECASE):
            raise InputError(
                f"it is in {name}, which gridca does not read; save it as GraphML or an edge list"
            )
    if opening.startswith("<") and "graphml" in opening:
        return _from_graphml(text, source)
    if re.search(r"^\s*graph\s*\[", opening, re.MULTILINE):
        return _from_gml(text, source)
    if _DIMACS_PROBLEM_LINE.search(text):
        return _from_dimacs(text)
    return None
