"""The Round Eliminator's syntax: labels on half-edges, with one block of lines for nodes and one for edges."""

import base64
import contextlib
import itertools
import logging
import math
import re
import zlib
from typing import NamedTuple

import numpy as np

from gridca.problems.builder import Builder
from gridca.problems.formats.places import parse_places
from gridca.problems.formats.toml_format import located
from gridca.problems.model import Problem, check_pattern_count
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import say_once
from gridca.support.files.strict_json import parse_json
from gridca.support.text import counted, first_few

_LONG_LABEL = r"\([^()^*\s]++\)"
_LABEL = rf"{_LONG_LABEL}|[^()^*\s]"
_PART = re.compile(rf"((?:{_LABEL})++)(\*|\^[0-9]{{1,4}})?")
_DEGREES = (2, 4, 6)
# What its Save button writes, or its link holds after the #: Base64 of deflated JSON.
_SAVED = re.compile(r"(?:https?://[^\s#]*#)?([\w+/-]{24,})=*")
_MAX_SAVED_BYTES = 4_000_000
_MOST_SHOWN = 24

Line = tuple[int, str]


class Configuration(NamedTuple):
    """A set of labels for each half-edge, in any order. Those that are left over take one of `others`."""

    number: int
    fixed: list[list[str]]
    others: list[str] | None


def _blocks(text: str) -> list[list[Line]]:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    kept = (line for line in lines if not line[1].startswith(("#", "```")))
    return [
        list(block)
        for filled, block in itertools.groupby(kept, lambda line: bool(line[1]))
        if filled
    ]


def _saved_json(text: str) -> bytes | None:
    """The JSON in a saved file, or None for any other text."""
    match = _SAVED.fullmatch("".join(text.split())) if " " not in text.strip() else None
    if match is None or not match[1].isascii() or len(match[1]) % 4 == 1:
        return None
    packed = base64.urlsafe_b64decode(match[1] + "==")
    for header in (-15, 47):  # none, or that of zlib or gzip
        with contextlib.suppress(zlib.error):
            return zlib.decompressobj(header).decompress(packed, _MAX_SAVED_BYTES)
    return None


def _input_boxes(saved: bytes, allowance: Allowance) -> str:
    """The two blocks that were typed in. A saved file also has the results of later steps, which are not read."""
    if len(saved) >= _MAX_SAVED_BYTES:
        raise TooLargeError(
            "it unpacks to more than the limit of 4 MB; clear its history, and save it again"
        )
    data = parse_json(saved.decode(), allowance)
    boxes = data.get("d", data.raw)
    blocks = (boxes[side].text().splitlines() for side in ("active", "passive"))
    return "\n\n".join("\n".join(filter(str.strip, block)) for block in blocks)


def is_round_eliminator(text: str) -> bool:
    """The other formats all have one of these signs on most of their lines, outside a label such as (<A,B>)."""
    if (saved := _saved_json(text)) is not None and saved.startswith(b"{"):
        return True
    if "=" in re.sub("(?m)^#.*", "", text) or len(blocks := _blocks(text)) != 2:
        return False
    lines = (re.sub(r"\(<[^()\s]*>\)", "A", line) for block in blocks for _, line in block)
    return not any(re.search(r"""[,;'"\[{]|\)\)""", line) for line in lines)


def _require_undirected(number: int, line: str) -> None:
    outside = re.sub(_LONG_LABEL, "", line)
    if mark := re.search(r"[:,;]|-+>|\u2192", outside):
        raise InputError(
            f"line {number}: {mark[0]!r} is no label. gridca reads the syntax for undirected trees, in which a line "
            "is labels between spaces; state a problem with directions as a problem file, and put any other such "
            "label in brackets"
        )


def _configuration(number: int, line: str) -> Configuration:
    _require_undirected(number, line)
    fixed, others = list[list[str]](), None
    for part in line.split():
        if not (match := _PART.fullmatch(part)):
            raise InputError(
                f"line {number}: expected labels such as A, AB^3, (long) or A*, not {part[:40]!r}"
            )
        labels = re.findall(_LABEL, match[1])
        if match[2] != "*":
            fixed += [labels] * int((match[2] or "^1")[1:])
        elif others is None:
            others = labels
        else:
            raise InputError(f"line {number}: only one part of a line may have a star")
        if len(fixed) > max(_DEGREES):
            raise InputError(
                f"line {number}: the degree is above {max(_DEGREES)}; that of the square grid is 4"
            )
    return Configuration(number, fixed, others)


