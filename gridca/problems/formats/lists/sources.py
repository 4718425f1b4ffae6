"""From a name such as `hom:0-1,1-2` or `wang:nswe:tiles.csv` to its graph or its Wang tiles.

The readers are slow to import and most problems need none, so each function imports its own.
"""

import os
import re
from typing import NamedTuple

from gridca.problems.formats.lists.graph import Graph
from gridca.problems.formats.lists.readings import Source, parse_source
from gridca.problems.formats.lists.wang_tiles import WangTileSet
from gridca.support.files.reading import name_of_file, read_text

_PATH_WITH_SUFFIX = re.compile(r"[^,\n]*\.[A-Za-z]\w{0,7}")


class NamedList(NamedTuple):
    """A graph or Wang tiles, with the name for their problem if they were not typed."""

    listed: Graph | WangTileSet
    title: str | None


def typed_graph(text: str) -> Graph:
    """The graph that is typed after `hom:`."""
    from gridca.problems.formats.lists import graph_reading

    source = parse_source("hom", text, graph_reading.CHOICES)
    return graph_reading.inline_graph(source)


def typed_wang_tiles(text: str) -> WangTileSet:
    """The Wang tiles that are typed after `wang:`."""
    from gridca.problems.formats.lists import wang_reading

    source = parse_source("wang", text, wang_reading.CHOICES)
    return wang_reading.read_wang_tiles(source.argument, source, is_file=False)


def _names_file(source: Source) -> bool:
    """Whether the source points to a file.

    A name such as `graph.txt` does so even if the file is missing, so that the refusal says that.
    """
    path = source.argument
    exists = "\0" not in path and os.path.isfile(os.path.expanduser(path))
    return exists or _PATH_WITH_SUFFIX.fullmatch(path) is not None


def _named_graph(text: str, most_bytes: int) -> NamedList:
    from gridca.problems.formats.lists import graph_reading

    source = parse_source("hom", text, graph_reading.CHOICES)
    if not _names_file(source):
        return NamedList(typed_graph(text), title=None)
    file_text = read_text(source.argument, most_bytes, gzipped=True)
    graph = graph_reading.graph_in_file(file_text, source)
    return NamedList(graph, name_of_file(source.argument))


def _named_wang_tiles(text: str, most_bytes: int) -> NamedList:
    from gridca.problems.formats.lists import wang_reading

    source = parse_source("wang", text, wang_reading.CHOICES)
    if not _names_file(source):
        return NamedList(typed_wang_tiles(text), title=None)
    file_text = read_text(source.argument, most_bytes, gzipped=True)
    tile_set = wang_reading.read_wang_tiles(file_text, source, is_file=True)
    return NamedList(tile_set, name_of_file(source.argument))


def read_named_list(name: str, most_bytes: int) -> NamedList | None:
    """The list that a name holds or whose file it names, or None for a name of another form."""
    form, colon, text = name.strip().partition(":")
    prefix = form.lower() + colon
    if prefix == "hom:":
        return _named_graph(text, most_bytes)
    if prefix == "wang:":
        return _named_wang_tiles(text, most_bytes)
    return None
