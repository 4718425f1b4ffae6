"""The map of the counting problems as a page, in which each cell opens its problem."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gridca.checkers.cell_set_arguments import CellSetArgument
from gridca.pictures.plots import CLASS_STYLES, class_style
from gridca.pictures.reports import samples
from gridca.pictures.reports.markup import Markup, facts, join, page, tag
from gridca.pictures.reports.patterns import Sketches, legend_entry, shelf
from gridca.pictures.reports.proofs import LowerBound
from gridca.pictures.reports.upper_bounds import patchwork_evidence, table_evidence
from gridca.pictures.reports.verdicts import INTRODUCTION, MEANINGS
from gridca.problems.model import MODEL_WITH_SPARE_IDS, Problem
from gridca.support.allowance import UNLIMITED
from gridca.support.palettes import hex_code
from gridca.theory import explaining
from gridca.theory.atlas import ledger
from gridca.theory.atlas.families import COUNTING, EVERYTHING, STAR, counts_of
from gridca.theory.atlas.findings import (
    HARD,
    NO_PROOF,
    PATCHWORK,
    TABLE,
    Finding,
    proof_of,
    table_of,
)
from gridca.theory.atlas.verdicts import Row
from gridca.theory.certificates import check, make_certificate
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

_SOLUTION_SCALE = 16


def _commas(counts: str) -> str:
    return ",".join(counts)


def _title(member: int) -> str:
    at_one, at_zero = map(_commas, counts_of(member))
    return f"{{{at_one}}} at a 1, {{{at_zero}}} at a 0"


def _named(member: int) -> Problem:
    return replace(COUNTING.problem(member), name=_title(member))


def _proof(finding: Finding, sketches: Sketches) -> Markup:
    problem = _named(finding["member"])
    if finding["kind"] == TABLE:
        return join(
            [tag("p", explaining.ARGUMENTS["table"]), table_evidence(table_of(problem, finding))]
        )
    if finding["kind"] == PATCHWORK and "labels" not in finding:
        return tag(
            "p",
            explaining.ARGUMENTS["patchwork"],
            " The record does not hold these patches; a recheck solves for them again.",
        )
    proof = proof_of(COUNTING, finding)
    if proof is None or not (
        checked := check(certificate := make_certificate(problem, proof), effort=UNLIMITED)
    ):
        return tag("p", "The checker does not confirm this finding. Recheck the survey.")
    if isinstance(checked._argument, CellSetArgument):
        drawn = LowerBound(problem, sketches, next(samples.solutions(problem), None)).draw(
            checked._argument
        )
    else:
        drawn = patchwork_evidence(Patchwork.of(certificate, checked))
    return join([tag("p", checked.explanation), drawn])


def _evidence(finding: Finding, sketches: Sketches) -> Markup:
    relation = "more" if finding["kind"] == HARD else "less"
    words = (
        f"It is for the problem {_title(finding['member'])}. That is this one or allows {relation}, perhaps with 0 and "
        "1 swapped. Allowing more never makes a problem harder."
    )
    return join([tag("h3", "The evidence"), tag("p", words), _proof(finding, sketches)])


def _panel(member: int, row: Row, sketches: Sketches) -> Markup:
    stars = [
        sketches.pattern(
            STAR, [centre, *(int(i < int(count)) for i in range(4))], f"{count} at a {centre}"
        )
        for centre, counts in zip((1, 0), counts_of(member), strict=True)
        for count in counts
    ]
    meaning = MEANINGS.get(
        row["class"], "No algorithm takes o(n) rounds, and no solution is known."
    )
    problem = _named(member)
    solution = None if row["class"] == "unsolvable" else next(samples.solutions(problem), None)
    return join(
        [
            tag("h2", _title(member)),
            tag(
                "div",
                tag("p", tag("strong", row["class"]), ". ", meaning),
                facts([("evidence", row["evidence"])]),
                class_="verdict",
            ),
            tag(
                "h3",
                "The rule: each node is the middle of one of these, with its arms in any order",
            ),
            shelf(stars),
            tag("h3", "A solution, with 1 in blue"),
            samples.sample(problem, solution, row["class"], _SOLUTION_SCALE),
            tag("h3", "Its own report"),
            tag("pre", f"gridca classify {shlex.quote(row['problem'])} --report report.html"),
        ]
    )


def _map(rows: dict[int, Row]) -> Markup:
    ones, zeros = (
        sorted({counts_of(m)[i] for m in rows}, key=lambda text: (len(text), text)) for i in (0, 1)
    )
    members = {counts_of(member): member for member in rows}

    def cell(member: int | None) -> Markup:
        if member is None:
            return tag("td")
        colour, letter = CLASS_STYLES[name := class_style(rows[member])]
        link = tag("a", letter, href=f"#p{member}", title=f"{_title(member)}: {name}")
        return tag("td", link, style=f"background:{hex_code(colour)}")

    head = tag(
        "tr", tag("th"), *(tag("th", tag("span", _commas(counts)), scope="col") for counts in zeros)
    )
    lines = [
        tag(
            "tr",
            tag("th", _commas(one), scope="row"),
            *(cell(members.get((one, zero))) for zero in zeros),
        )
        for one in reversed(ones)
    ]
    present = set(map(class_style, rows.values()))
    keys = [
        legend_entry(colour, f"{letter} {name}")
        for name, (colour, letter) in CLASS_STYLES.items()
        if name in present
    ]
    return join([shelf(keys), tag("table", head, *lines, class_="map")])


def counting_page(findings: Sequence[Finding], rows: dict[int, Row], sizes: str) -> str:
    """`rows` are by member."""
    sketches = Sketches(EVERYTHING)
    panels, used = [], {}
    for member, row in rows.items():
        finding, name = (
            ledger.implying(COUNTING, findings, member, ledger.ANSWERS[NO_PROOF]),
            "none",
        )
        if finding is not None:
            used[name := f"e{findings.index(finding)}"] = finding
        panels.append(
            tag(
                "section",
                _panel(member, row, sketches),
                id=f"p{member}",
                data_evidence=name,
                hidden="",
            )
        )
    panels += [
        tag("section", _evidence(finding, sketches), id=name, hidden="")
        for name, finding in used.items()
    ]
    panels.append(
        tag(
            "section", tag("h3", "The evidence"), tag("p", explaining.UNKNOWN), id="none", hidden=""
        )
    )
    words = (
        "Here the labels are 0 and 1. A row says how many of its four neighbours may hold 1 at a node that holds 1, "
        "and a column says the same for a node that holds 0. Choose a cell to open its problem."
    )
    checking = tag("code", "gridca survey counting --out FOLDER --recheck")
    return page(
        "The counting problems",
        tag("h1", f"The {len(rows)} counting problems"),
        tag("p", INTRODUCTION),
        tag("p", words),
        _map(rows),
        facts([("model", MODEL_WITH_SPARE_IDS), ("sizes", sizes), ("to check", checking)]),
        *panels,
        sketches.definitions,
        tag("script", Markup(Path(__file__).with_name("counting.js").read_text(encoding="utf-8"))),
    )
