"""Calling the SAT solvers."""

import ctypes
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridca.support.arrays import Array
from gridca.support.files.writing import reporting, write_text
from gridca.theory.synthesis.encoding import Formula

# Glucose settles most formulas before Kissat has finished preprocessing; Kissat is better on the rest.
_QUICK_CONFLICTS = 20_000
# PySAT reads a budget into a C long, which on Windows leaves half of a 64-bit variable unset.
_BUDGETS_ARE_UNSAFE = ctypes.sizeof(ctypes.c_long) < 8

Answer = tuple[bool | None, Array | None]


def _loaded(name: str, formula: Formula, **options: bool) -> Any:
    from pysat.solvers import Solver

    solver = Solver(name=name, **options)
    for batch in formula.clauses():
        solver.append_formula(batch)
    return solver


def glucose_within(solver: Any, conflicts: int, assumptions: Sequence[int] = ()) -> bool | None:
    """Glucose's answer, or None after so many more conflicts."""
    if not _BUDGETS_ARE_UNSAFE:
        solver.conf_budget(conflicts)
        return solver.solve_limited(assumptions)
    last, done = solver.accum_stats()["conflicts"] + conflicts, threading.Event()

    def watch() -> None:
        while not done.wait(0.005):
            if solver.accum_stats()["conflicts"] >= last:
                solver.interrupt()

    (watcher := threading.Thread(target=watch)).start()
    try:
        return solver.solve_limited(assumptions, expect_interrupt=True)
    finally:
        done.set()
        watcher.join()
        solver.clear_interrupt()


def _within(name: str, formula: Formula, conflicts: int | None) -> Answer:
    with _loaded(name, formula) as solver:
        if conflicts is None:
            answer = solver.solve()
        elif name == "glucose4":
            answer = glucose_within(solver, conflicts)
        else:  # Kissat drops the unset half
            solver.conf_budget(conflicts)
            answer = solver.solve_limited()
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
            return (answer := solver.solve()), formula.decode(
                solver.get_model()
            ) if answer else None
    if (quick := _within("glucose4", formula, _QUICK_CONFLICTS))[0] is not None or conflicts == 0:
        return quick
    return (
        _within("kissat404", formula, conflicts) if (labels := guess()) is None else (True, labels)
    )


def write_refutation(formula: Formula, path: Path) -> None:
    """Write a DRAT proof for a formula that is known to be unsatisfiable."""
    with reporting(path), _loaded("glucose4", formula, with_proof=True) as solver:
        satisfiable = solver.solve()
        assert not satisfiable, "two solvers disagree"
        steps = solver.get_proof()
        # The solver says nothing if its temporary file is cut short, so make sure that there was room.
        with tempfile.TemporaryFile() as probe:
            probe.write(bytes(sum(map(len, steps)) + len(steps) + (1 << 12)))
    if not steps or steps[-1].strip() != "0":
        steps.append("0")
    write_text(path, "".join(f"{step}\n" for step in steps))
