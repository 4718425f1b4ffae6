"""The page of a survey of the counting problems: a map in which each square opens its problem.

Below the map are hidden *panels*: one for each problem, and one for each proof, which may serve
many problems. counting.js shows the panel of the problem that the address names, together with the
panel that its attribute `data-evidence` names.
"""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from gridca.checkers.cell_set_arguments import CellSetArgument
from gridca.pictures.plots import CLASS_STYLES, class_style
from gridca.pictures.reports import samples
from gridca.pictures.reports.markup import Markup, asset, facts, join, page, tag
from gridca.pictures.reports.patterns import Sketches, legend_entry, shelf
from gridca.pictures.reports.proofs import LowerBound
from gridca.pictures.reports.upper_bounds import patchwork_evidence, table_evidence
from gridca.pictures.reports.verdict_page import INTRODUCTION, MEANINGS
from gridca.problems.model import MODEL_WITH_SPARE_IDS, Problem
from gridca.support.allowance import UNLIMITED_EFFORT
from gridca.support.palettes import hex_code
from gridca.theory import explaining
from gridca.theory.atlas.families import COUNTING, EVERYTHING, STAR, Counts, counts_of
from gridca.theory.atlas.findings import (
    Finding,
    LowerBoundProof,
    PatchworkProof,
    ProvedFinding,
    TableProof,
    proof_of,
    table_of,
)
from gridca.theory.atlas.summaries import Row, counting_proof
from gridca.theory.certificates import argument_of, check, make_certificate
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

_SOLUTION_SCALE = 16  # pixels for each node
_NO_PROOF_ID = "none"  # of the panel that serves as the evidence for all unknown problems

# A survey has one class that `classify` does not report.
_MEANINGS = {
    **MEANINGS,
    "global-or-unsolvable": "No algorithm takes o(n) rounds, and no solution is known.",
}


def counting_page(findings: Sequence[Finding], rows: Mapping[int, Row], sizes: str) -> str:
    """The page for the members in `rows`. `sizes` says at which sizes the classes hold."""
    sketches = Sketches(EVERYTHING)
    panels = _panels(findings, rows, sketches)
    words = (
        "Here the labels are 0 and 1. A row says how many of its four neighbours may hold 1 at a "
        "node that holds 1, and a column says the same for a node that holds 0. Choose a cell to "
        "open its problem."
    )
    command = tag("code", "gridca survey counting --out FOLDER --recheck")
    return page(
        "The counting problems",
        tag("h1", f"The {len(rows)} counting problems"),
        tag("p", INTRODUCTION),
        tag("p", words),
        join([_legend(rows.values()), _map(rows)]),
        facts([("model", MODEL_WITH_SPARE_IDS), ("sizes", sizes), ("to check", command)]),
        *panels,
        sketches.definitions,
        tag("script", asset("counting.js")),
    )


def _with_commas(digits: str) -> str:
    return ",".join(digits)


def _title(member: int) -> str:
    """A name such as "{0,1} at a 1, {2} at a 0"."""
    at_one, at_zero = map(_with_commas, counts_of(member))
    return f"{{{at_one}}} at a 1, {{{at_zero}}} at a 0"


def _titled_problem(member: int) -> Problem:
    return replace(COUNTING.problem(member), name=_title(member))


def _problem_id(member: int) -> str:
    return f"p{member}"


# The map


def _legend(rows: Iterable[Row]) -> Markup:
    present = {class_style(row) for row in rows}
    return shelf(
        legend_entry(colour, f"{letter} {name}")
        for name, (colour, letter) in CLASS_STYLES.items()
        if name in present
    )


def _shortest_first(digit_strings: Iterable[str]) -> list[str]:
    return sorted(set(digit_strings), key=lambda digits: (len(digits), digits))


def _map(rows: Mapping[int, Row]) -> Markup:
    """A table with a line for each set of counts at a 1, and a column for each set at a 0."""
    member_with = {counts_of(member): member for member in rows}
    sets_at_one = _shortest_first(counts.at_one for counts in member_with)
    sets_at_zero = _shortest_first(counts.at_zero for counts in member_with)

    headings = [tag("th", tag("span", _with_commas(each)), scope="col") for each in sets_at_zero]
    lines = [tag("tr", tag("th"), *headings)]
    for at_one in reversed(sets_at_one):
        entries = [tag("th", _with_commas(at_one), scope="row")]
        for at_zero in sets_at_zero:
            member = member_with.get(Counts(at_one, at_zero))
            entries.append(tag("td") if member is None else _square(member, rows[member]))
        lines.append(tag("tr", *entries))
    return tag("table", *lines, class_="map")


