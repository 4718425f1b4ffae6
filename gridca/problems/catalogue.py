"""The named problems. Each is written out as a problem file and read like a user's."""

import difflib
import json
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gridca.problems import families
from gridca.problems.families import Document, colours, next_nodes
from gridca.problems.formats.lists.sources import typed_graph, typed_tiles
from gridca.problems.formats.places import offset_name
from gridca.problems.formats.toml_format import VERSION
from gridca.problems.model import MAX_CELLS
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import add, along, check_dimension, neighbours
from gridca.support.pasted_lists import number_list, split_list
from gridca.support.text import printable


def _colouring(text: str, d: int) -> Document:
    rules = [
        {"name": "colours differ", "cells": ["X", step], "different": True}
        for step in next_nodes(d)
    ]
    return {"name": f"{int(text)}-colouring", "nodes": colours(text), "rule": rules}


def _edge_colouring(text: str, d: int) -> Document:
    rule = {"name": "colours differ", "cells": "edges", "different": True}
    return {"name": f"edge-{int(text)}-colouring", "edges": colours(text), "rule": [rule]}


def _dominated() -> Document:
    return {"name": "dominated", "when": {"X": 0}, "cells": "neighbours", "count": 1, "at_least": 1}


def _mis(_: str, d: int) -> Document:
    rules = [
        {"name": "independent", "cells": ["X", step], "forbid": [[1, 1]]} for step in next_nodes(d)
    ]
    return {"name": "mis", "nodes": 2, "rule": [*rules, _dominated()]}


def _maximal_matching(_: str, d: int) -> Document:
    rules: list[Document] = [{"name": "matching", "cells": "edges", "count": 1, "at_most": 1}]
    for step in next_nodes(d):
        rules.append(
            {"name": "maximal", "cells": ["edges", f"edges of {step}"], "count": 1, "at_least": 1}
        )
    return {"name": "maximal-matching", "edges": 2, "rule": rules}


def _perfect_matching(_: str, d: int) -> Document:
    rule = {"name": "matched once", "cells": "edges", "count": 1, "times": 1}
    return {"name": "perfect-matching", "edges": 2, "rule": [rule]}


def _minimal_dominating_set(_: str, d: int) -> Document:
    # A chosen node is needed if it alone dominates itself or one of its neighbours.
    patterns: list[Document] = [{"X": 0}, {"X": 1, "neighbours": 0}]
    for step in neighbours(d):
        others = {offset_name(add(step, further)): 0 for further in neighbours(d)}
        patterns.append({offset_name(step): 0, **others, "X": 1})
    rules = [_dominated(), {"name": "needed", "allow": patterns}]
    return {"name": "minimal-dominating-set", "nodes": 2, "rule": rules}


def _orientation(text: str, d: int) -> Document:
    items = number_list(text)
    for item in items:
        if item not in range(2 * d + 1):
            raise InputError(f"an in-degree in dimension {d} is from 0 to {2 * d}, not {item!r}")
    degrees = sorted(set(items))
    rule = {"name": "in-degree", "cells": "edges", "count": "in", "times": degrees}
    return {"name": f"orientation:{','.join(map(str, degrees))}", "directed": True, "rule": [rule]}


def _binary(text: str, d: int) -> Document:
    items = split_list(text.upper(), spelled_out=True)
    for item in items:
        if not re.fullmatch("-|[XNESW]+", item) or len(set(item)) < len(item):
            raise InputError(
                f"a binary neighbourhood is - or lists each of X, N, E, S, W at most once, not {item!r}"
            )
    rule = {
        "name": "neighbourhood",
        "cells": list("XNESW"),
        "allow": [[int(c in item) for c in "XNESW"] for item in items],
    }
    return {"name": f"binary:{','.join(items)}", "nodes": 2, "rule": [rule]}


def _cycle(text: str, d: int) -> Document:
    runs = split_list(text, spelled_out=True)
    if len(set(map(len, runs))) != 1:
        raise InputError("list the allowed runs, all of one length, as in cycle:001,010,100,101")
    if len(runs[0]) > MAX_CELLS:
        raise TooLargeError(f"runs of {len(runs[0])} labels are past the limit of {MAX_CELLS}")
    symbols = sorted(set("".join(runs)))
    # Digits keep their values in the output.
    nodes = int(symbols[-1]) + 1 if set(symbols) <= set("0123456789") else symbols
    cells = [offset_name(along(1, 0, x)) for x in range(len(runs[0]))]
    rule = {"name": "run", "cells": cells, "allow": [list(run) for run in runs]}
    return {"name": f"cycle:{','.join(runs)}", "nodes": nodes, "rule": [rule]}


@dataclass(frozen=True)
class Entry:
    example: str
    summary: str
    pattern: str
    make: Callable[[str, int], Document]
    only_d: int | None = None


