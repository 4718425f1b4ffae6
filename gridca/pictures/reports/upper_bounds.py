"""Tables and patchworks, drawn."""

from gridca.pictures.patches import draw_patches
from gridca.pictures.reports.markup import Markup, image, join, tag
from gridca.pictures.tiles_and_graphs import draw_table
from gridca.pictures.view import View
from gridca.support.errors import TooLargeError
from gridca.support.text import counted
from gridca.theory.synthesis.table import Table
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

_MOST_TILES = 96


def table_evidence(table: Table) -> Markup:
    tiles, step = table.tiles, -(-len(table.labels) // _MOST_TILES)
    words = (
        f"No two anchors are within distance {table.k}, and every node is that near to one. A node's "
        f"{table.window.name} window can then show {counted(len(tiles), 'pattern')} of anchors, called tiles. Each is "
        "drawn with the table's output at the node's own cell."
    )
    caption = "the whole table" if step == 1 else f"one in {step} of the table's tiles"
    return join(
        [
            tag("p", words),
            image(
                draw_table(table.problem, tiles[::step], table.labels[::step], caption, View()),
                caption,
            ),
        ]
    )


def patchwork_evidence(patchwork: Patchwork) -> Markup:
    p, q, _ = patchwork.cut
    words = (
        f"Each side of a patch is cut into strips of the widths p = {p} and q = {q}, and its labels there depend only "
        "on those widths. So two patches fit wherever their sides are cut alike. Four plain patches fill a rectangle, "
        "and eight others shift the cuts until they meet those of the next."
    )
    try:
        return join([tag("p", words), image(draw_patches(patchwork, View()), "The twelve patches")])
    except TooLargeError:
        return tag("p", words, " They are too large to draw.")
