"""The searches for new findings.

A table or a patchwork settles more members the fewer atoms its own member has, and a lower bound
the more it has. So a search *shrinks* a local member, or *grows* a hard one, an atom at a time for
as long as it can still find the proof.

There are two entry points. `examine` takes given members through one level of effort, which suits
the few counting problems. `explore` draws members at random, for a family that is too large to go
through.
"""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gridca.support.arrays import Array
from gridca.theory.atlas import shared_proofs
from gridca.theory.atlas.families import Family, any_contains, any_within, are_in
from gridca.theory.atlas.findings import (
    NO_PROOF,
    NO_TABLE,
    FailedSearch,
    Finding,
    Lacking,
    LowerBoundProof,
    PatchworkProof,
    ProvedFinding,
    TableProof,
    as_hex,
)
from gridca.theory.atlas.implications import (
    ANSWERS,
    UNTRIED,
    Search,
    of_kind,
    progress_of_searches,
    settled,
)
from gridca.theory.atlas.shared_solvers import Solved, patchwork_solver, solve_table
from gridca.theory.upper_bounds import patchwork
from gridca.theory.upper_bounds.patchwork import THICK_MOVES, Proportions

# One try at a proof, as a function that has not yet been called.
ProofAttempt = Callable[[], ProvedFinding | None]


class _TableLevel(NamedTuple):
    """One level of effort in the search for a table."""

    shapes: list[tuple[int, tuple[int, int]]]  # each k and window to try
    shrinks: bool  # whether a member that has a table is then shrunk


_TABLE_LEVELS = [
    _TableLevel([(1, (2, 2)), (1, (3, 3)), (2, (4, 4))], shrinks=True),
    _TableLevel([(1, (4, 3)), (2, (5, 4)), (3, (6, 5))], shrinks=True),
    _TableLevel([(1, (4, 4)), (2, (5, 5)), (3, (7, 5))], shrinks=False),
]

# Every lower bound starts from this cell set.
_CELL_SET_NAME = "stars 2x2"
# For each level of effort, the most patterns that the cell set may grow to. The last level repeats
# the first, so that a record from an earlier release gets a try with any newer proof steps.
_GROWTHS = [0, 1500, 3000, 6000, 0]

# The proportions of the patchwork that is tried before any lower bound, and those of the further
# patchworks that `explore` tries.
_QUICK_PROPORTIONS = Proportions(4, 5, 2)
_EXPLORED_PROPORTIONS = [*THICK_MOVES, Proportions(7, 8, 1)]

# `explore` draws so many members, and the unsettled ones among them form its pool.
_DRAWN_MEMBERS = 1 << 21
# Each strategy starts as if it had settled so many members of the pool in one second.
_INITIAL_GAIN = 100.0
# `explore` spends this share of its time on tables.
_TABLE_SHARE = 0.01

# In choosing an atom, a member of the pool counts only if at most so many atoms keep the proof
# from applying to it. Each of those atoms multiplies its weight by this factor.
_MAX_ATOMS_AWAY = 3
_WEIGHT_PER_ATOM_AWAY = 0.3


def _pop_best_atom(atoms: list[int], obstacles: Array) -> int:
    """Remove and return the atom whose change brings the most of the pool near to being settled.

    For each member of the pool, `obstacles` has the atoms that would have to change before the
    proof applied to it. Of equally good atoms, the first is taken.
    """
    near = obstacles[np.bitwise_count(obstacles) <= _MAX_ATOMS_AWAY]
    weights = _WEIGHT_PER_ATOM_AWAY ** np.bitwise_count(near)
    scores = [weights[(near & atom) != 0].sum() for atom in atoms]
    return atoms.pop(int(np.argmax(scores)))