def _square(member: int, row: Row) -> Markup:
    class_name = class_style(row)
    colour, letter = CLASS_STYLES[class_name]
    link = tag("a", letter, href=f"#{_problem_id(member)}", title=f"{_title(member)}: {class_name}")
    return tag("td", link, style=f"background:{hex_code(colour)}")


# The panels


def _panel(content: Markup, **attributes: str) -> Markup:
    return tag("section", content, **attributes, hidden="")


def _panels(
    findings: Sequence[Finding], rows: Mapping[int, Row], sketches: Sketches
) -> list[Markup]:
    """The panels of the problems, and then those of the proofs that they use."""
    panels = []
    proofs_by_id = {}
    for member, row in rows.items():
        proof = counting_proof(findings, member)
        if proof is None:
            evidence_id = _NO_PROOF_ID
        else:
            evidence_id = f"e{findings.index(proof)}"
            proofs_by_id[evidence_id] = proof
        content = _describe_problem(member, row, sketches)
        panels.append(_panel(content, id=_problem_id(member), data_evidence=evidence_id))

    for evidence_id, proof in proofs_by_id.items():
        panels.append(_panel(_describe_proof(proof, sketches), id=evidence_id))
    no_proof = join([tag("h3", "The evidence"), tag("p", explaining.UNKNOWN)])
    panels.append(_panel(no_proof, id=_NO_PROOF_ID))
    return panels


def _describe_problem(member: int, row: Row, sketches: Sketches) -> Markup:
    """The verdict, the rule and a solution of one problem."""
    complexity = row["class"]
    verdict = tag(
        "div",
        tag("p", tag("strong", complexity), ". ", _MEANINGS[complexity]),
        facts([("evidence", row["evidence"])]),
        class_="verdict",
    )
    problem = _titled_problem(member)
    solution = None if complexity == "unsolvable" else samples.find_solution(problem)
    parts = [
        tag("h2", _title(member)),
        verdict,
        tag("h3", "The rule: each node is the middle of one of these, with its arms in any order"),
        _allowed_stars(member, sketches),
        tag("h3", "A solution, with 1 in blue"),
        samples.sample(problem, solution, complexity, _SOLUTION_SCALE),
        tag("h3", "Its own report"),
        tag("pre", f"gridca classify {shlex.quote(row['problem'])} --report report.html"),
    ]
    return join(parts)


def _allowed_stars(member: int, sketches: Sketches) -> Markup:
    """One star for each count that the problem allows."""
    counts = counts_of(member)
    stars = []
    for centre, digits in ((1, counts.at_one), (0, counts.at_zero)):
        for count in map(int, digits):
            arms = [1] * count + [0] * (4 - count)
            stars.append(sketches.pattern(STAR, [centre, *arms], f"{count} at a {centre}"))
    return shelf(stars)


def _describe_proof(proof: ProvedFinding, sketches: Sketches) -> Markup:
    """Why the proof applies to the chosen problem, and the proof itself."""
    comparison = "more" if isinstance(proof, LowerBoundProof) else "less"
    words = (
        f"It is for the problem {_title(proof.member)}. That is this one or allows {comparison}, "
        "perhaps with 0 and 1 swapped. Allowing more never makes a problem harder."
    )
    return join([tag("h3", "The evidence"), tag("p", words), _draw_proof(proof, sketches)])


def _draw_proof(proof: ProvedFinding, sketches: Sketches) -> Markup:
    problem = _titled_problem(proof.member)
    if isinstance(proof, TableProof):
        table = table_of(problem, proof)
        return join([tag("p", explaining.ARGUMENTS["table"]), table_evidence(table)])
    if isinstance(proof, PatchworkProof) and proof.labels is None:
        remark = " The record does not hold these patches; a recheck solves for them again."
        return tag("p", explaining.ARGUMENTS["patchwork"], remark)

    # The page draws an argument only once the checker has confirmed it.
    assert isinstance(proof, PatchworkProof | LowerBoundProof)
    unconfirmed = tag("p", "The checker does not confirm this finding. Recheck the survey.")
    argument = proof_of(COUNTING, proof)
    if argument is None:
        return unconfirmed
    certificate = make_certificate(problem, argument)
    checked = check(certificate, effort=UNLIMITED_EFFORT)
    if not checked.valid:
        return unconfirmed

    confirmed = argument_of(checked)
    if isinstance(confirmed, CellSetArgument):
        solution = samples.find_solution(problem)
        drawing = LowerBound(problem, sketches, solution).draw(confirmed)
    else:
        drawing = patchwork_evidence(Patchwork.of(certificate, checked))
    return join([tag("p", checked.explanation), drawing])
