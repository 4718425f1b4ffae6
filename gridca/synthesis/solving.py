"""Calling the SAT solvers."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gridca.support.arrays import Array
from gridca.support.files import write_text
from gridca.synthesis.encoding import Formula

# Glucose settles most formulas before Kissat has finished preprocessing; Kissat is better on the rest.
_QUICK_CONFLICTS = 20_000

Answer = tuple[bool | None, Array | None]


def _loaded(name: str, formula: Formula, **options: bool) -> Any:
    from pysat.solvers import Solver

    solver = Solver(name=name, **options)
    for batch in formula.clauses():
        solver.append_formula(batch)
    return solver


def _within(name: str, formula: Formula, conflicts: int | None) -> Answer:
    with _loaded(name, formula) as solver:
        if conflicts is not None:
            solver.conf_budget(conflicts)
        answer = solver.solve() if conflicts is None else solver.solve_limited()
        return answer, formula.decode(solver.get_model()) if answer else None


def solve(
    formula: Formula,
    conflicts: int | None = None,
    seed: int | None = None,
    guess: Callable[[], Array | None] = lambda: None,
) -> Answer:
    """Whether the formula is satisfiable (None if the conflicts ran out), and the labels if it is.

    `conflicts` is Kissat's share, after a quick try and then `guess`. Limits count conflicts, not seconds, so
    every machine gets the same answer.
    """
    if seed is not None:  # random first guesses give varied solutions
        with _loaded("glucose4", formula) as solver:
            signs = np.random.default_rng(seed).choice([-1, 1], formula.variables)
            solver.set_phases((signs * np.arange(1, formula.variables + 1)).tolist())
            return (answer := solver.solve()), formula.decode(solver.get_model()) if answer else None
    if (quick := _within("glucose4", formula, _QUICK_CONFLICTS))[0] is not None or conflicts == 0:
        return quick
    return _within("kissat404", formula, conflicts) if (labels := guess()) is None else (True, labels)


def write_refutation(formula: Formula, path: Path) -> None:
    """Write a DRAT proof for a formula that is known to be unsatisfiable."""
    with _loaded("glucose4", formula, with_proof=True) as solver:
        satisfiable = solver.solve()
        assert not satisfiable, "two solvers disagree"
        steps = solver.get_proof()
    if not steps or steps[-1].strip() != "0":
        steps.append("0")
    write_text(path, "".join(f"{step}\n" for step in steps))
