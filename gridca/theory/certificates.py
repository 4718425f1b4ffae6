"""Certificates as JSON files."""

import contextlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, cast

from gridca.checkers.arguments import Argument, Cases, Reduction
from gridca.checkers.claims import check_claim
from gridca.checkers.common import MalformedError, RejectedError, require
from gridca.checkers.parsing import CLAIMS, parse_claim
from gridca.problems.describing import describe_labels, describe_rules
from gridca.problems.formats.stored import problem_to_data, read_problem
from gridca.problems.loading import ProblemLike, borrows_name, load_within
from gridca.problems.model import MODEL, MODEL_WITH_SPARE_IDS, Problem, sorting_work
from gridca.support.allowance import UNLIMITED, Allowance
from gridca.support.errors import InputError
from gridca.support.files.paths import PathLike
from gridca.support.files.reading import read_text
from gridca.support.files.records import blaming, check_format
from gridca.support.files.strict_json import Json, OutOfRangeError, parse_json
from gridca.support.files.writing import write_text
from gridca.theory.explaining import in_words
from gridca.theory.synthesis import table as algorithm

FORMAT = "gridca-certificate"
VERSION = 2
# Only a certificate with one of these has version 2. docs/certificates.md says which release reads what.
_IN_VERSION_2 = {"rigidity", "cover", "reduction", "construction"}
MAX_FILE_BYTES = 40_000_000  # times the effort
IN_PAGE = '<script type="application/json" id="certificate">'  # where a report holds it


_CLAIMS = {
    "no-pattern": "unsolvable",
    "patchwork": "local",
    "table": "local",
    "construction": "local",
    "constant": "constant",
}


class Certificate(TypedDict):
    """The keys that all certificates have. docs/certificates.md has those of each argument."""

    format: str
    version: int
    claim: str
    problem: dict[str, object]
    argument: str


@dataclass(frozen=True)
class Checked:
    """`claim` is constant, local, global, unsolvable or global-or-unsolvable.

    `reason` says why it holds, or what is wrong. If it holds, `sizes` says at which sizes. A `malformed`
    certificate holds no argument that could be followed.
    """

    valid: bool
    claim: str
    reason: str
    problem: Problem
    sizes: str | None = None
    malformed: bool = False
    explanation: str | None = None
    _argument: Argument | None = field(default=None, repr=False, compare=False)  # if it is valid

    @property
    def model(self) -> str:
        """The algorithms that the claim is about."""
        proof = self._argument.proof if isinstance(self._argument, Reduction) else self._argument
        return MODEL_WITH_SPARE_IDS if isinstance(proof, Cases) else MODEL

    def __bool__(self) -> bool:
        return self.valid

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "valid": self.valid,
            "problem": self.problem.name,
            "d": self.problem.d,
            "labels": describe_labels(self.problem),
            "rules": describe_rules(self.problem),
            "digest": self.problem.digest,
            "claim": self.claim,
            "reason": self.reason,
            "explanation": self.explanation,
            "model": self.model,
            "sizes": self.sizes,
        }


def kinds_of(proof: Mapping[str, Any]) -> set[str]:
    """The argument of a proof that a search has made, or else the steps that its cases take."""
    if proof["argument"] != "cases":
        return {proof["argument"]}
    steps = [proof["tree"]]
    for step in steps:
        steps += () if step["step"] == "empty" else step["cases"]
    return {step["step"] for step in steps}


def make_certificate(problem: Problem, proof: Mapping[str, Any]) -> Certificate:
    """`proof` is an argument, with a `solution` if one is known."""
    claim = _CLAIMS.get(
        proof["argument"], "global" if proof.get("solution") else "global-or-unsolvable"
    )
    if borrows_name(problem, Allowance(UNLIMITED)):  # as a copy of an entry does once it is edited
        problem = replace(problem, name=f"own rules named {problem.name}")
    head = {
        "format": FORMAT,
        "version": VERSION if kinds_of(proof) & _IN_VERSION_2 else 1,
        "claim": claim,
    }
    return cast(Certificate, {**head, "problem": problem_to_data(problem), **proof})


