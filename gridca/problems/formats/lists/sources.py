"""From a name such as `hom:0-1,1-2` or `wang:nswe:tiles.csv` to its list."""

import os
import re
from typing import NamedTuple

from gridca.problems.formats.lists import graph_reading as graphs, wang_tiles as tiles
from gridca.problems.formats.lists.graph import Graph
from gridca.problems.formats.lists.readings import split_choices
from gridca.support.files.reading import name_of_file, read_text

_PATH = re.compile(r"[^,\n]*\.[A-Za-z]\w{0,7}")


class NamedList(NamedTuple):
    listed: Graph | tiles.Tiles
    title: str | None  # that of its file, if it has one


def typed_graph(text: str) -> Graph:
    """The graph that is typed after `hom:`."""
    return graphs.inline_graph(split_choices("hom", text, graphs.CHOICES))


def typed_tiles(text: str) -> tiles.Tiles:
    """The tiles that are typed after `wang:`."""
    source = split_choices("wang", text, tiles.CHOICES)
    return tiles.read_tiles(source.place, source, is_file=False)


def read_named_list(name: str, limit: int) -> NamedList | None:
    """The list that a name gives or whose file it names, or None for a name of another form."""
    form, colon, rest = name.strip().partition(":")
    form = form.lower()
    if not colon or form not in ("hom", "wang"):
        return None
    source = split_choices(form, rest, graphs.CHOICES if form == "hom" else tiles.CHOICES)
    is_file = "\0" not in source.place and os.path.isfile(os.path.expanduser(source.place))
    if not (is_file or _PATH.fullmatch(source.place)):
        return NamedList(typed_graph(rest) if form == "hom" else typed_tiles(rest), None)
    text = read_text(source.place, limit, gzipped=True)
    listed = (
        graphs.graph_in_file(text, source)
        if form == "hom"
        else tiles.read_tiles(text, source, is_file=True)
    )
    return NamedList(listed, name_of_file(source.place))
