"""Finding minimal local and maximal non-local members of a family."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from gridca.theory.atlas import (
    ledger,
    shared_proofs as lower_bounds,
    shared_solvers as upper_bounds,
)
from gridca.theory.atlas.families import Family
from gridca.theory.atlas.findings import HARD, NO_PROOF, NO_TABLE, PATCHWORK, TABLE, Finding, as_hex
from gridca.theory.atlas.shared_solvers import Solved, patchwork_solver
from gridca.theory.upper_bounds import patchwork
from gridca.theory.upper_bounds.patchwork import ROOMY_CUTS, Cut

# For each level of effort: the k and windows of tables, and the most patterns that a block may grow to.
WINDOWS = [
    [(1, (2, 2)), (1, (3, 3)), (2, (4, 4))],
    [(1, (4, 3)), (2, (5, 4)), (3, (6, 5))],
    [(1, (4, 4)), (2, (5, 5)), (3, (7, 5))],
]
GROWTHS = [
    0,
    1500,
    3000,
    6000,
    0,
]  # the last brings today's steps to a record from an earlier release
_BLOCK = "stars 2x2"
_QUICK_CUT = Cut(4, 5, 2)
_CUTS = [*ROOMY_CUTS, Cut(7, 8, 1)]
_POOL = 1 << 21
_HOPE = 100.0  # members of the pool, credited to each way of settling them before it is tried
_TABLE_SHARE = 0.01


class Explorer:
    """`pool` is a sample of the unsettled members. Findings are shrunk and grown towards them."""

    def __init__(
        self, family: Family, findings: Sequence[Finding], seed: int, pool: Sequence[int] = ()
    ) -> None:
        self.family, self.random, self.pool = family, random.Random(seed), np.array(pool, np.int64)
        self._known = {
            kind: family.images(f["member"] for f in findings if f["kind"] == kind).ravel()
            for kind in (TABLE, PATCHWORK, HARD)
        }

    def implies(self, member: int, *kinds: str) -> bool:
        known = self._known
        return any(
            not (member & ~known[kind] if kind == HARD else known[kind] & ~member).all()
            for kind in kinds
        )

    def _record(self, kind: str, member: int, **details: object) -> Finding:
        images, flip = self.family.images([member])[0], 0 if kind == HARD else -1
        self._known[kind] = np.append(self._known[kind], images)
        for image in images if kind != TABLE else ():
            self.pool = self.pool[(self.pool ^ flip) & ~(image ^ flip) != 0]
        return {"kind": kind, "member": member, **details}

    def _atoms(self) -> list[int]:
        return self.random.sample(
            [1 << bit for bit in range(len(self.family.atoms))], len(self.family.atoms)
        )

    def _pop_best(self, atoms: list[int], member: int, flip: int) -> int:
        """The atom to add (or, with `flip` -1, to drop) that brings the most of the pool within reach."""
        lacking = (self.pool ^ flip) & ~(member ^ flip)
        near = lacking[np.bitwise_count(lacking) <= 3]
        worth = 0.3 ** np.bitwise_count(near)
        return atoms.pop(int(np.argmax([worth[near & atom != 0].sum() for atom in atoms])))

    def _shrunk(self, found: Solved, solve: Callable[[int], Solved | None]) -> Solved:
        left = self._atoms()
        while left := [atom for atom in left if atom & found[0]]:
            if not self.implies(smaller := found[0] & ~self._pop_best(left, found[0], -1), HARD):
                found = solve(smaller) or found
        return found

    def _grown(self, member: int, growth: int) -> int:
        """An atom that fails once would fail later too. A failed proof costs far more than a patchwork."""
        left = [atom for atom in self._atoms() if not atom & member]
        while left:
            larger = member | self._pop_best(left, member, 0)
            if self.implies(larger, TABLE, PATCHWORK) or patchwork_solver(_QUICK_CUT).solve(
                self.family, larger
            ):
                continue
            if lower_bounds.prove(self.family, larger, _BLOCK, growth) is not None:
                member = larger
        return member

    def lower_bound(self, member: int, growth: int) -> Finding | None:
        if lower_bounds.prove(self.family, member, _BLOCK, growth) is None:
            return None
        return self._record(
            HARD,
            self._grown(member, growth),
            block=_BLOCK,
            **({"growth": growth} if growth else {}),
        )

    def small_patchwork(self, member: int, cut: Cut) -> Finding | None:
        """These are quicker to find again than they are worth storing."""
        solve = partial(patchwork_solver(cut).solve, self.family)
        found = solve(member)
        return found and self._record(PATCHWORK, self._shrunk(found, solve)[0], cut=list(cut))

    def _table(self, member: int, k: int, window: tuple[int, ...], shrink: bool) -> Finding | None:
        solve = partial(upper_bounds.table, self.family, k=k, window=window)
        if (found := solve(member)) is None:
            return None
        smallest, labels = self._shrunk(found, solve) if shrink else found
        return self._record(TABLE, smallest, k=k, window=list(window), table=as_hex(labels))

    def _own_patchwork(
        self, member: int, search: Callable[[], patchwork.Found | None]
    ) -> Finding | None:
        """For a member that is worth its own formula."""
        found = search()
        return found and self._record(
            PATCHWORK, member, cut=list(found[0].cut), labels=as_hex(found[1])
        )

    def attempts(
        self, lacking: str, member: int, effort: int
    ) -> list[Callable[[], Finding | None]]:
        """At a table, if `lacking` is NO_TABLE, or else at a lower bound or a patchwork."""
        if lacking == NO_TABLE:
            return [
                partial(self._table, member, k, window, effort < 2) for k, window in WINDOWS[effort]
            ]
        searches = patchwork.attempts(self.family.problem(member), effort)
        return [
            partial(self.lower_bound, member, GROWTHS[effort]),
            *(partial(self._own_patchwork, member, search) for search in searches),
        ]

    def table(self, member: int, effort: int) -> Finding | None:
        return next(
            filter(None, (attempt() for attempt in self.attempts(NO_TABLE, member, effort))), None
        )

    def any_table(self, member: int) -> Finding | None:
        """Members with a table are rare, so this looks at a random one that allows more."""
        generous = member | self.random.getrandbits(len(self.family.atoms))
        return (
            None if self.implies(generous, *ledger.ANSWERS[NO_TABLE]) else self.table(generous, 0)
        )

    def any_lower_bound(self, member: int, growth: int) -> Finding | None:
        """With the least growth that will do."""
        if (
            finding := self.small_patchwork(member, _QUICK_CUT) or self.lower_bound(member, 0)
        ) or not growth:
            return finding
        return self.lower_bound(member, growth)


def examine(
    family: Family, findings: Sequence[Finding], lacking: str, effort: int, members: Sequence[int]
) -> Iterator[Finding]:
    """Each attempt that fails is recorded, so a survey that is cut short goes on with the next."""
    explorer, spent = Explorer(family, findings, 0), ledger.spent(findings)
    for member in members:
        if explorer.implies(member, *ledger.ANSWERS[lacking]):
            continue
        level, done = spent.get((lacking, member), ledger.UNTRIED)
        attempts = explorer.attempts(lacking, member, effort)
        in_vain = {"kind": lacking, "member": member, "effort": effort}
        for number in range(int(done) if level == effort else 0, len(attempts)):
            if (finding := attempts[number]()) is not None:
                yield finding
                break
            yield in_vain | {"attempts": number + 1}
        else:
            yield in_vain


def explore(
    family: Family, findings: Sequence[Finding], seed: int, seconds: float
) -> Iterator[Finding]:
    """Examine random unsettled members until the time is up. The more a finding settles, the sooner it comes."""
    started, drawn = (
        time.monotonic(),
        np.random.default_rng(seed).integers(0, 1 << len(family.atoms), _POOL),
    )
    settled = np.bitwise_or(*ledger.settled(family, findings)).view(np.uint8)
    pool = drawn[settled[drawn >> 3] >> (drawn & 7) & 1 == 0].tolist()
    explorer = Explorer(family, findings, seed, pool)
    ways: list[Callable[[int], Finding | None]] = [
        partial(explorer.small_patchwork, cut=cut) for cut in _CUTS
    ]
    ways += [partial(explorer.any_lower_bound, growth=growth) for growth in GROWTHS[:2]]
    gains, spent, on_tables = np.full(len(ways), _HOPE), np.ones(len(ways)), 0.0
    for member in pool:
        if (now := time.monotonic()) - started > seconds:
            return
        if explorer.implies(member, *ledger.ANSWERS[NO_PROOF]):
            continue
        if on_tables < _TABLE_SHARE * (now - started):
            finding = explorer.any_table(member)
            on_tables += time.monotonic() - now
        else:
            # Each way gets time in proportion to the square of what it settles in a second.
            way, before = (gains / spent**1.5).argmax(), len(explorer.pool)
            finding = ways[way](member)
            gains[way] += before - len(explorer.pool)
            spent[way] += time.monotonic() - now
        if finding is not None:
            yield finding
