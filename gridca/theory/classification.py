"""A problem's class, with its evidence. It is undecidable on grids (Theorem 3), so `unknown` is an answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridca.checkers.solutions import Constant
from gridca.problems.model import MODEL, Problem
from gridca.problems.turing_problem import HaltingProblem
from gridca.theory import explaining
from gridca.theory.certificates import Certificate, Checked, make_certificate
from gridca.theory.cycles import CycleGraph
from gridca.theory.synthesis.table import Table, table_proof
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork


@dataclass(frozen=True)
class Classification:
    """`complexity` is constant, log-star, global, unsolvable or unknown; `evidence` is computed, cited or none.

    `model` says which algorithms the verdict is about, and `sizes` at which sizes it holds.
    """

    problem: Problem
    complexity: str
    evidence: str
    reason: str
    constant: tuple[int, ...] | None = None
    table: Table | None = None  # one that was at hand with the verdict
    certificate: Certificate | None = field(default=None, repr=False)
    cycle: CycleGraph | None = field(default=None, repr=False)
    tried: tuple[str, ...] = ()
    patches: Patchwork | None = field(default=None, repr=False)
    sizes: str = "nothing is proved for any size"
    seek_table: Callable[[], Table | None] | None = field(default=None, repr=False, compare=False)
    construction: Certificate | None = field(default=None, repr=False)
    _checked: Checked | None = field(
        default=None, repr=False, compare=False
    )  # if `certificate` is the evidence

    @property
    def model(self) -> str:
        return MODEL if self._checked is None else self._checked.model

    @property
    def patchwork(self) -> Certificate | None:
        return None if self.patches is None else self.patches.certificate

    @property
    def explanation(self) -> str:
        """Why the verdict holds, in plain words."""
        if self.constant is not None:
            return explaining.ARGUMENTS["constant"]
        if self.construction is not None:
            return f"{explaining.ARGUMENTS['construction']} {explaining.NO_FASTER}"
        if self.evidence == "cited":
            return explaining.CITED
        if self.cycle is not None:
            return explaining.CYCLES[self.complexity]
        if self.complexity == "log-star":
            return f"{explaining.ARGUMENTS['patchwork' if self.table is None else 'table']} {explaining.NO_FASTER}"
        if self._checked is None:
            return (
                explaining.MACHINE_RUNS_ON
                if isinstance(self.problem, HaltingProblem)
                else explaining.UNKNOWN
            )
        words = str(self._checked.explanation)
        return f"{words} {explaining.NO_SOLUTION_KNOWN}" if self.complexity == "unknown" else words

    @cached_property
    def algorithm(self) -> Table | None:
        """A table. If the verdict came without one, the first use spends the rest of the budget on finding one."""
        return self.table or (None if self.seek_table is None else self.seek_table())

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        table = vars(self).get("algorithm", self.table)
        return {
            "problem": self.problem.name,
            "d": self.problem.d,
            "digest": self.problem.digest,
            "class": self.complexity,
            "evidence": self.evidence,
            "reason": self.reason,
            "explanation": self.explanation,
            "model": self.model,
            "sizes": self.sizes,
            "constant": self.constant,
            "table": table
            and {
                "k": table.k,
                "norm": table.norm,
                "window": table.window.name,
                "tiles": len(table._tiles),
            },
            "certificate": self.certificate,
            "patchwork": self.patchwork,
            "construction": self.construction,
            "cycle": self.cycle and self.cycle.summary(),
            "tried": self.tried,
        }


def certificate_of(found: Classification) -> Certificate | None:
    """The evidence for a verdict, of whichever kind, in the form that `check` reads."""
    if found.constant is not None:
        return make_certificate(found.problem, Constant(np.array(found.constant)))
    if found.table is not None:
        return make_certificate(found.problem, table_proof(found.table))
    return found.certificate or found.patchwork or found.construction
