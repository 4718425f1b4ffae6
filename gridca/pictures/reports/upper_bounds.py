"""The evidence that a problem is O(log* n): a table or a patchwork, in words and in a picture."""

from gridca.pictures.reports.markup import Markup, image, join, tag
from gridca.pictures.tiles import draw_table
from gridca.pictures.twelve_patches import draw_patches
from gridca.pictures.view import View
from gridca.support.errors import TooLargeError
from gridca.support.integers import ceil_div
from gridca.support.text import counted
from gridca.theory.synthesis.table import Table
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

_MOST_TILES = 96  # that a page shows


def table_evidence(table: Table) -> Markup:
    """What a table is, and its tiles with their outputs. A large table shows an even selection."""
    tiles = table.tiles
    words = (
        f"No two anchors are within distance {table.k}, and every node is that near to one. "
        f"A node's {table.window.name} window can then show {counted(len(tiles), 'pattern')} of "
        "anchors, called tiles. Each is drawn with the table's output at the node's own cell."
    )
    step = ceil_div(len(tiles), _MOST_TILES)
    caption = "the whole table" if step == 1 else f"one in {step} of the table's tiles"
    picture = draw_table(table.problem, tiles[::step], table.labels[::step], caption, View())
    return join([tag("p", words), image(picture, caption)])


def patchwork_evidence(patchwork: Patchwork) -> Markup:
    """How the patches fit together, and their picture unless that would be too large."""
    p, q, _ = patchwork.proportions
    words = (
        f"Each side of a patch is cut into strips of the widths p = {p} and q = {q}, and "
        "its labels there depend only on those widths. So two patches fit wherever their sides are "
        "cut alike. Four plain patches fill a rectangle, and eight others shift the cuts until "
        "they meet those of the next."
    )
    try:
        patches = image(draw_patches(patchwork, View()), "The twelve patches")
    except TooLargeError:
        return tag("p", words, " They are too large to draw.")
    return join([tag("p", words), patches])
