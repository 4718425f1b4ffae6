"""What a survey has found: its file, and what that implies."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridca.atlas.families import Family
from gridca.atlas.findings import HARD, NO_PROOF, NO_TABLE, PATCHWORK, TABLE, Finding, evidence
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files import read_text, write_text

FORMAT = "gridca-survey"
VERSION = 2  # version 1 has fewer kinds of finding, and is read as it is
# The kinds of finding that end a search for a table, or for a proof.
ANSWERS = {NO_TABLE: (TABLE, HARD), NO_PROOF: (TABLE, HARD, PATCHWORK)}


def _is_well_formed(family: Family, finding: Finding) -> bool:
    described = isinstance(finding["effort"], int) if finding["kind"] in ANSWERS else evidence(finding)
    known = finding["kind"] in (*ANSWERS, TABLE, PATCHWORK, HARD) and isinstance(finding["member"], int)
    return bool(described and known and 0 <= finding["member"] < 1 << len(family.atoms))


def load_findings(path: Path, family: Family) -> list[Finding]:
    if not path.exists():
        return []
    text = read_text(path, 1 << 28)
    with contextlib.suppress(json.JSONDecodeError, KeyError, TypeError, IndexError, RecursionError):
        data = json.loads(text)
        name, version, about = data["format"], data["version"], data["family"]
        if (name, about) != (FORMAT, family.name) or version not in (1, VERSION):
            raise InputError(
                f"{path} is {name}, version {version}, for {about}; this is version {VERSION}, for {family.name}"
            )
        if all(_is_well_formed(family, finding) for finding in data["findings"]):
            return list(data["findings"])
    raise InputError(f"{path} is damaged or is not from `gridca survey`")


def save_findings(path: Path, family: Family, findings: list[Finding]) -> None:
    lines = ",\n".join(json.dumps(finding, separators=(",", ":")) for finding in findings)
    write_text(
        path, f'{{"format": "{FORMAT}", "version": {VERSION}, "family": "{family.name}", "findings": [\n{lines}\n]}}\n'
    )


def implying(family: Family, findings: Sequence[Finding], member: int, kinds: Sequence[str]) -> Finding | None:
    """A finding of the first of these kinds that applies to the member, by symmetry and monotonicity."""
    images = family.images([member])[0]
    for finding in (f for kind in kinds for f in findings if f["kind"] == kind):
        if not (images & ~finding["member"] if finding["kind"] == HARD else finding["member"] & ~images).all():
            return finding
    return None


def essential(family: Family, findings: list[Finding]) -> list[Finding]:
    """Without the findings that others imply. A patchwork does not replace a table, which can be run."""
    kept: list[Finding] = []
    for kinds, flip in (((TABLE, PATCHWORK), 0), ((HARD,), (1 << len(family.atoms)) - 1)):
        images = np.zeros(0, np.int64)
        chosen = (f for f in findings if f["kind"] in kinds)
        for finding in sorted(chosen, key=lambda f: (kinds.index(f["kind"]), (f["member"] ^ flip).bit_count())):
            if (images & ~(finding["member"] ^ flip)).all():
                kept.append(finding)
                images = np.append(images, family.images([finding["member"]]) ^ flip)
    spent = sorted((f for f in findings if f["kind"] in ANSWERS), key=lambda f: f["effort"])
    latest = {(f["kind"], f["member"]): f for f in spent}.values()
    return kept + [f for f in latest if implying(family, kept, f["member"], ANSWERS[f["kind"]]) is None]


def implied(family: Family, findings: Sequence[Finding], *kinds: str) -> Array:
    """A bit for each member that findings of these kinds apply to."""
    return family.closure((f["member"] for f in findings if f["kind"] in kinds), HARD not in kinds)


def settled(family: Family, findings: Sequence[Finding]) -> tuple[Array, Array]:
    """A bit for each member that is proven local, and one for each that is proven not to be."""
    local, hard = implied(family, findings, TABLE, PATCHWORK), implied(family, findings, HARD)
    if (local & hard).any():
        raise InputError("the findings contradict each other: some problem has both an algorithm and a lower bound")
    return local, hard
