"""Telling the data in a list from its comments.

A `#` usually starts a comment, but not always: it is also in the name `C#`, in the colour
`#ff0000`, and in `#N/A`, which a spreadsheet shows in place of a missing value. Taking one of those
for a comment would silently change the graph or the Wang tiles.
"""

import re
from typing import NamedTuple

from gridca.problems.formats.lists.columns import ATTRIBUTES, QUOTED_TEXT
from gridca.problems.formats.lists.readings import AmbiguousError
from gridca.problems.formats.lists.rows import require_few_rows
from gridca.problems.formats.locations import Line, numbered_lines
from gridca.support.errors import InputError

_SPREADSHEET_ERROR = re.compile(
    r"""(?:^|[,;|\t])[ "]*"""  # the start of an entry
    r"(#N/A|#NV"
    r"|#[A-Z][A-Z/0]{2,9}[!?]"  # such as #REF! and #DIV/0!
    r"|#{3,}(?=\s*[,;|\t]\s*\w))"  # a number that was too wide for its column
    r"(?![\w/])"
)
_HEX_COLOUR = re.compile(r"#[0-9a-fA-F]{6}(?!\w)")
_WORD = re.compile(r"[^\s,;|]+")
_HASH_AFTER_NUMBER_OR_BRACKET = re.compile(r"-?[0-9]+#|.*[)\]}]#")
# One word can be a whole item, as `0-1`, `(0,1)` and the Wang tile `1213` are.
_SIGN_OF_WHOLE_ITEM = re.compile(r"\w ?-+ ?\w|[)\]}]|\w{4}")
_HASH_BEFORE_NAME = re.compile(r"#[^\s#\d]")
# An empty row of a spreadsheet has only these characters.
_BLANK = ",;\t \u00a0"
# Excel's line that names the separator, and the fence of a code block in Markdown.
_FRAMING_LINES = ("sep=", "```")


class Content(NamedTuple):
    """The lines of a text that hold data, and the comments above the first of them."""

    lines: list[Line]
    comments: list[str]

    @property
    def text(self) -> str:
        """The lines at their own numbers, with all other lines empty."""
        if not self.lines:
            return ""
        texts = [""] * self.lines[-1].number
        for number, text in self.lines:
            texts[number - 1] = text
        return "\n".join(texts)


def _without_comment(line: str, width: int) -> str:
    """The line up to any comment that follows its data. A whole item has `width` names."""
    if "#" not in line:
        return line
    # Quoted text is masked by as many letters, so that positions in the line stay the same.
    masked = re.sub(QUOTED_TEXT, lambda quoted: "x" * len(quoted[0]), line)
    for words_before, word in enumerate(_WORD.finditer(masked)):
        start = word.start()
        attached_hash = _HASH_AFTER_NUMBER_OR_BRACKET.match(word[0])
        if attached_hash:
            return line[: start + attached_hash.end() - 1]

        follows_space = start > 0 and line[start - 1].isspace()
        if not follows_space or not word[0].startswith("#") or _HEX_COLOUR.match(word[0]):
            continue
        # A word such as `#b` is a name if the row would be too short without it.
        has_whole_item = words_before >= width or _SIGN_OF_WHOLE_ITEM.search(masked[:start])
        is_only_hashes = not word[0].strip("#")
        if has_whole_item or is_only_hashes:
            return line[:start]
    return line


def _filled_lines(text: str) -> list[Line]:
    """The lines that hold data or a comment."""
    lines = [
        Line(number, line.strip(" ")) for number, line in numbered_lines(text) if line.strip(_BLANK)
    ]
    require_few_rows(len(lines) // 2)  # half of the lines may be comments
    return [line for line in lines if not line.text.startswith(_FRAMING_LINES)]


def _require_no_spreadsheet_error(line: Line) -> None:
    if "#" not in line.text or line.text.startswith("# "):
        return
    error = _SPREADSHEET_ERROR.search(line.text)
    if error:
        raise InputError(
            f"line {line.number}: {error[1]} is a spreadsheet's mark for a missing value; "
            "fill that in"
        )


def _starts_with_hash(line: str) -> bool:
    return line.lstrip().startswith("#")


def _names_with_hash(lines: list[Line], width: int) -> set[str]:
    """The names such as `#b` that stand in lines which are certainly data."""
    names: set[str] = set()
    for _, line in lines:
        if "#" in line and not _starts_with_hash(line):
            words = _WORD.findall(_without_comment(line, width))
            names.update(word for word in words if word.startswith("#"))
    return names


def _is_comment(line: Line, names_with_hash: set[str]) -> bool:
    """Whether the whole line is a comment. It is not if it starts with a known name or a colour."""
    if not _starts_with_hash(line.text) or _HEX_COLOUR.match(line.text):
        return False
    first_word = _WORD.findall(line.text)[0]
    if first_word in names_with_hash:
        return False
    if _HASH_BEFORE_NAME.match(line.text) and ATTRIBUTES.search(line.text):
        raise AmbiguousError(
            f"line {line.number}: it is ambiguous whether {first_word[:40]!r} starts a comment or "
            "is a name; put a space after the #, or the name in quotes"
        )
    return True


def content_of(text: str, width: int) -> Content:
    """The data and the opening comments of a list in which an item has `width` names."""
    lines = _filled_lines(text)
    for line in lines:
        _require_no_spreadsheet_error(line)
    names_with_hash = _names_with_hash(lines, width)

    content = Content(lines=[], comments=[])
    for line in lines:
        if not _is_comment(line, names_with_hash):
            data = _without_comment(line.text, width).rstrip(" ")
            content.lines.append(Line(line.number, data))
        elif not content.lines:
            content.comments.append(line.text.strip("#\t "))
    return content
