"""Find a problem's complexity class, with evidence."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, paragraph, table
from gridca.cli.progress import search_progress


def configure(parser: ArgumentParser) -> None:
    options.problem(parser)
    parser.add_argument("--out", metavar="FILE", help="go on to search for a table, and save it")
    parser.add_argument("--certificate", metavar="FILE", help="save the evidence, for `check`")
    parser.add_argument(
        "--report", metavar="FILE.html", help="write one page that draws the rules and the evidence"
    )
    parser.add_argument(
        "--dot", metavar="FILE", help="write a cycle problem's neighbourhood graph for Graphviz"
    )
    options.budget(parser)


def _few(items: list[str]) -> str:
    return (
        ", ".join(items[:16]) + (f" and {len(items) - 16} more" if len(items) > 16 else "")
        or "none"
    )


def execute(arguments: Arguments) -> Answer:
    with search_progress(attempts_too=False) as progress:
        result = gridca.classify(**arguments, progress=progress)
    rows: list[tuple[str, object]] = [
        ("problem", f"{result.problem.name}, d = {result.problem.d}"),
        ("digest", result.problem.digest),
        ("class", result.complexity),
        ("evidence", result.evidence),
        ("reason", result.reason),
        *paragraph("in words", result.explanation),
        ("model", result.model),
        ("sizes", result.sizes),
        *(("tried", line) for line in result.tried),
    ]
    if (cycle := result.cycle) is not None:
        rows += [
            ("graph", f"{len(cycle.states)} states, {len(cycle.edges)} edges"),
            ("loops", _few(cycle.loops)),
            (
                "flexible",
                _few(
                    [f"{state} (flexibility {value})" for state, value in cycle.flexibility.items()]
                ),
            ),
            ("lengths", cycle.lengths),
        ]
    evidence = (
        result.constant
        or result.table
        or result.certificate
        or result.patchwork
        or result.construction
    )
    files = {"out": result.table, "certificate": evidence, "report": True, "dot": True}
    for name, content in files.items():
        if name in arguments:
            rows.append(
                ("wrote", arguments[name])
                if content
                else ("note", f"this answer has nothing for --{name}")
            )
    return Answer(result.summary(), table(rows))