def save_certificate(path: PathLike, certificate: Certificate) -> None:
    lines = [
        f" {json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in certificate.items()
    ]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _as_certificate(data: Json) -> Json:
    """The certificate itself, the one in the output of `classify --json`, or an algorithm file as one."""
    if data.is_object and "format" not in data:
        held = (data.get(key, None).raw for key in ("certificate", "patchwork", "construction"))
        data = Json(next(filter(None, held), None))
    if data.says("format", algorithm.FORMAT):
        check_format(data, algorithm.FORMAT, [algorithm.VERSION], "an algorithm file")
        return Json({**data.raw, "claim": "local", "argument": "table"})
    check_format(
        data, FORMAT, [1, VERSION], "a certificate; make one with `gridca classify --certificate`"
    )
    return data


def _expected(
    source: ProblemLike, d: int | None, subject: Problem, allowance: Allowance
) -> Problem:
    """In the certificate's dimension, if neither `d` nor the problem has its own."""
    if d is None and subject.d != 2:
        with contextlib.suppress(InputError):
            return load_within(source, subject.d, allowance)
    return load_within(source, d, allowance)


def _check_subject(problem: Problem, expected: Problem | None, allowance: Allowance) -> None:
    for constraint in problem.constraints:
        allowance.hold(constraint.allowed.size)
        allowance.spend(
            100_000
            + 4 * constraint.allowed.size
            + sorting_work(constraint.cells, constraint.allowed.size)
        )
    if expected is not None:
        require(
            problem.same_rules(expected),
            f"its rules are not those of {expected.name}, d = {expected.d}",
        )
    # The user's own file vouches for its name.
    if expected is None or expected.name != problem.name:
        require(
            not borrows_name(problem, allowance),
            f"it bears the catalogue's name {problem.name[:80]}, but has other rules",
        )


def _out_of_page(text: str) -> str:
    if not text.lstrip().startswith("<"):
        return text
    if text.count(IN_PAGE) != 1:
        raise InputError("this page holds no certificate, or more than one")
    return text.partition(IN_PAGE)[2].partition("</script>")[0]


def check(
    certificate: PathLike | Mapping[str, Any],
    problem: ProblemLike | None = None,
    *,
    d: int | None = None,
    effort: float = 1,
) -> Checked:
    """Confirm a certificate or a report from `classify`, with code that shares nothing with the search.

    With `problem`, it must be about that one. A certificate that would take more than a few seconds is
    refused, unless `effort` allows so many times more.
    """
    allowance, path = (
        Allowance(effort),
        certificate if isinstance(certificate, str | os.PathLike) else None,
    )
    limit = int(MAX_FILE_BYTES * min(max(effort, 1), 25))
    with blaming(name := "the certificate" if path is None else path):
        data = (
            Json(certificate)
            if path is None
            else parse_json(_out_of_page(read_text(path, limit)), allowance)
        )
    return check_data(name, data, allowance, problem, d)


def check_data(
    name: PathLike,
    data: Json,
    allowance: Allowance,
    problem: ProblemLike | None = None,
    d: int | None = None,
) -> Checked:
    """`name` is blamed for any damage."""
    with blaming(name):
        data = _as_certificate(data)
        complexity = data["claim"].word(CLAIMS)
        subject = read_problem(data["problem"])
    expected = None if problem is None else _expected(problem, d, subject, allowance)
    with blaming(name):
        try:
            _check_subject(subject, expected, allowance)
            claim = parse_claim(data, subject, allowance)
            shown = check_claim(subject, claim, allowance)
        except (MalformedError, OutOfRangeError) as error:
            return Checked(False, complexity, str(error), subject, malformed=True)
        except RejectedError as error:
            return Checked(False, complexity, str(error), subject)
    explanation = in_words(subject, claim.argument, shown.sizes)
    return Checked(
        True,
        complexity,
        shown.reason,
        subject,
        shown.sizes,
        explanation=explanation,
        _argument=claim.argument,
    )


def confirmed(certificate: Certificate) -> Checked:
    """For a certificate that gridca has made itself."""
    checked = check(certificate, effort=UNLIMITED)
    assert checked.valid, f"the checker rejects a proof that the search made: {checked.reason}"
    return checked
