"""Making HTML in which users' text stays text.

The names of problems and labels come from users, so every string is escaped unless it has the
type `Markup`. A page holds its own style and pictures, and loads nothing.
"""

import base64
import html
from collections.abc import Iterable
from pathlib import Path

from gridca.pictures.stills import Picture
from gridca.support.text import printable

# This tells the browser to fetch nothing on the page's behalf.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


class Markup(str):
    """Text that is HTML already. Any other text is escaped on its way into a page."""


def _as_markup(part: object) -> Markup:
    if isinstance(part, Markup):
        return part
    return Markup(html.escape(printable(part)))


def join(parts: Iterable[object]) -> Markup:
    """The parts one after another, without any that are None."""
    return Markup("".join(_as_markup(part) for part in parts if part is not None))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. In an attribute's name, a last underscore is dropped and any other is a hyphen.

    >>> tag("p", "a < b", class_="rule", data_size=2)
    '<p class="rule" data-size="2">a &lt; b</p>'
    """
    opening = name
    for keyword, value in attributes.items():
        attribute = keyword.rstrip("_").replace("_", "-")
        opening += f' {attribute}="{_as_markup(str(value))}"'
    if name == "img":  # HTML gives it neither content nor a closing tag
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{join(children)}</{name}>")


def image(picture: Picture, description: str) -> Markup:
    """An element that holds the picture itself, and not a link to it."""
    encoded = base64.b64encode(picture._repr_png_()).decode()
    return tag("img", alt=description, src=f"data:image/png;base64,{encoded}")


def facts(rows: Iterable[tuple[str, object]]) -> Markup:
    """A list of names with their values, without the rows whose value is empty."""
    entries = []
    for name, value in rows:
        if value:
            entries += [tag("dt", name), tag("dd", value)]
    return tag("dl", *entries)


def asset(file_name: str) -> Markup:
    """The content of a style sheet or a script that lies beside this module."""
    return Markup(Path(__file__).with_name(file_name).read_text(encoding="utf-8"))


def page(title: str, *body: object) -> str:
    """A whole HTML document."""
    lines = [
        "<!doctype html>",
        '<html lang="en">',
        '<meta charset="utf-8">',
        # By this line, a survey knows that it may overwrite the page.
        '<meta name="generator" content="gridca">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        tag("title", title),
        tag("style", asset("page.css")),
        *(join([part]) for part in body),
        "</html>",
    ]
    return "\n".join(lines) + "\n"
