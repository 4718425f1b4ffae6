"""The cut, as the nodes find it round by round. This is the reference for `cut_by_lists`."""

from collections.abc import Mapping

from gridca.algorithms.flooding import flood, flood_along, measure_each
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.filling import Bearings
from gridca.engine import Changes, Node, Torus, Value
from gridca.engine.tracing.ops import maximum, where
from gridca.support.geometry import along, box

_AXES = {"y": 0, "x": 1}
DISTANCES = [f"{name}_{axis}" for axis in _AXES for name in Bearings._fields]


def bearings(node: Node) -> tuple[Bearings, Bearings]:
    values = [node[name] for name in DISTANCES]
    return Bearings(*values[:4]), Bearings(*values[4:])


def _measure(
    torus: Torus, axis: int, back: Mapping[str, str], ahead: Mapping[str, str], limit: int
) -> None:
    """Set each field to the distance to the flag that it names, in `limit` rounds. Ahead, a node skips itself."""
    forth = along(2, axis)
    wanted = {name: (flag, along(2, axis, -1)) for name, flag in back.items()}
    measure_each(
        torus,
        wanted | {name: (flag, forth) for name, flag in ahead.items()},
        limit - 1,
        top=limit + 1,
    )
    torus.step(lambda node: {name: node[name][forth] + 1 for name in ahead})


def _raise_walls(torus: Torus, constants: Constants) -> bool:
    """A wall runs north from an anchor, up to the next row with an anchor nearer than D to it."""
    limit = constants.longest_wall
    for name in ("near", "wall", "passing"):
        torus.add(name, bool)
    torus.show("near", "Each anchor stops the walls near it.", "near an anchor", marks="anchor")
    flood(
        torus,
        box((0, constants.clearance - 1)),
        "anchor",
        "near",
        maximum,
        lambda node, near: {"near": near},
    )
    torus.show(
        "line_back_y", "Walls run north from the anchors.", "distance", "ramp", marks="anchor"
    )
    _measure(torus, 0, {"line_back_y": "anchor", "since": "near"}, {"line_ahead_y": "near"}, limit)

    def mark(node: Node) -> Changes:
        wall = (node.line_back_y == node.since) & (node.since < limit)
        return {"wall": wall, "passing": wall & ~node.anchor}

    torus.step(mark)
    return not torus.count(lambda node: node.anchor & (node.line_ahead_y > limit))


def _draw_level_lines(torus: Torus, constants: Constants) -> bool:
    """A level line runs both ways from an anchor, up to the walls that pass its row."""
    limit = constants.longest_line
    torus.show(
        "back_x",
        "Level lines run from the anchors to the next walls.",
        "distance",
        "ramp",
        marks="anchor",
    )
    _measure(
        torus,
        1,
        {"back_x": "wall", "line_back_x": "passing"},
        {"ahead_x": "wall", "line_ahead_x": "passing"},
        limit,
    )

    def ends_at_anchor(node: Node) -> tuple[Value, Value]:
        return node.back_x != node.line_back_x, node.ahead_x != node.line_ahead_x

    def is_faulty(node: Node) -> Value:
        too_long = node.line_back_x + node.line_ahead_x > limit
        return node.anchor & (too_long | ends_at_anchor(node)[1])

    torus.add("level", bool)
    torus.step(lambda node: {"level": maximum(ends_at_anchor(node))})
    return not torus.count(is_faulty)


def _measure_heights(torus: Torus, constants: Constants) -> bool:
    torus.show("back_y", "Each node measures its rectangle.", "distance", "ramp", marks="anchor")
    _measure(torus, 0, {"back_y": "level"}, {"ahead_y": "level"}, constants.longest_wall)
    return not torus.count(lambda node: node.back_y + node.ahead_y < constants.clearance)


def _tell_streets(torus: Torus, constants: Constants) -> None:
    """The nodes within T of a line learn how far its ends are."""
    names = {f"line_{way}_{axis}": axis for way in ("back", "ahead") for axis in _AXES}
    on_line = {"y": "wall", "x": "level"}
    torus.step(
        lambda node: {
            name: where(node[on_line[axis]], node[name], 0) for name, axis in names.items()
        }
    )
    torus.show("line_ahead_y", "Streets learn where they end.", "distance", "ramp", marks="anchor")
    flood_along(
        torus,
        {name: 1 - _AXES[axis] for name, axis in names.items()},
        constants.half_street,
        maximum,
    )


def cut_by_rules(torus: Torus, constants: Constants) -> bool:
    """Set the DISTANCES from the field `anchor`. False if the cut breaks a limit."""
    if not all(
        step(torus, constants) for step in (_raise_walls, _draw_level_lines, _measure_heights)
    ):
        return False
    _tell_streets(torus, constants)
    torus.discard("near", "since", "wall", "passing", "level")
    return True
