"""The TOML problem file, version 1. docs/problems.md is its reference."""

import contextlib
import difflib
import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridca.problems.builder import Builder, Labels
from gridca.problems.formats.places import Place, parse_group, parse_places
from gridca.problems.model import Problem
from gridca.problems.symmetry import generators
from gridca.support.allowance import Allowance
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
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
# tomllib's work grows with the square of a key's parts, and no key of a problem has more than three.
_DEEP_KEY = re.compile(rf"(?:^[ \t\[]*+|[{{,][ \t]*+)(?:{_KEY}\.[ \t]*+){{16}}", re.MULTILINE)
_ANY = slice(None)

Selection = int | slice | Array  # of the labels of one cell


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        error.args = (f"{where}: {error}",)
        raise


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


def _number(value: Any) -> Any:
    """Python would take TOML's true and false for 1 and 0."""
    if isinstance(value, bool):
        raise InputError(f"expected a whole number, not {str(value).lower()}")
    return value


def _label_set(builder: Builder, entry: Any, names: Labels) -> Array:
    """A label, `*`, `!label` or a list of those, as a mask. A real label's name always wins."""
    items = entry if isinstance(entry, list) else [entry]
    builder.allowance.spend(len(items) * (8_000 + 2 * len(names)))
    chosen = np.zeros(len(names), bool)
    for item in items:
        if (
            not isinstance(item, str)
            or item in names.positions
            or not (item == "*" or item.startswith("!"))
        ):
            chosen[names.find(item)] = True
        elif item == "*":
            chosen[:] = True
        else:
            chosen |= np.arange(len(names)) != names.find(item[1:])
    return chosen


def _naming_work(d: int) -> int:
    """The nanoseconds that it may take to read the name of a group of cells."""
    return 30_000 * d * (d + 1)


def _by_place(builder: Builder, table: Any) -> dict[Place, Array]:
    if not isinstance(table, dict) or not table:
        raise InputError('expected cells with their labels, such as { X = "a" }')
    builder.allowance.spend(len(table) * _naming_work(builder.d))
    pairs = [
        (place, entry) for key, entry in table.items() for place in parse_group(key, builder.d)
    ]
    if len({place.cell for place, _ in pairs}) < len(pairs):
        raise InputError("the same cell is named twice")
    return {place: _label_set(builder, entry, builder.names(place)) for place, entry in pairs}


def _selection(mask: Array) -> Selection:
    labels = mask.nonzero()[0]
    return int(labels[0]) if len(labels) == 1 else _ANY if len(labels) == len(mask) else labels


def _mark(table: Array, cube: list[Selection]) -> None:
    """Plain indices and slices are many times faster than arrays, so only true sets become arrays."""
    spread = [part for part in cube if not isinstance(part, int)]
    view = table[(*(part if isinstance(part, int) else _ANY for part in cube), ...)]
    if sets := {axis: part for axis, part in enumerate(spread) if isinstance(part, np.ndarray)}:
        np.moveaxis(view, list(sets), range(len(sets)))[np.ix_(*sets.values())] = True
    else:
        view[...] = True


def _table_of(builder: Builder, shape: tuple[int, ...], cubes: list[dict[int, Selection]]) -> Array:
    expansion = 0
    for cube in cubes:
        sets = [len(part) for part in cube.values() if isinstance(part, np.ndarray)]
        count = math.prod(sets) * math.prod(
            size for axis, size in enumerate(shape) if cube.get(axis, _ANY) is _ANY
        )
        builder.allowance.spend(30_000 * len(sets) + count * (5 + 5 * len(sets)))
        if (expansion := expansion + count) > MAX_EXPANSION:
            raise TooLargeError(
                f"the wildcards and sets expand to more than {MAX_EXPANSION:,} patterns"
            )
    table = np.zeros(shape, bool)
    for cube in cubes:
        _mark(table, [cube.get(axis, _ANY) for axis in range(len(shape))])
    return table


def _listed(builder: Builder, cells: list[Place], patterns: Any) -> tuple[list[Place], Array]:
    """The cells of an allow or forbid list, and the table of the patterns that it matches."""
    if not isinstance(patterns, list):
        raise InputError("expected a list of patterns")
    if len(patterns) > MAX_LISTED_PATTERNS:
        raise TooLargeError(
            f"{len(patterns):,} patterns are past the limit of {MAX_LISTED_PATTERNS:,}"
        )
    builder.allowance.spend(len(patterns) * (15_000 + 1_500 * len(cells)))
    places, names = (
        {place.cell: place for place in cells},
        [builder.names(place) for place in cells],
    )
    axes = {place: axis for axis, place in enumerate(cells)}
    cubes: list[dict[int, Selection]] = []

    def selected(entry: Any, labels: Labels) -> Selection:
        if isinstance(entry, str | int) and str(entry) in labels.positions:
            return labels.positions[str(entry)]
        return held(_label_set(builder, entry, labels))

    def held(mask: Array) -> Selection:
        builder.allowance.hold(getattr(part := _selection(mask), "nbytes", 0))
        return part

    for number, pattern in enumerate(patterns, 1):
        with located(f"pattern {number}"):
            if isinstance(pattern, dict):
                masks = _by_place(builder, pattern)
                for place in masks:
                    if places.setdefault(place.cell, place) != place:
                        raise InputError(
                            f"{place} is also named {places[place.cell]}; keep to one name"
                        )
                cubes.append(
                    {axes.setdefault(place, len(axes)): held(mask) for place, mask in masks.items()}
                )
                continue
            entries = pattern if isinstance(pattern, list) else str(pattern).split()
            if len(entries) != len(cells):
                raise InputError(
                    f"it has {len(entries)} entries, but the rule's `cells` lists {len(cells)}"
                )
            cubes.append(dict(enumerate(map(selected, entries, names))))
    if not axes:
        raise InputError("the rule needs `cells`")
    return list(axes), _table_of(builder, builder.shape(list(axes)), cubes)


