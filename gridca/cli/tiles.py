from typing import Annotated

from typer import Option

import gridca
from gridca.cli import options as o
from gridca.cli.printing import finish, shape_text


def tiles(
    k: o.K,
    window: Annotated[str, Option(metavar="RxC", help="Rows by columns; AxRxC in 3-D.")],
    norm: o.Norm = "l1",
    d: o.Dimension = None,
    listed: Annotated[bool, Option("--list", help="Print the tiles, with their north row first.")] = False,
    as_json: o.Json = False,
) -> None:
    """Count the ways in which anchors can appear in a window."""
    found = gridca.tiles(k, window, norm=norm, d=d)
    data = {"count": found.count, "k": found.k, "norm": found.norm, "window": shape_text(found.window)}
    names = found.names if listed else []
    lines = [*names, f"{found.count} tiles for k = {k}, {found.norm}, window {data['window']}"]
    finish({**data, "tiles": names} if listed else data, lines, as_json)
