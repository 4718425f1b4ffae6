"""What a survey can find about one member of a family, and how a finding is checked again.

A *finding* is either a *proof* of the member's class, or a note that a search has failed. A table
or a patchwork proves that the member is *local*, which means O(log* n). A lower bound proves that
it is *hard*: it has no o(n) algorithm.

Each class here reads and writes its own JSON, whose keys docs/reference/surveys.md lists.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Final, Literal

import numpy as np

from gridca.checkers.cell_set_arguments import Cases
from gridca.checkers.patchworks import Patches
from gridca.problems.model import Problem
from gridca.support.allowance import UNLIMITED_EFFORT
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.support.files.strict_json import Json
from gridca.support.geometry import Power
from gridca.support.shapes import format_shape
from gridca.support.windows import Window
from gridca.theory.atlas import shared_proofs, shared_solvers
from gridca.theory.atlas.families import Family
from gridca.theory.certificates import check, make_certificate
from gridca.theory.synthesis.table import Table
from gridca.theory.synthesis.tiles import window_tiles
from gridca.theory.upper_bounds.patchwork import PatchSites, Proportions

FindingJson = Mapping[str, object]

# What a member can still lack, and a search can look for: a table, or any proof at all. The words
# are the stored kinds of the failed searches.
Lacking = Literal["open", "unproved"]
NO_TABLE: Final = "open"
NO_PROOF: Final = "unproved"

# The bounds on stored numbers are well above what a survey uses. They keep a recheck finite.
_MAX_K = 9
_MAX_WINDOW_SIDE = 9
_MAX_STRIP_LENGTH = 32
_MAX_REPEATS = 8
_MAX_GROWTH = 29_999

# A recheck gives up on solving for a patchwork's labels after so many conflicts.
_RECHECK_CONFLICTS = 3_000_000
# A recheck lists at most twice as many tiles as the stored table has labels, and so many more.
_SPARE_TILES = 10_000


def as_hex(labels: Array) -> str:
    """Labels that are 0 or 1, packed eight to a byte and written in hexadecimal."""
    return np.packbits(labels).tobytes().hex()


def _from_hex(text: str, count: int) -> Array:
    """The first `count` labels that `as_hex` wrote, as an array with one channel."""
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))
    return bits[:count].reshape(count, 1)


def _read_hex(data: Json) -> str:
    text = data.text()
    if not re.fullmatch("([0-9a-f]{2})+", text):
        raise data.refusal("is not hexadecimal")
    return text


@dataclass(frozen=True)
class Finding(ABC):
    """Something that a survey has learnt about `member`."""

    member: int
    # The JSON from which the finding was read, if any. A changed copy does not inherit it.
    _as_read: FindingJson | None = field(default=None, init=False, repr=False, compare=False)

    def to_json(self) -> FindingJson:
        """The finding as it is stored.

        One that was read goes back as it came, with any keys that gridca does not know, because
        its checksum covers them all.
        """
        if self._as_read is not None:
            return self._as_read
        return self._write()

    @abstractmethod
    def _write(self) -> FindingJson:
        """The JSON that the fields give."""


@dataclass(frozen=True)
class ProvedFinding(Finding):
    """A finding that settles the member's class."""

    kind: ClassVar[str]  # the stored word

    @property
    @abstractmethod
    def evidence(self) -> str:
        """The few words that describe the proof in the CSV file."""


@dataclass(frozen=True)
class TableProof(ProvedFinding):
    """A table that solves the member. `labels` has a label for each tile, as `as_hex` writes it."""

    kind = "local"

    k: int
    window: tuple[int, ...]
    labels: str

    @classmethod
    def read(cls, member: int, data: Json) -> "TableProof":
        return cls(
            member,
            k=data["k"].integer(1, _MAX_K),
            window=data["window"].integers(1, _MAX_WINDOW_SIDE, length=2),
            labels=_read_hex(data["table"]),
        )

    def _write(self) -> FindingJson:
        return {
            "kind": self.kind,
            "member": self.member,
            "k": self.k,
            "window": list(self.window),
            "table": self.labels,
        }

    @property
    def evidence(self) -> str:
        return f"a table with k = {self.k}, window {format_shape(self.window)}"


