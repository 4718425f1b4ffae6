"""What a survey has found: its file, and what that implies."""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files.paths import own_files
from gridca.support.files.reading import read_text
from gridca.support.files.records import blaming, check_format, checksum, stored_checksums
from gridca.support.files.strict_json import Json, Readers, parse_json
from gridca.support.files.writing import write_text
from gridca.theory.atlas.families import Family
from gridca.theory.atlas.findings import HARD, NO_PROOF, NO_TABLE, PATCHWORK, TABLE, Finding
from gridca.theory.atlas.shared_proofs import BLOCKS

FORMAT = "gridca-survey"
VERSION = 3  # earlier ones have fewer kinds of finding and fewer keys, and are read as they are
# The kinds of finding that end a search for a table, or for a proof.
ANSWERS = {NO_TABLE: (TABLE, HARD), NO_PROOF: (TABLE, HARD, PATCHWORK)}
UNTRIED = (-1, math.inf)


def _hexadecimal(data: Json) -> str:
    if not re.fullmatch("([0-9a-f]{2})+", data.text()):
        raise data.refusal("is not hexadecimal")
    return data.text()


def _cut(data: Json) -> list[int]:
    p, q, repeats = data.integers(1, 32, length=3)
    if not 2 <= p < q or repeats > 8:
        raise data.refusal("is not one that a survey tries")
    return [p, q, repeats]


# The keys that each kind of finding must have, and those that it may have. The bounds are several times what a
# survey uses, and keep a recheck finite.
_SPENT: tuple[Readers, Readers] = ({"effort": Json.count}, {"attempts": Json.count})
_KEYS: dict[str, tuple[Readers, Readers]] = {
    TABLE: (
        {
            "k": lambda k: k.integer(1, 9),
            "window": lambda sides: sides.integers(1, 9, 2),
            "table": _hexadecimal,
        },
        {},
    ),
    PATCHWORK: ({"cut": _cut}, {"labels": _hexadecimal}),
    HARD: (
        {"block": lambda block: block.word(BLOCKS)},
        {"growth": lambda growth: growth.integer(0, 29_999)},
    ),
    NO_TABLE: _SPENT,
    NO_PROOF: _SPENT,
}


def _read_finding(data: Json, family: Family) -> Finding:
    """The finding with its keys as they were stored, since its checksum covers them all."""
    data["member"].integer(0, (1 << len(family.atoms)) - 1)
    data.record(*_KEYS[data["kind"].word(_KEYS)])
    return dict(data.raw)


def load_record(path: Path, family: Family) -> tuple[list[Finding], bool]:
    """The findings, and whether one has been edited. Earlier releases stored no checksums to tell that by."""
    with blaming(path), own_files():
        if not path.exists():
            return [], False
        data = parse_json(read_text(path, 1 << 28))
        check_format(data, FORMAT, [1, 2, VERSION], "from `gridca survey`")
        name = data["family"].text()
        if name != family.name:
            raise InputError(f"it is a survey for {name[:40]}, not for {family.name}")
        findings = [_read_finding(finding, family) for finding in data["findings"].items()]
        known = stored_checksums(data)
        return findings, known is not None and not set(map(checksum, findings)) <= known


def save_findings(path: Path, family: Family, findings: list[Finding]) -> None:
    head = {
        "format": FORMAT,
        "version": VERSION,
        "family": family.name,
        "checksums": list(map(checksum, findings)),
    }
    lines = ",\n".join(json.dumps(finding, separators=(",", ":")) for finding in findings)
    write_text(path, f'{json.dumps(head)[:-1]}, "findings": [\n{lines}\n]}}\n')


def implying(
    family: Family, findings: Sequence[Finding], member: int, kinds: Sequence[str]
) -> Finding | None:
    """A finding of the first of these kinds that applies to the member, by symmetry and monotonicity."""
    images = family.images([member])[0]
    for finding in (f for kind in kinds for f in findings if f["kind"] == kind):
        if not (
            images & ~finding["member"] if finding["kind"] == HARD else finding["member"] & ~images
        ).all():
            return finding
    return None


def _progress(finding: Finding) -> tuple[int, float]:
    return finding["effort"], finding.get("attempts", math.inf)


def _furthest(findings: Sequence[Finding]) -> dict[tuple[str, int], Finding]:
    return {
        (f["kind"], f["member"]): f
        for f in sorted((f for f in findings if f["kind"] in ANSWERS), key=_progress)
    }


def spent(findings: Sequence[Finding]) -> dict[tuple[str, int], tuple[int, float]]:
    """By what is lacking and the member: the last level of effort, and its attempts so far, or infinity for all."""
    return {key: _progress(finding) for key, finding in _furthest(findings).items()}


def essential(family: Family, findings: list[Finding]) -> list[Finding]:
    """Without the findings that others imply. A patchwork does not replace a table, which can be run."""
    kept: list[Finding] = []
    for kinds, flip in (((TABLE, PATCHWORK), 0), ((HARD,), (1 << len(family.atoms)) - 1)):
        images = np.zeros(0, np.int64)
        chosen = (f for f in findings if f["kind"] in kinds)
        for finding in sorted(
            chosen, key=lambda f: (kinds.index(f["kind"]), (f["member"] ^ flip).bit_count())
        ):
            if (images & ~(finding["member"] ^ flip)).all():
                kept.append(finding)
                images = np.append(images, family.images([finding["member"]]) ^ flip)
    latest = _furthest(findings).values()
    return kept + [
        f for f in latest if implying(family, kept, f["member"], ANSWERS[f["kind"]]) is None
    ]


def implied(family: Family, findings: Sequence[Finding], *kinds: str) -> Array:
    """A bit for each member that findings of these kinds apply to."""
    return family.closure((f["member"] for f in findings if f["kind"] in kinds), HARD not in kinds)


def settled(family: Family, findings: Sequence[Finding]) -> tuple[Array, Array]:
    """A bit for each member that is proven local, and one for each that is proven not to be."""
    local, hard = implied(family, findings, TABLE, PATCHWORK), implied(family, findings, HARD)
    if (local & hard).any():
        raise InputError(
            "the findings contradict each other: some problem has both an algorithm and a lower bound"
        )
    return local, hard
