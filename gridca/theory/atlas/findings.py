"""What a survey can find about a member, and checking that again.

A finding has a `kind` and a `member`. docs/atlas.md gives its other keys.
"""

from typing import Any

import numpy as np

from gridca.checkers.cell_set_arguments import Cases
from gridca.checkers.patchworks import Patches
from gridca.problems.model import Problem
from gridca.support.allowance import UNLIMITED
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.support.geometry import Power, format_shape
from gridca.support.windows import Window
from gridca.theory.atlas import shared_proofs as lower_bounds, shared_solvers as upper_bounds
from gridca.theory.atlas.families import Family
from gridca.theory.certificates import check, make_certificate
from gridca.theory.synthesis.table import Table
from gridca.theory.synthesis.tiles import window_tiles
from gridca.theory.upper_bounds.patchwork import Cut, Layout

Finding = dict[str, Any]

TABLE, PATCHWORK, HARD = "local", "patchwork", "hard"
NO_TABLE, NO_PROOF = "open", "unproved"  # these record the effort that was spent in vain
_RECHECK_CONFLICTS = 3_000_000


def as_hex(labels: Array) -> str:
    return np.packbits(labels).tobytes().hex()


def _from_hex(text: str, count: int) -> Array:
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count].reshape(count, 1)


def evidence(finding: Finding) -> str:
    if finding["kind"] == TABLE:
        return f"a table with k = {finding['k']}, window {format_shape(finding['window'])}"
    if finding["kind"] == PATCHWORK:
        return f"a patchwork with p = {Cut(*finding['cut']).p}"
    return f"a lower bound from the block {finding['block']}"


def proof_of(family: Family, finding: Finding) -> Cases | Patches | None:
    if finding["kind"] == HARD:
        return lower_bounds.prove(
            family, finding["member"], finding["block"], finding.get("growth", 0)
        )
    layout = Layout(Cut(*finding["cut"]), upper_bounds.MARGIN)
    if "labels" in finding:
        return layout.argument(_from_hex(finding["labels"], layout.sites))
    found = upper_bounds.patchwork_solver(layout.cut).solve(
        family, finding["member"], _RECHECK_CONFLICTS
    )
    return None if found is None else layout.argument(found[1][:, None])


def table_of(problem: Problem, finding: Finding) -> Table:
    """Making it checks it."""
    tiles = window_tiles(
        Power(2, finding["k"]), finding["window"], 8 * len(finding["table"]) + 10_000
    )
    labels = _from_hex(finding["table"], len(tiles))
    return Table(problem, finding["k"], "l1", Window(finding["window"]), tiles, labels)


def confirm(family: Family, finding: Finding) -> bool:
    """Check a table against every constraint. Give any other proof to its checker, deriving it again if need be."""
    problem = family.problem(finding["member"])
    try:
        if finding["kind"] in (HARD, PATCHWORK):
            proof = proof_of(family, finding)
            return (
                proof is not None
                and check(make_certificate(problem, proof), effort=UNLIMITED).valid
            )
        if finding["kind"] == TABLE:
            table_of(problem, finding)
    except (ValueError, KeyError, TypeError, TooLargeError):
        return False
    return True
