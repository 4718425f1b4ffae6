"""S_k, Voronoi cells and flooding, as steps of a user's algorithm. They change no field but their outputs."""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from gridca.algorithms import flooding
from gridca.algorithms.anchors import voronoi
from gridca.algorithms.anchors.s_k import run_s_k
from gridca.algorithms.anchors.schedule import schedule_for
from gridca.algorithms.verifier import judge_anchors
from gridca.engine import Changes, Node, Torus, Value, Workbench
from gridca.engine.tracing.ops import maximum, minimum, where
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError
from gridca.support.geometry import Power, axis_names, require_sides

_COMBINATIONS: dict[str, Callable[[Iterable[Value]], Value]] = {
    "min": minimum,
    "max": maximum,
    "or": functools.partial(functools.reduce, operator.or_),
    "and": functools.partial(functools.reduce, operator.and_),
}


@contextlib.contextmanager
def _apart(
    torus: Torus, stage: str, inputs: Mapping[str, str], outputs: Mapping[str, str]
) -> Iterator[None]:
    """Whatever fields the block adds or drops, the user's come back. Both maps go from its names to theirs."""
    bench = Workbench(torus)
    given = {inner: bench.fields.buffer(name) for inner, name in inputs.items()}
    entries, scene = dict(bench.fields.entries), bench.log.scene
    try:
        bench.fields.entries.update(given.items())
        with torus.stage(torus.current_stage or stage):
            yield
        entries.update({name: bench.fields.entry(inner) for inner, name in outputs.items()})
    finally:
        bench.fields.entries, bench.log.scene = entries, scene


def _copy_unsigned(torus: Torus, source: str, target: str) -> None:
    torus.add(target, np.uint64 if torus.fields[source].itemsize == 8 else np.uint32)
    torus.step(lambda node: {target: node[source]})


def anchor_rounds(k: int, d: int = 2, *, norm: str = "l1", greedy_steps: int | None = None) -> int:
    """The most rounds that `find_anchors` can take."""
    return schedule_for(Power(d, k, norm), greedy_steps).round_bound


def find_anchors(
    torus: Torus,
    k: int,
    *,
    norm: str = "l1",
    greedy_steps: int | None = None,
    ids: str = "id",
    into: str = "anchor",
) -> None:
    """S_k: mark a maximal independent set of G^(k) in the boolean field `into`, in O(log* n) rounds.

    Of two equal IDs, the one to the north, or else to the east, counts as the smaller. If the greedy steps leave two
    equal ones undecided within distance k, that is an InputError.
    """
    schedule = schedule_for(power := Power(len(torus.shape), k, norm), greedy_steps)
    require_sides(torus.shape, 2 * power.k + 1)
    with _apart(torus, "anchors", {"given": ids}, {"anchor": into}):
        _copy_unsigned(torus, "given", "id")
        run_s_k(torus, schedule, torus.current_stage, keep_ids=False, may_tie=True)
        torus.discard("violation")
        assert Workbench(torus).subgrid or judge_anchors(torus, power), "S_k gives anchors"


def voronoi_cells(
    torus: Torus, k: int, *, norm: str = "l1", anchors: str = "anchor", ids: str = "id"
) -> None:
    """Give each node its nearest anchor within distance k, in one round of the power.

    `owner` is that anchor's ID, `distance` the distance to it, and `cell_x`, `cell_y`, … the node's position minus
    the anchor's. A node with no anchor in reach has its own ID, the distance k + 1 and the position 0.
    """
    power = Power(len(torus.shape), k, norm)
    places, base = [f"cell_{axis}" for axis in axis_names(power.d)], 2 * power.k + 1

    def decode(node: Node) -> Changes:
        distance = node.cell // base**power.d
        steps = {name: node.cell // base**i % base - power.k for i, name in enumerate(places)}
        return {
            "distance": distance,
            **{name: where(distance > power.k, 0, step) for name, step in steps.items()},
        }

    outputs = {name: name for name in ("owner", "distance", *places)}
    with _apart(torus, "voronoi", {"given": ids, "anchor": anchors}, outputs):
        _copy_unsigned(torus, "given", "owner")
        voronoi.partition(torus, power)
        torus.add("distance", np.min_scalar_type(power.k + 1))
        for name in places:
            torus.add(name, np.min_scalar_type(-base))
        torus.step(decode)


def flood(
    torus: Torus,
    field: str,
    radius: int,
    *,
    combine: str = "min",
    norm: str = "l1",
    into: str | None = None,
) -> None:
    """Replace a field by its `min`, `max`, bitwise `or` or `and` over each ball, in one round of that power."""
    if (combination := _COMBINATIONS.get(str(combine).lower())) is None:
        raise InputError(f"unknown way to combine {combine!r}: choose {', '.join(_COMBINATIONS)}")
    power = Power(len(torus.shape), whole_number("the radius", radius, 0) or 1, norm)
    with _apart(torus, "flood", {"given": field}, {"flooded": field if into is None else into}):
        torus.add("flooded", torus.fields["given"])
        torus.show(
            "flooded", f"Each node takes the {combine} of its own value and its neighbours'.", field
        )
        if radius:
            flooding.flood(
                torus,
                power,
                "given",
                "flooded",
                combination,
                lambda node, value: {"flooded": value},
            )
        else:
            torus.step(lambda node: {"flooded": node.given})
