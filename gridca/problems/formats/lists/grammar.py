"""A typed list, which is the form of gridca's own after `hom:` or `wang:`.

This is its grammar, and docs/reference/graphs-and-wang-tiles.md has examples.

    list  = items, perhaps within one pair of brackets, between commas, semicolons or line ends
    item  = names joined by dashes | names between spaces | names within brackets
    name  = a word | a text in quotes | within an item's brackets, a tuple of names

The text is first parsed into a tree of *parts*, which are then gathered into items. The second step
needs the *width* of an item, which is its number of names: 2 for an edge and 4 for a Wang tile.
"""

import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from gridca.problems.formats.lists.names import plain_name
from gridca.problems.formats.lists.readings import AmbiguousError
from gridca.problems.formats.lists.rows import TextRow, require_few_rows
from gridca.support.errors import InputError

_MOST_DEPTH = 6  # of nested brackets
_CLOSING_BRACKET = {"(": ")", "[": "]", "{": "}"}

_WORD_CHARACTER = r"""[^\s,;()\[\]{}"\u2013\u2014-]"""
_MINUS_SIGN = r"(?<![^\s,;(\[{])-"  # a dash at the start of a word
# The name of the group that matches is the kind of the token. The first alternative wins.
_TOKEN = re.compile(
    r"""(?P<attributes>\{\s*(?:['"][^'"\n]*['"]\s*:[^{}]*)?\})"""
    r"|(?P<open>[(\[{])"
    r"|(?P<close>[)\]}])"
    r"|(?P<comma>[,;])"
    r"|(?P<line_end>\n)"
    r"|(?P<space>[^\S\n]+)"
    r"|(?P<arrow><?-+>|<-+|[\u2190\u2192\u2194])"
    r'|"(?P<in_double_quotes>[^"\n]*)"'
    r"|'(?P<in_single_quotes>[^'\n]*)'(?![\w'])"
    r"|[\u2018\u201c](?P<in_curly_quotes>[^\n\u2018\u2019\u201c\u201d]*)[\u2019\u201d]"
    rf"|(?P<word>(?:{_MINUS_SIGN})?{_WORD_CHARACTER}+)"
    r"|(?P<dash>--?|[\u2013\u2014])"
    r"|(?P<stray>.)"
)


class _Kind(Enum):
    """What a part is."""

    WORD = auto()
    QUOTED = auto()  # a text in quotes
    CHAIN = auto()  # names that are joined by dashes
    GROUP = auto()  # parts within brackets
    DASH = auto()  # the parser makes each of these into a chain
    COMMA = auto()  # or a semicolon
    LINE_END = auto()
    ATTRIBUTES = auto()  # the dict with which NetworkX ends an edge


_NAMES = (_Kind.WORD, _Kind.QUOTED)
_PUNCTUATION = (_Kind.COMMA, _Kind.LINE_END, _Kind.ATTRIBUTES)


class _Part(NamedTuple):
    kind: _Kind
    line_number: int
    text: str = ""  # of a name
    parts: tuple["_Part", ...] = ()  # of a chain or a group


class _Parser:
    """Makes the tree of parts from a text, in one pass."""

    def __init__(self, text: str) -> None:
        self._tokens = (token for token in _TOKEN.finditer(text) if token.lastgroup != "space")
        self._line_number = 1

    def parts(self, closing_bracket: str | None = None, depth: int = 0) -> tuple[_Part, ...]:
        """The parts from here to this bracket, or to the end of the text."""
        if depth > _MOST_DEPTH:
            raise self._error("the brackets are nested too deeply")
        parts: list[_Part] = []
        follows_dash = False
        for token in self._tokens_before(closing_bracket):
            part = self._part(token, depth)
            if follows_dash:
                previous = parts.pop() if parts else None
                parts.append(self._chain(previous, part))
            elif part.kind is not _Kind.DASH:
                parts.append(part)
            follows_dash = part.kind is _Kind.DASH
        if follows_dash:
            raise self._error("a dash must stand between two names")
        return tuple(parts)

    def _tokens_before(self, closing_bracket: str | None) -> Iterator[re.Match[str]]:
        for token in self._tokens:
            if token[0] == closing_bracket:
                return
            yield token
        if closing_bracket is not None:
            raise self._error(f"a {closing_bracket} is missing")

    def _part(self, token: re.Match[str], depth: int) -> _Part:
        """The part that starts with this token."""
        token_kind = str(token.lastgroup)
        line_number = self._line_number
        if token_kind == "word":
            return _Part(_Kind.WORD, line_number, token[0])
        if token_kind.endswith("_quotes"):
            return _Part(_Kind.QUOTED, line_number, token[token_kind])
        if token_kind == "open":
            inner_parts = self.parts(_CLOSING_BRACKET[token[0]], depth + 1)
            return _Part(_Kind.GROUP, line_number, parts=inner_parts)
        if token_kind == "arrow":
            raise self._error(
                "it has an arrow, but edges have no direction; join names by a plain dash"
            )
        if token_kind in ("close", "stray"):
            raise self._error(f"{token[0]} has no partner")
        # Each remaining kind of token is a kind of part with the same name.
        self._line_number += token[0].count("\n")
        return _Part(_Kind[token_kind.upper()], line_number)

    def _chain(self, left: _Part | None, right: _Part) -> _Part:
        """The chain that a dash makes of the parts on its two sides."""
        if left is not None and right.kind in _NAMES:
            if left.kind in _NAMES:
                return _Part(_Kind.CHAIN, left.line_number, parts=(left, right))
            if left.kind is _Kind.CHAIN:
                return _Part(_Kind.CHAIN, left.line_number, parts=(*left.parts, right))
        raise self._error("a dash must stand between two names")

    def _error(self, fault: str) -> InputError:
        return InputError(f"line {self._line_number}: {fault}")


