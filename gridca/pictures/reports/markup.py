"""Making HTML in which users' text stays text."""

import base64
import html
from collections.abc import Iterable
from pathlib import Path

from gridca.pictures.stills import Picture
from gridca.support.text import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


class Markup(str):
    """Text that is HTML already. Any other is escaped."""


def join(parts: Iterable[object]) -> Markup:
    return Markup(
        "".join(
            p if isinstance(p, Markup) else html.escape(printable(p))
            for p in parts
            if p is not None
        )
    )


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """In an attribute's name, a last underscore is dropped and any other is a hyphen."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{join([str(value)])}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>" + ("" if name == "img" else f"{join(children)}</{name}>"))


def image(picture: Picture, description: str) -> Markup:
    return tag(
        "img",
        alt=description,
        src=f"data:image/png;base64,{base64.b64encode(picture._repr_png_()).decode()}",
    )


def facts(rows: Iterable[tuple[str, object]]) -> Markup:
    return tag("dl", *(join([tag("dt", name), tag("dd", value)]) for name, value in rows if value))


def page(title: str, *body: object) -> str:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="generator" content="gridca">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            tag("title", title),
            tag("style", Markup(style)),
            *(join([part]) for part in body),
            "</html>\n",
        ]
    )