def _degree(block: list[Configuration]) -> int | None:
    exact = [line for line in block if line.others is None]
    for line in exact:
        if len(line.fixed) != len(exact[0].fixed):
            raise InputError(
                f"line {line.number} has {len(line.fixed)} half-edges, but line {exact[0].number} has "
                f"{len(exact[0].fixed)}"
            )
    return len(exact[0].fixed) if exact else None


def _table(
    block: list[Configuration], degree: int, labels: dict[str, int], allowance: Allowance
) -> Array:
    check_pattern_count(shape := (len(labels),) * degree)
    allowance.spend(math.prod(shape) * 10 * math.factorial(degree), 3 * math.prod(shape))
    table = np.zeros(shape, bool)
    for number, fixed, others in block:
        if len(fixed) > degree:
            raise InputError(f"line {number} has more than {degree} half-edges")
        sets = [
            sorted({labels[label] for label in part})
            for part in fixed + [others or []] * (degree - len(fixed))
        ]
        allowance.spend(30_000 + 20 * math.prod(map(len, sets)))
        table[np.ix_(*sets)] = True
    in_any_order = np.zeros(shape, bool)
    for order in itertools.permutations(range(degree)):
        in_any_order |= table.transpose(order)
    return in_any_order


def _summary(problem: Problem, labels: list[str], is_saved: bool) -> str:
    """What was read, in one line."""
    listed = " ".join(first_few(labels, _MOST_SHOWN))
    what = (
        "the input of a file that the Round Eliminator saved"
        if is_saved
        else "the Round Eliminator's syntax"
    )
    has_digits = any(map(str.isdecimal, labels)) and any(map(str.isalpha, labels))
    hint = (
        " (each character is a label; write a longer one in brackets, as in (a1))"
        if has_digits
        else ""
    )
    return (
        f"{problem.name} is read as {what}, with {counted(len(labels), 'label')}: {listed}{hint}. The answer is for "
        f"the oriented {'cycle' if problem.d == 1 else 'grid'}, where a problem can be easier than on trees or "
        "without an orientation"
    )


def parse_round_eliminator(text: str, name: str, d: int | None, allowance: Allowance) -> Problem:
    """An edge's label is the pair on its halves, the one at the smaller coordinate first."""
    saved = _saved_json(text)
    if saved is not None:
        text = _input_boxes(saved, allowance)
    allowance.spend(2_000 * len(text))
    if len(blocks := _blocks(text)) != 2:
        raise InputError(
            f"expected two blocks of lines with an empty line between them, not {len(blocks)}"
        )
    nodes, edges = ([_configuration(*line) for line in block] for block in blocks)
    if _degree(nodes) == 2 and _degree(edges) not in (2, None):
        nodes, edges = edges, nodes
    degree = _degree(nodes) or 2 * (2 if d is None else d)
    if degree not in _DEGREES or _degree(edges) not in (2, None):
        raise InputError(
            f"its degrees are {degree} and {_degree(edges) or 2}. One must be 2, for the edges, and the other 4 "
            "for the "
            "square grid, 2 for a cycle or 6 for three dimensions"
        )
    seen = sorted(
        {
            label
            for line in nodes + edges
            for part in (*line.fixed, line.others or [])
            for label in part
        }
    )
    labels = {label: number for number, label in enumerate(seen)}
    pairs = np.argwhere(_table(edges, 2, labels, allowance))
    builder = Builder(
        allowance, name, degree // 2, edges=[f"{seen[a]}-{seen[b]}" for a, b in pairs]
    )
    with located(f"an edge has {len(pairs)} possible pairs of labels"):
        builder.shape(places := parse_places("edges", degree // 2))
    halves = [pairs[:, int(place.backwards)] for place in places]
    builder.add(
        "node constraint", places, _table(nodes, degree, labels, allowance)[np.ix_(*halves)]
    )
    problem = builder.finish()
    say_once(logging.WARNING, _summary(problem, seen, is_saved=saved is not None))
    return problem
