"""The greedy step: an undecided node with the smallest key in its ball joins, and those near it drop out.

Joining and dropping out each take one round of the power. Every version here reads the field `key`. Of two equal
keys, the one that comes later in array order, to the north or else to the east, counts as the smaller.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gridca.algorithms.anchors import decision_rounds
from gridca.algorithms.anchors.key_order import compare_keys, greedy_source, stripes_for
from gridca.algorithms.anchors.planes import BitPlane, supports_planes
from gridca.algorithms.flooding import flood, flood_least
from gridca.algorithms.scramble import scramble
from gridca.engine import Changes, Node, Torus, Value, Workbench
from gridca.engine.backends.base import Buffer, c_type, kernel_source
from gridca.engine.stripes import StripedFlags
from gridca.engine.tracing.ops import maximum, minimum, where
from gridca.support.geometry import Cross, Power

if TYPE_CHECKING:
    from gridca.pictures.films.film import Film
    from gridca.pictures.films.painters import Painter

# Past these, a few flooding passes beat a bit plane for each offset, in time and in memory.
_TUNED_MAX_DEGREE = 150
_TUNED_MAX_K = 16


def _key_painter(film: "Film") -> "Painter":
    from gridca.algorithms.anchors.frames import KeyPainter  # only a film needs it

    return KeyPainter(film)


def show_undecided(
    torus: Torus, field: str, caption: str | Callable[[int], str], key_name: str, **look: Any
) -> None:
    """Show a field of keys at the undecided nodes. `key_name` says what the keys are."""
    torus.show(
        field,
        caption,
        key_name,
        "ramp",
        scaled_by="key",
        only="undecided",
        blank="decided",
        marks="anchor",
        painter=_key_painter,
        **look,
    )


class Greedy(ABC):
    """It keeps the fields `anchor` and `undecided`. Animations call the keys by `key_name`."""

    def __init__(self, torus: Torus, power: Power, key_name: str) -> None:
        self.torus, self.power, self.bench, self.key_name = torus, power, Workbench(torus), key_name
        self.undecided = math.prod(self.bench.fields.sides)
        self._started = self._core_finished = torus.rounds
        self._anchors = self._core_anchors = self._core_decided = 0
        self._record(0, joined=False)

    @property
    def is_busy(self) -> bool:
        """Whether some node of the whole torus is undecided."""
        return self.bench.log.goes_on(self.torus.rounds - self._started, self.undecided)

    def _record(self, count: int, joined: bool) -> None:
        self.undecided -= count
        self._anchors += count if joined else 0
        if self.bench.subgrid is None:
            self.bench.log.undecided[self.torus.rounds] = self.undecided

    @abstractmethod
    def _step(self) -> None:
        """If the last nodes all join, nobody waits for the second half."""

    def _count_in(self, name: str, core: tuple[slice, ...]) -> int:
        return self.bench.count_in_core(lambda node: node[name])

    def _follow_core(self, core: tuple[slice, ...], joined: int) -> None:
        anchors = self._count_in("anchor", core)
        decided = math.prod(part.stop - part.start for part in core) - self._count_in(
            "undecided", core
        )
        if decided > self._core_decided:
            some_dropped = decided - self._core_decided > anchors - self._core_anchors
            self._core_finished = self.torus.rounds if some_dropped else joined
        self._core_anchors, self._core_decided = anchors, decided

    def _rescramble(self) -> None:
        self.torus.step(lambda node: {"key": where(node.undecided, scramble(node.key), node.key)})

    def run(self, steps: int, rescramble: bool = False) -> None:
        """Up to `steps` steps, for as long as some node is undecided. With `rescramble`, each has a new order."""
        for done in range(steps):
            if not self.is_busy:
                return
            if rescramble and done:
                self._rescramble()
            joined = self.torus.rounds + self.power.radius
            self._step()
            if self.bench.subgrid is None:
                self._core_anchors, self._core_finished = self._anchors, self.torus.rounds
            elif self.bench.log.script is None:  # a light cone's rounds are the whole torus's
                self._follow_core(self.bench.subgrid.core, joined)
            decision_rounds.note(self.torus, joined)

    def finish(self) -> None:
        """Free all but the anchors."""
        assert not self.is_busy, "every colour class has had its turn"
        self.bench.log.waits.append(
            (self.torus.rounds - self._started, self._core_finished - self._started)
        )
        self.bench.log.lengths.append(self.torus.rounds - self._started)
        self.torus.discard("key", "least", "near", "undecided")


class RuleGreedy(Greedy):
    """For any dimension and backend, and for stepwise runs. A decided node's key becomes the largest value.

    Breaking ties takes one more field, so it is left out unless the keys `may_tie`.
    """

    def __init__(self, torus: Torus, power: Power, key_name: str, may_tie: bool) -> None:
        super().__init__(torus, power, key_name)
        self._may_tie = may_tie
        for name in ("anchor", "near", "undecided"):
            torus.add(name, bool)
        torus.discard("least")
        torus.step(lambda node: {"undecided": True})

    def _settled(self) -> int:
        return self.undecided - self.torus.count(lambda node: node.undecided)

    def _comparing(self, rounds: int) -> str:
        name, radius = self.key_name, self.power.radius
        if rounds < radius:
            return (
                f"Each node shows and passes on the smallest undecided {name} that it has heard (hop {rounds} of "
                f"{radius}). An orange node has heard none below its own."
            )
        return (
            f"A node that has heard no {name} below its own within distance {self.power.k} becomes an anchor. No two "
            "that near can both have won."
        )

    def _dropping(self, rounds: int) -> str:
        if rounds < self.power.radius:
            return (
                f"Word of the anchors spreads (hop {rounds} of {self.power.radius}), so that no node near one will "
                "join later."
            )
        return (
            f"The nodes within distance {self.power.k} of an anchor drop out. The others stay undecided, and compare "
            "again."
        )

    def _step(self) -> None:
        torus, dtype, is_watched = self.torus, self.torus.fields["key"], self.bench.is_watched
        largest = np.iinfo(dtype).max

        def join(node: Node, least: Value, is_own: Value | None = None) -> Changes:
            joins = node.undecided & (least == node.key if is_own is None else is_own)
            shown = {"least": least} if is_watched else {}
            return {
                "anchor": node.anchor | joins,
                "undecided": node.undecided & ~joins,
                "near": False,
                **shown,
            }

        def drop(node: Node, near: Value) -> Changes:
            return {"undecided": node.undecided & ~near, "key": where(near, largest, node.key)}

        if "least" not in torus:
            torus.add("least", dtype)
        unbeaten = {
            "highlight": lambda state: state["least"] == state["key"],
            "highlighted": "smallest so far",
        }
        show_undecided(torus, "least", self._comparing, self.key_name, **unbeaten)
        if self._may_tie:
            flood_least(torus, self.power, "key", "undecided", "least", join)
        else:
            flood(torus, self.power, "key", "least", minimum, join)
        self._record(self._settled(), joined=True)
        if self.is_busy:
            heard = {"highlight": "near", "highlighted": "has heard of an anchor"}
            show_undecided(torus, "key", self._dropping, self.key_name, **heard)
            flood(torus, self.power, "anchor", "near", maximum, drop)
            self._record(self._settled(), joined=False)


class _PlaneGreedy(Greedy):
    """Its flags take a bit a node."""

    _planes: Mapping[str, BitPlane | StripedFlags]

    def _charge(self, joined: int, dropped: int) -> None:
        self.bench.fields.entries.update(self._planes.items())  # in place of any unpacked copies
        for count, joins in ((joined, True), (dropped, False)):
            if self.is_busy:
                self.bench.charge(self.power.radius)
                self._record(count, joins)

    def finish(self) -> None:
        self._planes["anchor"].ones = self._core_anchors
        super().finish()


class TunedGreedy(_PlaneGreedy):
    """The same bits and rounds from kernels/greedy.c. Keys are compared once, and the steps are logic on words."""

    def __init__(self, torus: Torus, power: Power, key_name: str) -> None:
        super().__init__(torus, power, key_name)
        self._stripes = stripes = stripes_for(self.bench.fields, power)
        self._anchors_plane, self._open = StripedFlags(stripes, False), StripedFlags(stripes, True)
        self._planes = {"anchor": self._anchors_plane, "undecided": self._open}
        self.bench.fields.entries.update(self._planes.items())
        self._order: Buffer | None = None

    def _count_in(self, name: str, core: tuple[slice, ...]) -> int:
        return (self._anchors_plane if name == "anchor" else self._open).count(*core)

    def run(self, steps: int, rescramble: bool = False) -> None:
        assert not rescramble, "the keys are compared only once"
        super().run(steps)
        self._order = None  # colour reduction changes the keys

    def _step(self) -> None:
        stripes, backend = self._stripes, self._stripes.backend
        anchors, undecided = self._anchors_plane.buffer, self._open.buffer
        if self._order is None:
            self._order = compare_keys(self.bench.fields, stripes, self.power)
        source, joined, dropped = (
            greedy_source(stripes, self.power),
            backend.counter(),
            backend.counter(),
        )
        grid = 1 if backend.long_runs else stripes.length, stripes.rows
        for name, changed, arguments in (
            ("join", anchors, [self._order, undecided, anchors]),
            ("drop", undecided, [anchors, undecided, joined, dropped, *stripes.below()]),
        ):
            backend.launch(source, name, *grid, [*arguments, stripes.sources, *stripes.sizes])
            if not backend.long_runs:
                stripes.wrap(changed)
        self._charge(backend.total(joined), backend.total(dropped))


class CrossGreedy(_PlaneGreedy):
    """The same bits and rounds from kernels/cross.c, where the ball is far too large to read at every node."""

    def __init__(self, torus: Torus, power: Power, key_name: str) -> None:
        super().__init__(torus, power, key_name)
        self._anchors_plane, self._open, self._near = (
            BitPlane(self.bench.fields) for _ in range(3)
        )
        self._open.fill()
        self._planes = {"anchor": self._anchors_plane, "undecided": self._open}
        self.bench.fields.entries.update(self._planes.items())

    def _rescramble(self) -> None:
        self.torus.step(lambda node: {"key": scramble(node.key)})  # no decided node's key is read

    def _step(self) -> None:
        assert isinstance(self.power, Cross)
        anchors, key = self._anchors_plane, self.bench.fields.buffer("key")
        backend, undecided, near = anchors.backend, self._open.buffer, self._near.buffer
        source = kernel_source(
            "planes.c", {"Key": c_type(key.dtype), "RUN": anchors.run}
        ) + kernel_source("cross.c")
        tile, arms = self.power.thick + 1, np.array([self.power.thick, *self.power.radii], np.int64)
        by_tile = -(-anchors.width // tile), -(-anchors.height // tile)
        candidates, joined = (backend.empty(math.prod(by_tile), np.int64) for _ in range(2))
        listed, settled = backend.counter(), backend.counter()
        anchors.launch(
            source, "cross_candidates", *by_tile, [key, undecided, candidates, np.int64(tile)]
        )
        anchors.launch(
            source,
            "cross_join",
            *by_tile,
            [key, undecided, candidates, anchors.buffer, joined, listed, *arms],
        )
        count = backend.total(listed)
        anchors.launch(
            source,
            "cross_mark",
            2 * self.power.radii[0] + 1,
            count,
            [joined, near, np.int64(count), *arms],
        )
        anchors.launch(
            source,
            "cross_settle",
            -(-anchors.words // anchors.run),
            anchors.height,
            [near, undecided, settled],
        )
        self._charge(count, backend.total(settled) - count)


def is_tuned(torus: Torus, power: Power) -> bool:
    small = power.degree <= _TUNED_MAX_DEGREE and power.k <= _TUNED_MAX_K
    return supports_planes(torus) and (small or isinstance(power, Cross))


def start_greedy(torus: Torus, power: Power, key_name: str, may_tie: bool = False) -> Greedy:
    if not is_tuned(torus, power):
        return RuleGreedy(torus, power, key_name, may_tie)
    return (CrossGreedy if isinstance(power, Cross) else TunedGreedy)(torus, power, key_name)
