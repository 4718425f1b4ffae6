"""What a survey has found: its file (version 1), what that implies, and checking it again."""

import json
from pathlib import Path

import numpy as np

from gridca.atlas.exploring import Finding, block_of
from gridca.atlas.families import Family
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files import read_text, write_text
from gridca.support.geometry import Power
from gridca.support.windows import Window
from gridca.synthesis.algorithm import Algorithm
from gridca.synthesis.tiles import window_tiles
from gridca.theory.cases import by_cases
from gridca.theory.certificates import check, make_certificate

FORMAT = "gridca-survey"
VERSION = 1


def load_findings(path: Path, family: Family) -> list[Finding]:
    if not path.exists():
        return []
    try:
        data = json.loads(read_text(path, 1 << 28))
        head = data["format"], data["version"], data["family"]
        findings = [{"kind": f["kind"], **f, "member": range(1 << 30)[f["member"]]} for f in data["findings"]]
    except (ValueError, KeyError, TypeError, IndexError):
        raise InputError(f"{path} is damaged or is not from `gridca survey`") from None
    if head != (FORMAT, VERSION, family.name):
        raise InputError(
            f"{path} is {head[0]}, version {head[1]}, for {head[2]}; this is version {VERSION}, for {family.name}"
        )
    return findings


def save_findings(path: Path, family: Family, findings: list[Finding]) -> None:
    lines = ",\n".join(json.dumps(finding, separators=(",", ":")) for finding in findings)
    write_text(
        path, f'{{"format": "{FORMAT}", "version": {VERSION}, "family": "{family.name}", "findings": [\n{lines}\n]}}\n'
    )


def implying(family: Family, findings: list[Finding], member: int) -> Finding | None:
    """The first finding that settles the member, by symmetry and monotonicity."""
    images = family.images([member])[0]
    for finding in findings:
        spare = {"local": finding["member"] & ~images, "hard": images & ~finding["member"]}.get(finding["kind"])
        if spare is not None and not spare.all():
            return finding
    return None


def essential(family: Family, findings: list[Finding]) -> list[Finding]:
    """Without the findings that others imply."""
    kept: list[Finding] = []
    for kind, flip in (("local", 0), ("hard", -1)):
        images = np.zeros(0, np.int64)
        for finding in sorted(
            (f for f in findings if f["kind"] == kind), key=lambda f: (f["member"] ^ flip & 0x3FFFFFFF).bit_count()
        ):
            if ((images ^ flip) & ~(finding["member"] ^ flip)).all():
                kept.append(finding)
                images = np.append(images, family.images([finding["member"]]))
    efforts = {f["member"]: f for f in sorted((f for f in findings if f["kind"] == "open"), key=lambda f: f["effort"])}
    return kept + [finding for member, finding in efforts.items() if implying(family, kept, member) is None]


def settled(family: Family, findings: list[Finding]) -> tuple[Array, Array]:
    """A bit for each member that is proven local, and one for each that is proven not to be."""
    local, hard = (
        family.closure((f["member"] for f in findings if f["kind"] == kind), kind == "local")
        for kind in ("local", "hard")
    )
    if (local & hard).any():
        raise InputError("the findings contradict each other: some problem has both a table and a lower bound")
    return local, hard


def confirm(family: Family, finding: Finding) -> bool:
    """Check a table against every constraint, or derive a lower bound again and give it to the checker."""
    problem = family.problem(finding["member"])
    try:
        if finding["kind"] == "hard":
            proof = by_cases(block_of(family, finding["member"], finding["block"]), 1 << 20)
            return proof is not None and check(make_certificate(problem, proof)).valid
        if finding["kind"] == "local":
            tiles = window_tiles(Power(2, finding["k"]), finding["window"], 8 * len(finding["table"]) + 10_000)
            labels = np.unpackbits(np.frombuffer(bytes.fromhex(finding["table"]), np.uint8))[: len(tiles), None]
            Algorithm(problem, finding["k"], "l1", Window(finding["window"]), tiles, labels)
    except (ValueError, KeyError, TypeError):
        return False
    return True