def _counted(builder: Builder, cells: list[Place], rule: dict[str, Any]) -> Array:
    builder.allowance.spend(15 * math.prod(builder.shape(cells)))
    if not any(bound in rule for bound in _BOUNDS):
        raise InputError("say how many with `times`, `at_least` or `at_most`")
    times = rule.get("times", list(range(len(cells) + 1)))
    good = np.zeros(len(cells) + 1, bool)
    for count in times if isinstance(times, list) else [times]:
        good[whole_number("`times`", _number(count), 0, len(cells))] = True
    good[: whole_number("`at_least`", _number(rule.get("at_least", 0)), 0, len(cells))] = False
    good[whole_number("`at_most`", _number(rule.get("at_most", len(cells))), 0) + 1 :] = False
    total = np.zeros((), np.uint8)
    for place in reversed(cells):  # which keeps NumPy's inner loop long
        total = np.add.outer(
            _label_set(builder, rule["count"], builder.names(place)).view(np.uint8), total
        )
    return good[total]


def _add_rule(builder: Builder, rule: dict[str, Any], name: str, symmetry: Any) -> None:
    kinds = [kind for kind in _KINDS if kind in rule]
    if len(kinds) != 1:
        raise InputError(f"a rule needs exactly one of {', '.join(_KINDS)}")
    kind = kinds[0]
    if kind != "count" and (stray := [bound for bound in _BOUNDS if bound in rule]):
        raise InputError(f"`{stray[0]}` goes with `count`")
    with located("cells"):
        builder.allowance.spend(
            len(rule["cells"]) * _naming_work(builder.d)
            if isinstance(rule.get("cells"), list)
            else 0
        )
        cells = parse_places(rule["cells"], builder.d) if "cells" in rule else []
    with located("when"):
        when = _by_place(builder, rule["when"]) if "when" in rule else None
    symmetries = generators(rule.get("symmetry", symmetry), builder.d)
    with located(kind):
        if kind in ("allow", "forbid"):
            cells, table = _listed(builder, cells, rule[kind])
            builder.add(
                name,
                cells,
                table ^ (kind == "forbid"),
                symmetries,
                unite=kind == "allow",
                when=when,
            )
        elif not cells:
            raise InputError("the rule needs `cells`")
        elif kind == "count":
            builder.add(name, cells, _counted(builder, cells, rule), symmetries, when=when)
        elif rule[kind] is not True or len(cells) < 2:
            raise InputError("write `different = true` with two or more cells")
        else:
            for pair in itertools.combinations(cells, 2):
                first, second = map(builder.names, pair)
                builder.allowance.spend(2 * len(first) * len(second))
                table = np.not_equal.outer(
                    [second.positions.get(label, -1) for label in first], range(len(second))
                )
                builder.add(name, pair, table, symmetries, when=when)


def _document(text: str, allowance: Allowance) -> dict[str, Any]:
    allowance.spend(
        5_000 * text.count(",") + 12_000 * sum(map(text.count, "=[.")) + 400 * len(text)
    )
    if deep := _DEEP_KEY.search(text):
        raise InputError(
            f"line {text.count(chr(10), 0, deep.start()) + 1}: no key of a problem has so many parts"
        )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def parse_toml(text: str, name: str, d: int | None, allowance: Allowance) -> Problem:
    document = _document(text, allowance)
    version = next(
        (value for key, value in document.items() if key.strip().lower() == "version"), VERSION
    )
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"version: this gridca reads problem files of version {VERSION}, not {version!r}"
        )
    top = _keys(document, _TOP_KEYS)
    with located("dimension"):
        unstated = 2 if d is None else d
        dimension = check_dimension(_number(top["dimension"]) if "dimension" in top else unstated)
    if not isinstance(top.get("directed", False), bool):
        raise InputError("directed: write true or false")
    if "nodes" not in top and "edges" not in top and not top.get("directed"):
        raise InputError(
            "list the labels with the key `nodes`, `edges` or both, or set `directed = true`"
        )
    labels = top.get("nodes", ()), top.get("edges", ()), top.get("directed", False)
    builder = Builder(allowance, str(top.get("name", name)), dimension, *labels)
    rules = top.get("rule")
    if not isinstance(rules, list) or not rules:
        raise InputError("rule: a problem needs at least one [[rule]] section")
    if len(rules) > MAX_RULES:
        raise TooLargeError(f"rule: {len(rules):,} rules are past the limit of {MAX_RULES}")
    said = set()
    for number, entry in enumerate(rules, 1):
        with located(f"rule {number}"):
            rule = _keys(entry, _RULE_KEYS)
            if (content := repr(rule | {"name": None})) not in said:  # a repeated rule adds nothing
                said.add(content)
                _add_rule(
                    builder, rule, str(rule.get("name", f"rule {number}")), top.get("symmetry", ())
                )
    return builder.finish()
