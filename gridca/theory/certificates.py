"""Certificates as JSON files, version 1."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gridca.problems.model import Problem
from gridca.problems.stored import problem_from_data, problem_to_data
from gridca.support.errors import InputError
from gridca.support.files import PathLike, read_text, write_text
from gridca.theory.checker import RejectedError, check_claim
from gridca.theory.patchwork_checker import check_patchwork

FORMAT = "gridca-certificate"
VERSION = 1
MAX_FILE_BYTES = 200_000_000

Certificate = dict[str, Any]


@dataclass(frozen=True)
class Checked:
    """`claim` is global, unsolvable, global-or-unsolvable or local. `reason` says why it holds, or what is wrong."""

    valid: bool
    claim: str
    reason: str
    problem: Problem

    def __bool__(self) -> bool:
        return self.valid


def make_certificate(problem: Problem, proof: Mapping[str, Any]) -> Certificate:
    """`proof` is an argument, with a `solution` if one is known."""
    claim = "global" if proof.get("solution") else "global-or-unsolvable"
    claim = {"no-pattern": "unsolvable", "patchwork": "local"}.get(proof["argument"], claim)
    head = {"format": FORMAT, "version": VERSION, "claim": claim}
    return {**head, "problem": problem_to_data(problem), **proof}


def save_certificate(path: PathLike, certificate: Certificate) -> None:
    lines = [f" {json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in certificate.items()]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def check(certificate: PathLike | Mapping[str, Any]) -> Checked:
    """Confirm a certificate from `classify`, with code that shares nothing with the search."""
    data, name = certificate, "the certificate"
    if isinstance(certificate, str | os.PathLike):
        text, name = read_text(certificate, MAX_FILE_BYTES), str(certificate)
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is damaged or is not a certificate: it is not JSON ({error})") from None
    if isinstance(data, Mapping) and "format" not in data:
        data = data.get("certificate") or data.get("patchwork") or {}  # the output of `classify --json`
    if not isinstance(data, Mapping) or data.get("format") != FORMAT:
        raise InputError(f"{name} is not a certificate; make one with `gridca classify --certificate`")
    if data.get("version") != VERSION:
        raise InputError(f"{name} has version {data.get('version')!r}, but this gridca reads version {VERSION}")
    try:
        problem, claim = problem_from_data(data["problem"]), str(data["claim"])
        return Checked(True, claim, (check_patchwork if claim == "local" else check_claim)(problem, data), problem)
    except RejectedError as error:
        return Checked(False, claim, str(error), problem)
    except KeyError as error:
        raise InputError(f"{name} is damaged: it lacks the key {error}") from None
    except (TypeError, ValueError, IndexError, RecursionError) as error:
        raise InputError(f"{name} is damaged: {error}") from None
