"""The page of `classify --report`."""

import json

import numpy as np

from gridca.algorithms.ids import Ids
from gridca.algorithms.tables.normal_form import table_method
from gridca.checkers.cell_set_arguments import CellSetArgument
from gridca.checkers.reductions import Construction, Reduction
from gridca.engine import Torus
from gridca.pictures.reports import samples
from gridca.pictures.reports.markup import Markup, facts, image, join, page, tag
from gridca.pictures.reports.patterns import Sketches
from gridca.pictures.reports.proofs import LowerBound
from gridca.pictures.reports.reductions import construction_evidence, reduction_evidence
from gridca.pictures.reports.upper_bounds import patchwork_evidence, table_evidence
from gridca.pictures.tiles_and_graphs import MAX_STATES, draw_cycle_graph
from gridca.problems.describing import describe_labels
from gridca.support.arrays import Array
from gridca.theory.certificates import IN_PAGE, Certificate, Checked, confirmed
from gridca.theory.classification import Classification, certificate_of
from gridca.theory.synthesis.table import Table

MEANINGS = {
    "constant": "It takes no communication at all.",
    "log-star": "It takes Θ(log* n) rounds, a number that hardly grows with the side n of the torus.",
    "global": "No algorithm takes o(n) rounds: nodes must hear from across the torus, whose side is n.",
    "unsolvable": "No torus has a solution.",
    "unknown": "gridca could not settle its class.",
}
INTRODUCTION = (
    "Each node of a grid that wraps around, a torus, must choose labels that keep some local rules. It knows its own "
    "unique ID, and in each round it can hear from its neighbours. The class says how many rounds that takes."
)


def _by_table(table: Table) -> Array:
    method, side = table_method(table.problem, table, None), {1: 24, 2: 14}.get(table.problem.d, 4)
    shape = tuple(np.maximum(method.least_shape, side).tolist())
    Ids(shape, "random", 0, 32).place(torus := Torus(shape, backend="numpy"))
    method.run(torus)
    return method.labels(torus).reshape(*shape, -1)


def _solution(found: Classification) -> Array | None:
    problem, known = found.problem, dict(found.certificate or {}).get("solution")
    if found.complexity == "unsolvable":
        return None
    if found.constant is not None:
        return samples.repeated(np.reshape(found.constant, (1,) * problem.d + (-1,)))
    if found.table is not None:
        return _by_table(found.table)
    if (labels := samples.quick_solution(problem)) is not None:
        return labels
    if found.patches is not None and (
        plain := found.patches.plain_solution((sum(found.patches.cut[:2]),) * 2)
    ):
        return plain.expanded()
    return (
        samples.repeated(np.reshape(known["labels"], (*known["shape"], -1)))
        if isinstance(known, dict)
        else None
    )


def _argument_evidence(checked: Checked, sketches: Sketches, solution: Array | None) -> Markup:
    argument = checked._argument
    if isinstance(argument, Construction):
        return construction_evidence(argument, sketches)
    if isinstance(argument, Reduction):
        return reduction_evidence(argument, sketches)
    assert isinstance(argument, CellSetArgument)
    return LowerBound(checked.problem, sketches, solution).draw(argument)


def _evidence(found: Classification, sketches: Sketches, solution: Array | None) -> Markup:
    parts = []
    certificate = found.construction or found.certificate
    if (cycle := found.cycle) is not None:
        words = (
            "A state is a run of labels, and an arrow leads to each run that may follow it. A solution is a closed "
            "walk. A state is flexible if it has closed walks of every length from some number on."
        )
        parts += [tag("p", words), facts([("solvable lengths", cycle.lengths)])]
        if len(cycle.states) <= MAX_STATES:
            parts.append(image(draw_cycle_graph(cycle), "The states and their arrows"))
    if found.constant is not None:
        parts.append(
            tag("p", "The solution above is the evidence: every node has the same labels.")
        )
    elif found.table is not None:
        parts.append(table_evidence(found.table))
    elif found.patches is not None:
        parts.append(patchwork_evidence(found.patches))
    elif certificate is not None:
        parts.append(_argument_evidence(confirmed(certificate), sketches, solution))
    elif found.evidence == "cited":
        parts.append(tag("p", f"The source is: {found.reason}."))
    if found.complexity == "unknown":
        parts += [
            tag("p", "This was tried:"),
            tag("ul", *(tag("li", line) for line in found.tried)),
        ]
    return join(parts)


def _checking(
    found: Classification, certificate: Certificate | None, problem: str | None, file: str
) -> Markup:
    if certificate is not None:
        words = (
            "This page holds the certificate. The checker shares no code with the search, and prints the rules and "
            "the claim that it has confirmed."
        )
        text = json.dumps(certificate, separators=(",", ":")).replace("<", "\\u003c")
        command = f"gridca check {file}" + (f" --problem {problem}" if problem else "")
        return join([tag("p", words), tag("pre", command), Markup(f"{IN_PAGE}{text}</script>")])
    problem = problem or "PROBLEM"
    if found.cycle is not None and found.complexity == "log-star":
        words = "The verdict is read off the graph. For a table that the separate checker confirms:"
        return join(
            [
                tag("p", words),
                tag("pre", f"gridca synth {problem} --out table.json && gridca check table.json"),
            ]
        )
    words = "This answer has no certificate. To search for longer:"
    return join([tag("p", words), tag("pre", f"gridca classify {problem} --time-limit 600")])


def verdict_page(found: Classification, spelling: str | None, file: str) -> str:
    """`spelling` and `file` are the problem and this page, as a command line names them."""
    problem, sketches, solution = found.problem, Sketches(found.problem), _solution(found)
    verdict = [
        tag("p", tag("strong", found.complexity, id="class"), ". ", MEANINGS[found.complexity]),
        tag("p", found.explanation),
        facts(
            [
                ("model", found.model),
                ("sizes", found.sizes),
                ("evidence", found.evidence),
                ("reason", found.reason),
            ]
        ),
    ]
    sections = {
        "The verdict": tag("div", *verdict, class_="verdict"),
        "The rules": join(
            [
                facts(
                    [
                        ("dimension", problem.d),
                        ("labels", describe_labels(problem)),
                        ("digest", problem.digest),
                    ]
                ),
                sketches.rules(),
            ]
        ),
        "A solution": samples.sample(problem, solution, found.complexity),
        "The evidence": _evidence(found, sketches, solution),
        "Checking it": _checking(found, certificate_of(found), spelling, file),
    }
    body = [tag("section", tag("h2", name), content) for name, content in sections.items()]
    return page(
        f"{problem.name}: {found.complexity}",
        tag("h1", problem.name),
        tag("p", INTRODUCTION),
        *body,
        sketches.definitions,
    )