def _without_punctuation(parts: Sequence[_Part]) -> list[_Part]:
    return [part for part in parts if part.kind not in _PUNCTUATION]


def _name(part: _Part) -> str:
    """The part as one name. Within an item, a chain is a name with dashes, and a group a tuple."""
    if part.kind is _Kind.CHAIN:
        return "-".join(map(_name, part.parts))
    if part.kind is _Kind.GROUP:
        members = map(_name, _without_punctuation(part.parts))
        return f"({', '.join(members)})"
    return plain_name(part.text)


def _row(line_number: int, parts: Sequence[_Part]) -> TextRow:
    return TextRow(line_number, tuple(map(_name, parts)))


def _loose_items(parts: list[_Part], width: int) -> Iterator[TextRow]:
    """The items in a run of names and commas on one line, without brackets or dashes.

    `0,1` is one edge, as it has just as many names as an item. Otherwise, as in `0 1, 1 2`, the
    commas separate the items.
    """
    names = _without_punctuation(parts)
    if len(names) == width:
        yield _row(names[0].line_number, names)
        return
    items: list[list[_Part]] = [[]]
    for part in parts:
        if part.kind is _Kind.COMMA:
            items.append([])
        else:
            items[-1].append(part)
    for item in items:
        if item:
            yield _row(item[0].line_number, item)


def _ends_like_sage_edge(members: list[_Part], width: int) -> bool:
    """Whether an item's names are followed by None, which Sage prints as the label of an edge."""
    return len(members) == width + 1 and members[-1].text == "None"


def _bracketed_item(group: _Part, width: int) -> TextRow:
    members = _without_punctuation(group.parts)
    if _ends_like_sage_edge(members, width) and members[-1].kind is _Kind.WORD:
        members.pop()
    return _row(group.line_number, members)


def _items(parts: Sequence[_Part], width: int) -> Iterator[TextRow]:
    """The items that the parts of a list make."""
    # Quotes usually hold one name, but "0-1" and "0 1" are whole items.
    item_in_quotes = re.compile(rf"\w+(-\w+){{{width - 1}}}|\d+( \d+){{{width - 1}}}")
    loose_parts: list[_Part] = []
    previous_kind = None
    for part in parts:
        if part.kind is _Kind.ATTRIBUTES and previous_kind is _Kind.GROUP:
            raise InputError(
                f"line {part.line_number}: attributes must follow an edge's names, and not a "
                "bracket"
            )
        previous_kind = part.kind

        is_quoted_item = part.kind is _Kind.QUOTED and item_in_quotes.fullmatch(part.text)
        is_single_name = part.kind in _NAMES and not is_quoted_item
        if is_single_name or part.kind is _Kind.COMMA:
            loose_parts.append(part)
            continue

        # Any other part ends the run of loose names, and may be an item itself.
        yield from _loose_items(loose_parts, width)
        loose_parts = []
        if is_quoted_item:
            names = re.split("[- ]", part.text)
            yield TextRow(part.line_number, tuple(map(plain_name, names)))
        elif part.kind is _Kind.CHAIN:
            yield _row(part.line_number, part.parts)
        elif part.kind is _Kind.GROUP:
            yield _bracketed_item(part, width)
    yield from _loose_items(loose_parts, width)


def _enclosing_group(parts: Sequence[_Part], width: int) -> _Part | None:
    """The group that holds the whole list, or None if the list is not within brackets."""
    members = _without_punctuation(parts)
    if len(members) != 1 or members[0].kind is not _Kind.GROUP:
        return None
    group = members[0]
    # The brackets of `(0, 1, None)` are those of its only item.
    if _ends_like_sage_edge(_without_punctuation(group.parts), width):
        return None
    return group


def list_rows(text: str, width: int) -> list[TextRow]:
    """A row for each item of a typed list. The caller must still test that each has the width."""
    has_double_dash = re.search(r"[0-9]--[0-9]", text)
    has_single_dash = re.search(r"(?<!-)-[0-9]", text)
    if has_double_dash and has_single_dash:
        raise AmbiguousError(
            "it is ambiguous whether -- is a dash, or a dash and a minus; write such items as "
            "(1, -2)"
        )
    parts = _Parser(text).parts()
    enclosing = _enclosing_group(parts, width)
    if enclosing is not None:
        parts = enclosing.parts
    rows = []
    for row in _items(parts, width):
        rows.append(row)
        require_few_rows(len(rows))
    return rows


class WordList(NamedTuple):
    """A typed list that has only names, which are not gathered into items."""

    words: list[TextRow]  # each has one entry, which is spelt as it was written
    is_bracketed: bool


def word_list(text: str) -> WordList:
    """The names of a typed list. Raises InputError if it has chains or inner brackets."""
    parts = _Parser(text).parts()
    enclosing = _enclosing_group(parts, width=0)
    if enclosing is not None:
        parts = enclosing.parts
    members = _without_punctuation(parts)
    require_few_rows(len(members))
    if any(member.kind not in _NAMES for member in members):
        raise InputError("it is no plain list of words")
    words = [TextRow(member.line_number, (member.text,)) for member in members]
    return WordList(words, is_bracketed=enclosing is not None)
