"""`classify` and `catalogue`."""

import shlex

from gridca.problems.catalogue import ENTRIES
from gridca.problems.loading import ProblemLike, catalogue_text, load_problem, spelling
from gridca.support.errors import InputError
from gridca.support.files.paths import PathLike, writes
from gridca.support.files.writing import check_writable, write_text
from gridca.support.processes.budget import Budget
from gridca.theory.certificates import save_certificate
from gridca.theory.classification import Classification, certificate_of
from gridca.theory.cycles import CycleGraph
from gridca.theory.inquiry import for_table, for_verdict
from gridca.theory.provers import classify_problem
from gridca.theory.synthesis.search import Progress


@writes("out", "certificate", "report", "dot")
def classify(
    problem: ProblemLike,
    *,
    d: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    out: PathLike | None = None,
    certificate: PathLike | None = None,
    report: PathLike | None = None,
    dot: PathLike | None = None,
    progress: Progress | None = None,
) -> Classification:
    """Find a problem's complexity class, with evidence, within `time_limit` seconds (60 unless given).

    `out` receives a table, which is searched for even after a patchwork has given the verdict. `certificate`
    receives the evidence for `check`. `report` receives a page that explains the verdict.
    """
    loaded, budget = load_problem(problem, d), Budget(time_limit, memory_limit)
    if dot is not None and loaded.d != 1:
        raise InputError(
            "the neighbourhood graph is for cycles; give a cycle problem, or the dimension 1"
        )
    if report is not None and not str(report).lower().endswith((".html", ".htm")):
        raise InputError(f"cannot write {report}: a report's name must end in .html")
    for path in filter(None, (out, certificate, report, dot)):
        check_writable(path)
    result = classify_problem(loaded, budget, progress, for_verdict if out is None else for_table)
    if out is not None and result.table is not None:
        result.table.save(out)
    if certificate is not None and (proof := certificate_of(result)) is not None:
        save_certificate(certificate, proof)
    if dot is not None:
        write_text(dot, (result.cycle or CycleGraph(loaded)).dot())
    if report is not None:
        from gridca.pictures.reports.verdicts import verdict_page

        write_text(
            report, verdict_page(result, spelling(problem, loaded.d), shlex.quote(str(report)))
        )
    return result


def catalogue() -> dict[str, str]:
    """An example of each form of name, with what it means."""
    return {entry.example: entry.summary for entry in ENTRIES}


def problem_text(name: str, d: int | None = None) -> str:
    """A catalogue entry as a problem file to start from."""
    loaded = load_problem(name, d)
    if (text := catalogue_text(name, loaded.d)) is None:
        raise InputError(f"{name} is not an entry of the catalogue, so it has no file to print")
    return text