ENTRIES = (
    Entry(
        "4-colouring",
        "adjacent nodes differ; any number of colours",
        r"(\d{1,9})-colou?ring",
        _colouring,
    ),
    Entry(
        "edge-5-colouring",
        "edges that meet differ; any number of colours",
        r"edge-(\d{1,9})-colou?ring",
        _edge_colouring,
    ),
    Entry("mis", "maximal independent set", "(mis|maximal-independent-set)", _mis),
    Entry(
        "maximal-matching",
        "a matching to which no edge can be added",
        "(maximal-matching)",
        _maximal_matching,
    ),
    Entry(
        "perfect-matching",
        "every node is on exactly one chosen edge",
        "(perfect-matching)",
        _perfect_matching,
    ),
    Entry(
        "minimal-dominating-set",
        "a dominating set with no spare node",
        "(minimal-dominating-set)",
        _minimal_dominating_set,
    ),
    Entry("orientation:1,3,4", "every in-degree is in the set", "orientation:(.*)", _orientation),
    Entry(
        "binary:X,N,NE,-",
        "labels 0 and 1; an item lists which of X, N, E, S, W hold 1",
        "binary:(.*)",
        _binary,
        2,
    ),
    Entry(
        "cycle:001,010,100,101",
        "a directed cycle; the allowed runs of labels",
        "cycle:(.*)",
        _cycle,
        1,
    ),
    Entry(
        "king-colouring:6",
        "nodes that touch, even at a corner, differ",
        "king-colou?ring:(.*)",
        families.king_colouring,
    ),
    Entry(
        "triangular-colouring:5",
        "a colouring of the grid with one diagonal in each square",
        "triangular-colou?ring:(.*)",
        families.triangular_colouring,
        2,
    ),
    Entry(
        "distance-2-colouring:7",
        "nodes within that many steps differ",
        r"distance-(\d{1,9}-colou?ring:.*)",
        families.distance_colouring,
    ),
    Entry(
        "1-defective-colouring:3",
        "at most that many neighbours share a node's colour",
        r"(\d{1,9}-defective-colou?ring:.*)",
        families.defective_colouring,
    ),
    Entry(
        "hom:0-1,1-2,2-0",
        "a homomorphism to a graph: its edges, graph6 or a file in any usual format",
        "hom:(.*)",
        lambda text, d: families.homomorphism(typed_graph(text), d),
    ),
    Entry(
        "tiling:2x2,3x3",
        "a tiling by these rectangles, which are not turned",
        "tiling:(.*)",
        families.tiling,
    ),
    Entry(
        "wang:1213,1312",
        "Wang tiles, by their colours at N, E, S, W, or a file",
        "wang:(.*)",
        lambda text, d: families.wang_tiles(typed_tiles(text), d),
        2,
    ),
)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [
            f"{key if key.isalnum() else json.dumps(key)} = {_toml(item)}"
            for key, item in value.items()
        ]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        items = [_toml(item) for item in value]
        if sum(map(len, items)) < 60:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"{textwrap.indent(item, '    ')},\n" for item in items) + "]"
    return json.dumps(value, ensure_ascii=False)


def _find(name: str) -> tuple[Entry, str] | None:
    """The entry that a name belongs to, and the part of the name that varies."""
    for entry in ENTRIES:
        if match := re.fullmatch(entry.pattern, name.strip(), re.IGNORECASE | re.DOTALL):
            return entry, match[1]
    return None


def has_name(name: str) -> bool:
    return _find(name) is not None


def entry_text(
    name: str,
    d: int | None = None,
    title: str | None = None,
    make: Callable[[int], Document] | None = None,
) -> str | None:
    """The problem file for a name, or None if the catalogue has no such name. It never reads a file.

    `title` replaces the name in it. `make` replaces the entry's reading of the name, for a list that has been read.
    """
    if (found := _find(name)) is None:
        return None
    entry, varying = found
    dimension = entry.only_d or check_dimension(2 if d is None else d)
    if d not in (None, dimension):
        raise InputError(f"this form of problem has dimension {dimension}, but d is {d}")
    document = entry.make(varying, dimension) if make is None else make(dimension)
    rules = document.pop("rule")
    usual = document.pop("name")
    head = {
        "version": VERSION,
        "name": printable(title) if title else usual,
        "dimension": dimension,
        **document,
    }
    sections = [
        "".join(f"{key} = {_toml(v)}\n" for key, v in part.items()) for part in (head, *rules)
    ]
    return "\n[[rule]]\n".join(sections)


def suggestions(name: str) -> list[str]:
    examples = [entry.example for entry in ENTRIES]
    if number := re.search(r"\d{1,4}", name):
        examples[:2] = [f"{number[0]}-colouring", f"edge-{number[0]}-colouring"]
    return difflib.get_close_matches(name.lower()[:100], examples, 3, 0.5)
