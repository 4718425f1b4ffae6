"""The TOML problem file, version 1. docs/problems.md is its reference."""

import contextlib
import difflib
import itertools
import math
import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridca.problems.builder import Builder, find_label
from gridca.problems.model import Problem
from gridca.problems.places import Place, parse_group, parse_places
from gridca.problems.symmetry import generators
from gridca.support.arrays import Array, whole_number
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import check_dimension

VERSION = 1
MAX_RULES = 256
MAX_LISTED_PATTERNS = 100_000
MAX_EXPANSION = 1 << 28

_TOP_KEYS = ("version", "name", "dimension", "nodes", "edges", "directed", "symmetry", "rule")
_KINDS = ("allow", "forbid", "count", "different")
_BOUNDS = ("times", "at_least", "at_most")
_RULE_KEYS = ("name", "cells", "when", "symmetry", *_KINDS, *_BOUNDS)


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def _keys(table: Any, known: Sequence[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError("expected a table of keys")
    tidy: dict[str, Any] = {}
    for key, value in table.items():
        word = key.strip().lower().replace("-", "_")
        if word not in known:
            close = difflib.get_close_matches(word, known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise InputError(f"unknown key {key!r}; {hint}")
        if word in tidy:
            raise InputError(f"the key {word!r} is given twice, in different letter case")
        tidy[word] = value
    return tidy


def _label_set(entry: Any, names: Sequence[str]) -> Array:
    """A label, `*`, `!label` or a list of those, as a mask. A real label's name always wins."""
    chosen = np.zeros(len(names), bool)
    for item in entry if isinstance(entry, list) else [entry]:
        if isinstance(item, str) and item not in names and item.startswith("!"):
            chosen |= np.arange(len(names)) != find_label(item[1:], names)
        elif item == "*" and item not in names:
            chosen[:] = True
        else:
            chosen[find_label(item, names)] = True
    return chosen


def _by_place(builder: Builder, table: Any) -> dict[Place, Array]:
    if not isinstance(table, dict) or not table:
        raise InputError('expected cells with their labels, such as { X = "a" }')
    pairs = [(place, entry) for key, entry in table.items() for place in parse_group(key, builder.d)]
    if len({place.cell for place, _ in pairs}) < len(pairs):
        raise InputError("the same cell is named twice")
    return {place: _label_set(entry, builder.names(place)) for place, entry in pairs}


def _listed(builder: Builder, cells: list[Place], patterns: Any) -> tuple[list[Place], Array]:
    """The cells of an allow or forbid list, and the table of the patterns that it matches."""
    if not isinstance(patterns, list):
        raise InputError("expected a list of patterns")
    if len(patterns) > MAX_LISTED_PATTERNS:
        raise TooLargeError(f"{len(patterns):,} patterns are past the limit of {MAX_LISTED_PATTERNS:,}")
    places, cubes = {place.cell: place for place in cells}, []
    names = [builder.names(place) for place in cells]
    for number, pattern in enumerate(patterns, 1):
        with located(f"pattern {number}"):
            if isinstance(pattern, dict):
                cubes.append(_by_place(builder, pattern))
                for place in cubes[-1]:
                    if places.setdefault(place.cell, place) != place:
                        raise InputError(f"{place} is also named {places[place.cell]}; keep to one name")
                continue
            entries = pattern if isinstance(pattern, list) else str(pattern).split()
            if len(entries) != len(cells):
                raise InputError(f"it has {len(entries)} entries, but the rule's `cells` lists {len(cells)}")
            cubes.append({p: _label_set(e, n) for p, e, n in zip(cells, entries, names, strict=True)})
    if not places:
        raise InputError("the rule needs `cells`")
    everywhere = list(places.values())
    table = np.zeros(builder.shape(everywhere), bool)
    wildcards = [np.ones(size, bool) for size in table.shape]
    picks = [
        [cube.get(p, every).nonzero()[0] for p, every in zip(everywhere, wildcards, strict=True)] for cube in cubes
    ]
    if sum(math.prod(map(len, pick)) for pick in picks) > MAX_EXPANSION:
        raise TooLargeError(f"the wildcards and sets expand to more than {MAX_EXPANSION:,} patterns")
    for pick in picks:
        table[np.ix_(*pick)] = True
    return everywhere, table


def _counted(builder: Builder, cells: list[Place], rule: dict[str, Any]) -> Array:
    builder.shape(cells)
    if not any(bound in rule for bound in _BOUNDS):
        raise InputError("say how many with `times`, `at_least` or `at_most`")
    times = rule.get("times", list(range(len(cells) + 1)))
    good = np.zeros(len(cells) + 1, bool)
    for count in times if isinstance(times, list) else [times]:
        good[whole_number("`times`", count, 0, len(cells))] = True
    good[: whole_number("`at_least`", rule.get("at_least", 0), 0, len(cells))] = False
    good[whole_number("`at_most`", rule.get("at_most", len(cells)), 0) + 1 :] = False
    total = np.zeros((), np.uint8)
    for place in cells:
        total = np.add.outer(total, _label_set(rule["count"], builder.names(place)).view(np.uint8))
    return good[total]


def _add_rule(builder: Builder, rule: dict[str, Any], name: str, symmetry: Any) -> None:
    kinds = [kind for kind in _KINDS if kind in rule]
    if len(kinds) != 1:
        raise InputError(f"a rule needs exactly one of {', '.join(_KINDS)}")
    kind = kinds[0]
    if kind != "count" and (stray := [bound for bound in _BOUNDS if bound in rule]):
        raise InputError(f"`{stray[0]}` goes with `count`")
    with located("cells"):
        cells = parse_places(rule["cells"], builder.d) if "cells" in rule else []
    with located("when"):
        when = _by_place(builder, rule["when"]) if "when" in rule else None
    symmetries = generators(rule.get("symmetry", symmetry), builder.d)
    with located(kind):
        if kind in ("allow", "forbid"):
            cells, table = _listed(builder, cells, rule[kind])
            builder.add(name, cells, table ^ (kind == "forbid"), symmetries, unite=kind == "allow", when=when)
        elif not cells:
            raise InputError("the rule needs `cells`")
        elif kind == "count":
            builder.add(name, cells, _counted(builder, cells, rule), symmetries, when=when)
        elif rule[kind] is not True or len(cells) < 2:
            raise InputError("write `different = true` with two or more cells")
        else:
            for pair in itertools.combinations(cells, 2):
                table = np.not_equal.outer(*(np.array(builder.names(place)) for place in pair))
                builder.add(name, pair, table, symmetries, when=when)


def parse_toml(text: str, name: str, d: int | None) -> Problem:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    version = document.get("version", VERSION)
    if version != VERSION:
        raise InputError(f"version: this gridca reads problem files of version {VERSION}, not {version!r}")
    top = _keys(document, _TOP_KEYS)
    with located("dimension"):
        dimension = check_dimension(top.get("dimension", 2 if d is None else d))
    if not isinstance(top.get("directed", False), bool):
        raise InputError("directed: write true or false")
    if "nodes" not in top and "edges" not in top and not top.get("directed"):
        raise InputError("list the labels with the key `nodes`, `edges` or both, or set `directed = true`")
    labels = top.get("nodes", ()), top.get("edges", ()), top.get("directed", False)
    builder = Builder(str(top.get("name", name)), dimension, *labels)
    rules = top.get("rule")
    if not isinstance(rules, list) or not rules:
        raise InputError("rule: a problem needs at least one [[rule]] section")
    if len(rules) > MAX_RULES:
        raise TooLargeError(f"rule: {len(rules):,} rules are past the limit of {MAX_RULES}")
    for number, entry in enumerate(rules, 1):
        with located(f"rule {number}"):
            rule = _keys(entry, _RULE_KEYS)
            _add_rule(builder, rule, str(rule.get("name", f"rule {number}")), top.get("symmetry", ()))
    return builder.finish()
