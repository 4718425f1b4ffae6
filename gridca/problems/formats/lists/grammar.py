"""gridca's own form of a list, as it is typed after `hom:` or `wang:`. docs/problems.md states the grammar.

list  = items, perhaps within one pair of brackets, between commas, semicolons or line ends
item  = names joined by dashes | names between spaces | names within brackets
name  = a word | a text in quotes | within an item's brackets, a tuple of names
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gridca.problems.formats.lists.readings import AmbiguousError, Row, plain_name, require_few
from gridca.support.errors import InputError

_MOST_DEPTH = 6
_WORD = r"""[^\s,;()\[\]{}"\u2013\u2014-]"""
_TOKENS = re.compile(
    r"""(?P<attributes>\{\s*(?:['"][^'"\n]*['"]\s*:[^{}]*)?\})"""  # as NetworkX ends an edge
    r"|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<comma>[,;])|(?P<line>\n)|(?P<space>[^\S\n]+)"
    r"|(?P<arrow><?-+>|<-+|[\u2190\u2192\u2194])"
    r"""|"(?P<quoted>[^"\n]*)"|'(?P<in_single>[^'\n]*)'(?![\w'])"""
    r"|[\u2018\u201c](?P<in_curly>[^\n\u2018\u2019\u201c\u201d]*)[\u2019\u201d]"
    # A dash at the start of a word is a minus sign.
    rf"|(?P<word>(?:(?<![^\s,;(\[{{])-)?{_WORD}+)"
    r"|(?P<dash>--?|[\u2013\u2014])|(?P<stray>.)"
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Part(NamedTuple):
    """`kind` is name, quoted, chain (names joined by dashes), group (within brackets), comma, line or attributes."""

    kind: str
    line: int
    text: str = ""
    parts: tuple["Part", ...] = ()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = (token for token in _TOKENS.finditer(text) if token.lastgroup != "space")
        self._line = 1

    def _error(self, fault: str) -> InputError:
        return InputError(f"line {self._line}: {fault}")

    def _joined(self, left: Part | None, right: Part) -> Part:
        if (
            left is None
            or left.kind not in ("name", "quoted", "chain")
            or right.kind not in ("name", "quoted")
        ):
            raise self._error("a dash must stand between two names")
        return Part("chain", left.line, parts=(*(left.parts or [left]), right))

    def _part(self, token: re.Match[str], depth: int) -> Part:
        kind, line = str(token.lastgroup), self._line
        if kind == "open":
            return Part("group", line, token[0], self.parts(_CLOSING[token[0]], depth + 1))
        if kind == "word":
            return Part("name", line, token[0])
        if kind in ("quoted", "in_single", "in_curly"):
            return Part("quoted", line, token[kind])
        if kind == "arrow":
            raise self._error(
                "it has an arrow, but edges have no direction; join names by a plain dash"
            )
        if kind in ("close", "stray"):
            raise self._error(f"{token[0]} has no partner")
        self._line += token[0].count("\n")
        return Part(kind, line)

    def parts(self, closing: str | None = None, depth: int = 0) -> tuple[Part, ...]:
        """Up to this bracket, or to the end of the text."""
        if depth > _MOST_DEPTH:
            raise self._error("the brackets are nested too deeply")
        found: list[Part] = []
        after_dash = False
        for token in self._tokens:
            if token[0] == closing:
                break
            part = self._part(token, depth)
            if after_dash:
                found.append(self._joined(found.pop() if found else None, part))
            elif part.kind != "dash":
                found.append(part)
            after_dash = part.kind == "dash"
        else:
            if closing is not None:
                raise self._error(f"a {closing} is missing")
        if after_dash:
            raise self._error("a dash must stand between two names")
        return tuple(found)


def _entries(parts: tuple[Part, ...]) -> list[Part]:
    return [part for part in parts if part.kind not in ("comma", "line", "attributes")]


def _name(part: Part) -> str:
    """Within an item's brackets, a dash is a part of a name, and brackets make a tuple."""
    if part.kind == "chain":
        return "-".join(map(_name, part.parts))
    if part.kind == "group":
        return f"({', '.join(map(_name, _entries(part.parts)))})"
    return plain_name(part.text)


def _loose_rows(parts: list[Part], width: int) -> Iterator[Row]:
    """The names of one line. They are one item if they are as many as that has, and otherwise commas part them."""
    names = _entries(tuple(parts))
    if len(names) == width:
        yield Row(names[0].line, tuple(map(_name, names)))
        return
    item: list[Part] = []
    for part in [*parts, Part("comma", 0)]:
        if part.kind != "comma":
            item.append(part)
        elif item:
            yield Row(item[0].line, tuple(map(_name, item)))
            item = []


def _items(parts: tuple[Part, ...], width: int) -> Iterator[Row]:
    whole_item = re.compile(rf"\w+(-\w+){{{width - 1}}}|\d+( \d+){{{width - 1}}}")
    loose: list[Part] = []
    before = None
    for part in (*parts, Part("line", 0)):
        is_quoted_item = part.kind == "quoted" and whole_item.fullmatch(part.text)
        if part.kind in ("name", "quoted", "comma") and not is_quoted_item:
            loose.append(part)
        else:
            yield from _loose_rows(loose, width)
            loose = []
        if is_quoted_item:
            yield Row(part.line, tuple(map(plain_name, re.split("[- ]", part.text))))
        elif part.kind == "chain":
            yield Row(part.line, tuple(map(_name, part.parts)))
        elif part.kind == "group":
            entries = _entries(part.parts)
            # Sage ends each edge with its label.
            is_unlabelled = (
                len(entries) == width + 1
                and entries[-1].kind == "name"
                and entries[-1].text == "None"
            )
            yield Row(part.line, tuple(map(_name, entries[:width] if is_unlabelled else entries)))
        elif part.kind == "attributes" and before == "group":
            raise InputError(
                f"line {part.line}: attributes must follow an edge's names, and not a bracket"
            )
        before = part.kind


def _list_parts(text: str, width: int) -> tuple[tuple[Part, ...], bool]:
    """The parts of the list, and whether one pair of brackets held them all."""
    parts = _Parser(text).parts()
    entries = _entries(parts)
    if len(entries) != 1 or entries[0].kind != "group":
        return parts, False
    inner = _entries(entries[0].parts)
    is_sages_edge = len(inner) == width + 1 and inner[-1].text == "None"
    return (parts if is_sages_edge else entries[0].parts), True


def list_rows(text: str, width: int) -> list[Row]:
    """The items of a list. `width` is the number of names in an item, which the caller must still test."""
    if re.search(r"[0-9]--[0-9]", text) and re.search(r"(?<!-)-[0-9]", text):
        raise AmbiguousError(
            "it is ambiguous whether -- is a dash, or a dash and a minus; write such items as (1, -2)"
        )
    rows = []
    for row in _items(_list_parts(text, width)[0], width):
        rows.append(row)
        require_few(len(rows))
    return rows


def flat_words(text: str) -> tuple[list[Row], bool]:
    """Each name of a list that has only names, as a row of one, and whether the list is within brackets."""
    parts, is_bracketed = _list_parts(text, 0)
    entries = _entries(parts)
    require_few(len(entries))
    if any(part.kind not in ("name", "quoted") for part in entries):
        raise InputError("it is no plain list of words")
    return [Row(part.line, (part.text,)) for part in entries], is_bracketed