class Explorer:
    """Finds proofs, and remembers what they and the earlier findings settle.

    The *pool* is a sample of the unsettled members. Members are shrunk and grown towards it, so
    that a new proof settles as much as it can. An atom is written as the member that has only it.
    """

    def __init__(
        self, family: Family, findings: Sequence[Finding], seed: int, pool: Sequence[int] = ()
    ) -> None:
        self.pool = np.array(pool, np.int64)
        self._family = family
        self._random = random.Random(seed)
        # For each kind of proof, the images of all the members that have one.
        self._proven: dict[type[ProvedFinding], Array] = {}
        for kind in ANSWERS[NO_PROOF]:
            members = (proof.member for proof in of_kind(findings, kind))
            self._proven[kind] = family.images(members).ravel()

    # What is known.

    def implies(self, member: int, *kinds: type[ProvedFinding]) -> bool:
        """Whether a known proof of one of these kinds applies to the member."""
        for kind in kinds:
            applies = any_contains if kind is LowerBoundProof else any_within
            if applies(self._proven[kind], member):
                return True
        return False

    def _remember(self, proof: ProvedFinding) -> ProvedFinding:
        """Add the proof to what is known, and return it.

        A patchwork or a lower bound also takes the members that it settles out of the pool.
        """
        kind = type(proof)
        images = self._family.images([proof.member])[0]
        self._proven[kind] = np.append(self._proven[kind], images)
        for image in images:
            if kind is LowerBoundProof:
                self.pool = self.pool[(self.pool & ~image) != 0]
            elif kind is PatchworkProof:
                self.pool = self.pool[(image & ~self.pool) != 0]
        return proof

    # Shrinking and growing. Each atom is tried only once: dropping or adding other atoms would
    # make it no easier to drop or add.

    def _shuffled_atoms(self) -> list[int]:
        atoms = [1 << bit for bit in range(len(self._family.atoms))]
        return self._random.sample(atoms, len(atoms))

    def _shrunk(self, solved: Solved, solve: Callable[[int], Solved | None]) -> Solved:
        """The solved member with its labels, less as many atoms as `solve` can do without."""
        untried = [atom for atom in self._shuffled_atoms() if atom & solved.member]
        while untried:
            dropped = _pop_best_atom(untried, obstacles=solved.member & ~self.pool)
            smaller = solved.member & ~dropped
            if not self.implies(smaller, LowerBoundProof):
                solved = solve(smaller) or solved
            # The new labels may happen to do without other atoms too.
            untried = [atom for atom in untried if atom & solved.member]
        return solved

    def _grown(self, member: int, growth: int) -> int:
        """This hard member, with as many more atoms as still let a lower bound be found."""
        untried = [atom for atom in self._shuffled_atoms() if not atom & member]
        while untried:
            larger = member | _pop_best_atom(untried, obstacles=self.pool & ~member)
            # A search for a lower bound that fails costs far more than these tests.
            if self.implies(larger, TableProof, PatchworkProof):
                continue
            if patchwork_solver(_QUICK_PROPORTIONS).solve(self._family, larger) is not None:
                continue
            if self._has_lower_bound(larger, growth):
                member = larger
        return member

    def _has_lower_bound(self, member: int, growth: int) -> bool:
        return shared_proofs.prove(self._family, member, _CELL_SET_NAME, growth) is not None

    # Single attempts.

    def lower_bound(self, member: int, growth: int) -> ProvedFinding | None:
        """A lower bound that applies to the member, or None."""
        if not self._has_lower_bound(member, growth):
            return None
        largest = self._grown(member, growth)
        return self._remember(LowerBoundProof(largest, _CELL_SET_NAME, growth))

    def small_patchwork(self, member: int, proportions: Proportions) -> ProvedFinding | None:
        """A patchwork from the shared solver that applies to the member, or None.

        Its labels are quick to find again, so they are not stored.
        """
        solve = partial(patchwork_solver(proportions).solve, self._family)
        solved = solve(member)
        if solved is None:
            return None
        smallest = self._shrunk(solved, solve).member
        return self._remember(PatchworkProof(smallest, proportions))

    def _own_patchwork(
        self, member: int, search: Callable[[], patchwork.LabelledSites | None]
    ) -> ProvedFinding | None:
        """The patchwork from a search with the member's own formula, or None."""
        found = search()
        if found is None:
            return None
        patch_sites, labels = found
        return self._remember(PatchworkProof(member, patch_sites.proportions, as_hex(labels)))

    def _table_with(
        self, member: int, k: int, window: tuple[int, ...], shrinks: bool
    ) -> ProvedFinding | None:
        solve = partial(solve_table, self._family, k=k, window=window)
        solved = solve(member)
        if solved is None:
            return None
        if shrinks:
            solved = self._shrunk(solved, solve)
        return self._remember(TableProof(solved.member, k, window, as_hex(solved.labels)))

    # Series of attempts.

    def attempts(self, lacking: Lacking, member: int, effort: int) -> list[ProofAttempt]:
        """The attempts of one level of effort. A failed search counts them in this order."""
        if lacking == NO_TABLE:
            level = _TABLE_LEVELS[effort]
            return [
                partial(self._table_with, member, k, window, level.shrinks)
                for k, window in level.shapes
            ]
        attempts: list[ProofAttempt] = [partial(self.lower_bound, member, _GROWTHS[effort])]
        for search in patchwork.attempts(self._family.problem(member), effort):
            attempts.append(partial(self._own_patchwork, member, search))
        return attempts

    def table(self, member: int, effort: int) -> ProvedFinding | None:
        """A table that applies to the member, or None if this level of effort finds none."""
        for attempt in self.attempts(NO_TABLE, member, effort):
            proof = attempt()
            if proof is not None:
                return proof
        return None

    def any_table(self, member: int) -> ProvedFinding | None:
        """A new table for a random member that contains this one, or None.

        Members with a table are rare, and one that allows more has a better chance.
        """
        larger = member | self._random.getrandbits(len(self._family.atoms))
        if self.implies(larger, *ANSWERS[NO_TABLE]):
            return None
        return self.table(larger, effort=0)

    def any_lower_bound(self, member: int, growth: int) -> ProvedFinding | None:
        """A lower bound, without growth if that will do, or None.

        If a quick patchwork shows that there is no lower bound, that is returned instead.
        """
        proof = self.small_patchwork(member, _QUICK_PROPORTIONS)
        if proof is None:
            proof = self.lower_bound(member, growth=0)
        if proof is None and growth > 0:
            proof = self.lower_bound(member, growth)
        return proof