@dataclass(frozen=True)
class PatchworkProof(ProvedFinding):
    """A patchwork that solves the member.

    `labels` has a label for each site, as `as_hex` writes it. If it is None, a recheck solves for
    the labels again.
    """

    kind = "patchwork"

    proportions: Proportions
    labels: str | None = None

    @classmethod
    def read(cls, member: int, data: Json) -> "PatchworkProof":
        proportions = Proportions(*data["cut"].integers(1, _MAX_STRIP_LENGTH, length=3))
        if not 2 <= proportions.p < proportions.q or proportions.repeats > _MAX_REPEATS:
            raise data["cut"].refusal("is not one that a survey tries")
        labels = _read_hex(data["labels"]) if "labels" in data else None
        return cls(member, proportions, labels)

    def _write(self) -> FindingJson:
        written = {"kind": self.kind, "member": self.member, "cut": list(self.proportions)}
        if self.labels is not None:
            written["labels"] = self.labels
        return written

    @property
    def evidence(self) -> str:
        return f"a patchwork with p = {self.proportions.p}"


@dataclass(frozen=True)
class LowerBoundProof(ProvedFinding):
    """A lower bound for the member, which a recheck derives again.

    It starts from the named cell set, which may grow while it has at most `growth` patterns.
    Stored files and the evidence call the cell set a block.
    """

    kind = "hard"

    cell_set_name: str
    growth: int = 0

    @classmethod
    def read(cls, member: int, data: Json) -> "LowerBoundProof":
        return cls(
            member,
            cell_set_name=data["block"].word(shared_proofs.CELL_SETS),
            growth=data.get("growth", 0).integer(0, _MAX_GROWTH),
        )

    def _write(self) -> FindingJson:
        written = {"kind": self.kind, "member": self.member, "block": self.cell_set_name}
        if self.growth:
            written["growth"] = self.growth
        return written

    @property
    def evidence(self) -> str:
        return f"a lower bound from the block {self.cell_set_name}"


@dataclass(frozen=True)
class FailedSearch(Finding):
    """A note that the member still lacks something after a search at this level of effort.

    `attempts` counts those that were made at that level, or is None if the level is finished.
    """

    lacking: Lacking
    effort: int
    attempts: int | None = None

    @classmethod
    def read(cls, member: int, data: Json) -> "FailedSearch":
        lacking: Lacking = NO_TABLE if data.says("kind", NO_TABLE) else NO_PROOF
        effort = data["effort"].count()
        attempts = data["attempts"].count() if "attempts" in data else None
        return cls(member, lacking, effort, attempts)

    def _write(self) -> FindingJson:
        written = {"kind": self.lacking, "member": self.member, "effort": self.effort}
        if self.attempts is not None:
            written["attempts"] = self.attempts
        return written


_READERS = {
    TableProof.kind: TableProof.read,
    PatchworkProof.kind: PatchworkProof.read,
    LowerBoundProof.kind: LowerBoundProof.read,
    NO_TABLE: FailedSearch.read,
    NO_PROOF: FailedSearch.read,
}


def read_finding(data: Json, family: Family) -> Finding:
    """The finding that this JSON holds. Raises ValueError if it is malformed."""
    member = data["member"].integer(0, family.size - 1)
    read = _READERS[data["kind"].word(_READERS)]
    finding = read(member, data)
    object.__setattr__(finding, "_as_read", data.raw)
    return finding


# Checking a finding again


def table_of(problem: Problem, proof: TableProof) -> Table:
    """The stored table. Making a `Table` checks it against every constraint of the problem."""
    label_count = 4 * len(proof.labels)  # a hexadecimal digit has four bits
    most_tiles = 2 * label_count + _SPARE_TILES
    tiles = window_tiles(Power(2, proof.k), proof.window, most_tiles)
    labels = _from_hex(proof.labels, len(tiles))
    return Table(problem, proof.k, "l1", Window(proof.window), tiles, labels)


def proof_of(family: Family, proof: PatchworkProof | LowerBoundProof) -> Cases | Patches | None:
    """The whole argument, as the checker takes it, or None if it cannot be derived again."""
    if isinstance(proof, LowerBoundProof):
        return shared_proofs.prove(family, proof.member, proof.cell_set_name, proof.growth)

    patch_sites = PatchSites(proof.proportions, shared_solvers.MARGIN)
    if proof.labels is not None:
        return patch_sites.argument(_from_hex(proof.labels, patch_sites.sites))
    solver = shared_solvers.patchwork_solver(proof.proportions)
    solved = solver.solve(family, proof.member, _RECHECK_CONFLICTS)
    if solved is None:
        return None
    return patch_sites.argument(solved.labels[:, None])


def confirm(family: Family, finding: Finding) -> bool:
    """Whether the finding holds. A failed search claims nothing, so it always does."""
    problem = family.problem(finding.member)
    try:
        if isinstance(finding, TableProof):
            table_of(problem, finding)
        elif isinstance(finding, PatchworkProof | LowerBoundProof):
            argument = proof_of(family, finding)
            if argument is None:
                return False
            return check(make_certificate(problem, argument), effort=UNLIMITED_EFFORT).valid
    except (ValueError, KeyError, TypeError, TooLargeError):
        return False
    return True
