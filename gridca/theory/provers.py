"""Classifying a problem: the provers, cheap ones first."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from gridca.checkers.solutions import EVERY_SIZE
from gridca.checkers.tables import table_sizes
from gridca.problems.loading import is_entry
from gridca.problems.model import Problem
from gridca.problems.turing_problem import HaltingProblem
from gridca.support.errors import TooLargeError
from gridca.support.geometry import format_shape
from gridca.support.processes.budget import Budget, OutOfBudgetError
from gridca.support.processes.side_by_side import Search, side_by_side
from gridca.theory.certificates import Certificate, confirmed
from gridca.theory.classification import Classification
from gridca.theory.cycles import CycleGraph
from gridca.theory.inquiry import Inquiry, Patience, for_table, for_verdict
from gridca.theory.lower_bounds import search as lower_bounds
from gridca.theory.lower_bounds.obstructions import QUICK, THOROUGH
from gridca.theory.lower_bounds.search import prove
from gridca.theory.synthesis.search import Progress, has_cached_table, synthesise
from gridca.theory.synthesis.table import Table
from gridca.theory.tori import constant_labels
from gridca.theory.upper_bounds import constructions, patchwork_proofs
from gridca.theory.upper_bounds.patchwork_proofs import LARGE, SMALL

# Problems that the paper proves global by hand.
_CITED = {
    "3-colouring": "Theorem 9",
    "orientation:0,3,4": "Theorem 25",
    "orientation:0,1,4": "Theorem 25, with every edge reversed",
}
_MACHINE_STEPS = 2000


def _from_certificate(problem: Problem, certificate: Certificate, side: int) -> Classification:
    checked = confirmed(certificate)
    complexity, evidence, reason = checked.claim, "computed", checked.reason
    if checked.claim == "global-or-unsolvable":
        least, largest = (format_shape([n] * problem.d) for n in (1, side))
        search = (
            f"a short search found no solution on the tori of equal sides from {least} to {largest}"
        )
        search = (
            f"{search}, and none with a long or slanted period"
            if side
            else "no size was tried for a solution"
        )
        complexity, evidence, reason = (
            "unknown",
            "none",
            f"global or unsolvable: {reason}; {search}",
        )
    return Classification(
        problem,
        complexity,
        evidence,
        reason,
        certificate=certificate,
        sizes=str(checked.sizes),
        _checked=checked,
    )


def _machine(problem: Problem, budget: Budget) -> Classification | None:
    if not isinstance(problem, HaltingProblem):
        return None
    if (history := problem.machine.history(_MACHINE_STEPS)) is None:
        reason = f"the machine does not halt within {_MACHINE_STEPS} steps; the problem is global unless it ever does"
        return Classification(problem, "unknown", "none", reason, tried=("running the machine",))
    reason = f"the machine halts after {len(history) - 1} steps (Brandt et al., LCL problems on grids, Section 6)"
    return Classification(
        problem, "log-star", "cited", reason, sizes="all sufficiently large sizes"
    )


def _constant(problem: Problem, budget: Budget) -> Classification | None:
    if (labels := constant_labels(problem)) is None:
        return None
    places = [
        f"every edge along axis {i}" if i > 2 else f"every {'xyz'[i]} edge"
        for i in range(problem.d)
    ]
    places = (places if problem.has_edges else []) + (["every node"] if problem.node_labels else [])
    parts = [
        f"{names[label]} on {place}"
        for names, label, place in zip(problem.channel_labels, labels, places, strict=True)
    ]
    reason = f"a solution is {' and '.join(parts)}"
    return Classification(problem, "constant", "computed", reason, labels, sizes=EVERY_SIZE)


def _cycle(problem: Problem, budget: Budget) -> Classification | None:
    if problem.d != 1:
        return None
    try:
        graph = CycleGraph(problem)
    except TooLargeError:  # what works on grids works on cycles too
        return None
    if (constant := _constant(problem, budget)) is not None:
        return replace(constant, cycle=graph)
    if graph.complexity == "log-star":
        state = graph.states[graph.most_flexible]
        reason = f"the neighbourhood graph has no loop, and its state {state} has flexibility {graph.flexibility[state]}"
        return Classification(
            problem, "log-star", "computed", reason, cycle=graph, sizes=table_sizes(graph.k, [1])
        )
    reason = f"the neighbourhood graph has no {'flexible state' if graph.complexity == 'global' else 'cycle'}"
    certificate = prove(problem, QUICK, replace(budget, seconds=budget.search_seconds)).certificate
    if certificate is not None and confirmed(certificate).claim != graph.complexity:
        certificate = None
    sizes = (
        f"solvable only at these lengths: {graph.lengths}"
        if graph.lengths.periods
        else "no solution at any size"
    )
    return Classification(
        problem,
        graph.complexity,
        "computed",
        reason,
        certificate=certificate,
        cycle=graph,
        sizes=sizes,
    )


def _by_table(problem: Problem, table: Table, reason: str) -> Classification:
    reason, sizes = (
        f"{reason}, and no constant labelling is a solution",
        table_sizes(table.k, table.window),
    )
    return Classification(problem, "log-star", "computed", reason, table=table, sizes=sizes)


def _cached_table(problem: Problem, budget: Budget) -> Classification | None:
    if not has_cached_table(problem, "l1"):
        return None
    found = synthesise(problem, "l1", None, None, budget)
    return None if found.algorithm is None else _by_table(problem, found.algorithm, found.reason)


def _by_construction(problem: Problem, certificate: Certificate) -> Classification:
    checked = confirmed(certificate)
    reason = f"{checked.reason}, and no constant labelling is a solution"
    return Classification(
        problem, "log-star", "cited", reason, sizes=str(checked.sizes), construction=certificate
    )


def _constructed_colouring(problem: Problem, budget: Budget) -> Classification | None:
    """In the plane these have tables."""
    certificate = constructions.as_itself(problem) if problem.d > 2 else None
    return None if certificate is None else _by_construction(problem, certificate)


def _cited(problem: Problem) -> Classification | None:
    for name, theorem in _CITED.items():
        if problem.d == 2 and is_entry(problem, name):
            source = f"Brandt et al., LCL problems on grids, {theorem}"
            return Classification(
                problem, "global", "cited", source, sizes="no o(n) algorithm serves all large sizes"
            )
    return None


def _lower_bound(inquiry: Inquiry, limit: int, share: float) -> Search:
    problem = inquiry.problem

    def run(budget: Budget) -> None:
        certificate, side, ending = prove(problem, limit, budget)
        inquiry.sides_tried = max(inquiry.sides_tried, side)
        if certificate is not None:
            inquiry.hard, ending = (
                _from_certificate(problem, certificate, inquiry.sides_tried),
                "a partial proof",
            )
        proved = inquiry.hard is not None and inquiry.hard.evidence != "none"
        if (verdict := inquiry.hard if proved else _cited(problem)) is not None:
            inquiry.verdict = verdict
        inquiry.tried[f"lower bounds from blocks of up to {limit:,} patterns"] = ending

    return Search(
        "a lower bound",
        run,
        share,
        inquiry.wants_lower_bound,
        lower_bounds.is_cached(problem, limit),
    )


def _patchwork(inquiry: Inquiry, efforts: range, share: float) -> Search:
    def run(budget: Budget) -> None:
        try:
            inquiry.patchwork = patchwork_proofs.seek(inquiry.problem, efforts, budget)
            inquiry.tried["patchworks"] = "none was found"
        except OutOfBudgetError as error:
            inquiry.tried["patchworks"] = f"none was found before {error}"

    cached = patchwork_proofs.is_cached(inquiry.problem, efforts)
    return Search(
        "a patchwork", run, share, partial(inquiry.wants_patchwork, efforts == LARGE), cached
    )


def _construction(inquiry: Inquiry, _: None, share: float) -> Search:
    def run(budget: Budget) -> None:
        what = "local maps from the cited colourings"
        try:
            certificate = constructions.seek(inquiry.problem, budget)
            inquiry.construction = (
                None if certificate is None else _by_construction(inquiry.problem, certificate)
            )
            inquiry.tried[what] = "none was found"
        except OutOfBudgetError as error:
            inquiry.tried[what] = f"none was found before {error}"

    return Search(
        "a local map",
        run,
        share,
        inquiry.wants_construction,
        constructions.is_cached(inquiry.problem),
    )


def _table(inquiry: Inquiry, norm: str, share: float) -> Search:
    problem = inquiry.problem

    def run(budget: Budget) -> None:
        inquiry.leashes[norm] = budget.leash
        try:
            inquiry.searches[norm] = found = synthesise(
                problem, norm, None, None, budget, inquiry.attempts.put
            )
        except TooLargeError:  # in many dimensions, and the other provers may still succeed
            inquiry.tried["tables"] = "the windows are too large"
            return
        if found.algorithm is not None and norm == "l1":
            inquiry.verdict = _by_table(problem, found.algorithm, found.reason)
        elif found.algorithm is not None:
            inquiry.spare = _by_table(problem, found.algorithm, found.reason)

    cached = has_cached_table(problem, norm)
    wanted = inquiry.may_have_table if cached else partial(inquiry.wants_table, norm)
    return Search(f"a table in {norm}", run, share, wanted, cached)


Decider = Callable[[Problem, Budget], Classification | None]
# These decide at once, or not at all. Those for log-star presume that no constant labelling is a solution.
EXACT_DECIDERS = {"running the machine": _machine, "the neighbourhood graph": _cycle}
LOG_STAR_DECIDERS = {
    "the cached table": _cached_table,
    "the cited colourings": _constructed_colouring,
}
# These search. Each has what it is to search, and its share of the time.
PROVERS: list[tuple[Callable[[Inquiry, Any, float], Search], object, float]] = [
    (_lower_bound, QUICK, 0.3),
    (_patchwork, SMALL, 0.15),
    (_table, "l1", 0.3),
    (_construction, None, 0.1),
    (_patchwork, LARGE, 0.15),
    (_lower_bound, THOROUGH, 0.6),
    (_table, "linf", 0.3),
    (_table, "l1", 1),
]


def _tables_tried(inquiry: Inquiry) -> list[str]:
    attempts = [
        attempt for _, found in sorted(inquiry.searches.items()) for attempt in found.attempts
    ]
    refuted = {
        (attempt.norm, attempt.k): attempt for attempt in attempts if attempt.outcome == "none"
    }
    lines = [f"no table for {refuted[power]}" for power in sorted(refuted)]
    return lines + [
        f"left {attempt.outcome}: {attempt}" for attempt in attempts if attempt.outcome != "none"
    ]


def _later_table(problem: Problem, budget: Budget) -> Table | None:
    return classify_problem(problem, budget, None, for_table).table


def _conclude(inquiry: Inquiry, left: Budget | None) -> Classification:
    problem = inquiry.problem
    if (verdict := inquiry.verdict or inquiry.usable_spare) is not None:
        return verdict
    seek_table = None if left is None else partial(_later_table, problem, left)
    if (patchwork := inquiry.patchwork) is not None:
        return Classification(
            problem,
            "log-star",
            "computed",
            f"{patchwork.reason}, and no constant labelling is a solution",
            tried=tuple(_tables_tried(inquiry)),
            patches=patchwork,
            sizes=patchwork.sizes,
            seek_table=seek_table,
        )
    if inquiry.construction is not None:
        return replace(
            inquiry.construction, tried=tuple(_tables_tried(inquiry)), seek_table=seek_table
        )
    tried = [
        "constant labellings: none is a solution",
        *(f"{what}: {how}" for what, how in inquiry.tried.items()),
    ]
    if inquiry.hard is not None:
        return replace(inquiry.hard, tried=tuple(tried))
    reason = f"neither an algorithm nor a lower bound was found within the budget of {inquiry.seconds:g} s"
    return Classification(
        problem, "unknown", "none", reason, tried=(*tried, *_tables_tried(inquiry))
    )


def _decide(inquiry: Inquiry, budget: Budget) -> Classification | None:
    def first_of(deciders: Mapping[str, Decider]) -> Classification | None:
        for name, decide in deciders.items():
            with inquiry.surviving(name):
                if (verdict := decide(inquiry.problem, budget)) is not None:
                    return verdict
        return None

    # Every log-star verdict rests on the test for a constant, so nothing goes on if that one fails.
    return (
        first_of(EXACT_DECIDERS)
        or _constant(inquiry.problem, budget)
        or first_of(LOG_STAR_DECIDERS)
    )


def _guarded(inquiry: Inquiry, search: Search) -> Search:
    def run(budget: Budget) -> None:
        with inquiry.surviving(f"the search for {search.goal}"):
            search.run(budget)

    return replace(search, run=run)


def classify_problem(
    problem: Problem,
    budget: Budget,
    progress: Progress | None = None,
    patience: Patience = for_verdict,
) -> Classification:
    """`patience` says how long to go on looking for a table once the problem is known to be local."""
    inquiry = Inquiry(problem, budget.search_seconds, progress, patience)
    verdict = _decide(inquiry, budget)
    if verdict is None:
        searches = [
            _guarded(inquiry, prover(inquiry, what, share)) for prover, what, share in PROVERS
        ]
        side_by_side(searches, budget, inquiry.deadline, inquiry.report)
        inquiry.finish()
        left = inquiry.deadline - time.monotonic()
        verdict = _conclude(
            inquiry, replace(budget, seconds=left) if left > 0 and patience is for_verdict else None
        )
    return replace(verdict, tried=(*verdict.tried, *inquiry.failures))