def examine(
    family: Family,
    findings: Sequence[Finding],
    lacking: Lacking,
    effort: int,
    members: Sequence[int],
) -> Iterator[Finding]:
    """The findings from a search for what each member lacks, at one level of effort.

    Each attempt that fails is reported, so that a survey that is cut short goes on with the next.
    """
    explorer = Explorer(family, findings, seed=0)
    progress_of = progress_of_searches(findings)
    for member in members:
        if explorer.implies(member, *ANSWERS[lacking]):
            continue
        progress = progress_of.get(Search(lacking, member), UNTRIED)
        attempts_made = int(progress.attempts) if progress.effort == effort else 0
        for attempt in explorer.attempts(lacking, member, effort)[attempts_made:]:
            proof = attempt()
            if proof is not None:
                yield proof
                break
            attempts_made += 1
            yield FailedSearch(member, lacking, effort, attempts_made)
        else:
            yield FailedSearch(member, lacking, effort)


class _Strategy:
    """One way to settle a member, with what it has gained and cost so far."""

    def __init__(self, find_proof: Callable[[int], ProvedFinding | None]) -> None:
        self.find_proof = find_proof
        self.gain = _INITIAL_GAIN  # members of the pool that it has settled
        self.seconds = 1.0

    def priority(self) -> float:
        """The strategy with the highest priority is used next.

        That keeps the priorities about equal, so each strategy gets time in proportion to the
        square of what it settles in a second.
        """
        return self.gain / self.seconds**1.5


def _strategies(explorer: Explorer) -> list[_Strategy]:
    patchworks = [
        partial(explorer.small_patchwork, proportions=proportions)
        for proportions in _EXPLORED_PROPORTIONS
    ]
    lower_bounds = [partial(explorer.any_lower_bound, growth=growth) for growth in _GROWTHS[:2]]
    return [_Strategy(find_proof) for find_proof in patchworks + lower_bounds]


def _unsettled_sample(family: Family, findings: Sequence[Finding], seed: int) -> list[int]:
    drawn = np.random.default_rng(seed).integers(0, family.size, _DRAWN_MEMBERS)
    local, hard = settled(family, findings)
    return drawn[~are_in(drawn, local | hard)].tolist()


def explore(
    family: Family, findings: Sequence[Finding], seed: int, seconds: float
) -> Iterator[ProvedFinding]:
    """New proofs, from random unsettled members, until the time is up.

    The more members a proof would settle, the sooner one of them is likely to be drawn.
    """
    started = time.monotonic()
    pool = _unsettled_sample(family, findings, seed)
    explorer = Explorer(family, findings, seed, pool)
    strategies = _strategies(explorer)
    seconds_on_tables = 0.0
    for member in pool:
        now = time.monotonic()
        if now - started > seconds:
            return
        if explorer.implies(member, *ANSWERS[NO_PROOF]):
            continue

        if seconds_on_tables < _TABLE_SHARE * (now - started):
            proof = explorer.any_table(member)
            seconds_on_tables += time.monotonic() - now
        else:
            strategy = max(strategies, key=_Strategy.priority)
            pool_size = len(explorer.pool)
            proof = strategy.find_proof(member)
            strategy.gain += pool_size - len(explorer.pool)
            strategy.seconds += time.monotonic() - now
        if proof is not None:
            yield proof
