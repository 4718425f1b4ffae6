"""A confirmed patchwork, from a search, the cache or a file."""

import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from gridca.checkers.patchworks import Patches
from gridca.problems.model import Problem
from gridca.support.allowance import TRUSTED, Allowance
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files import cache
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.processes.budget import Budget
from gridca.theory.certificates import Certificate, Checked, check_data, confirmed
from gridca.theory.tori import Solution, Stretch
from gridca.theory.upper_bounds.cached_search import remembered
from gridca.theory.upper_bounds.patchwork import EFFORTS, Cut, find_patchwork

SMALL, LARGE = range(1), range(1, len(EFFORTS))
_SEARCH_VERSION = 2


@dataclass(frozen=True, eq=False)
class Patchwork:
    certificate: Certificate
    problem: Problem
    reason: str
    sizes: str
    _argument: Patches

    @classmethod
    def of(cls, certificate: Certificate, checked: Checked) -> "Patchwork":
        assert isinstance(checked._argument, Patches)
        return cls(
            certificate, checked.problem, checked.reason, str(checked.sizes), checked._argument
        )

    @property
    def cut(self) -> Cut:
        return Cut(self._argument.p, self._argument.q, self._argument.repeats)

    @property
    def margin(self) -> int:
        return self._argument.margin

    @property
    def text(self) -> str:
        return json.dumps(self.certificate, separators=(",", ":"))

    @cached_property
    def patches(self) -> list[Array]:
        """Each by row, column and channel."""
        return [patch.astype(self.problem.label_dtype) for patch in self._argument.patches]

    @property
    def without_margins(self) -> list[Array]:
        """The part of each patch that its neighbours to the north and east do not repeat."""
        return [patch[: -self.margin, : -self.margin] for patch in self.patches]

    def plain_solution(self, shape: tuple[int, ...]) -> Solution | None:
        """The plain patches tile a torus if each side is a sum of p's and q's, as all from (p - 1)(q - 1) on are."""
        (p, q, _), (pp, pq, qp, qq) = self.cut, self.without_margins[:4]
        stretches = tuple(Stretch(side, p, side * pow(q, -1, p) % p * q) for side in shape)
        if any(seam > side for side, _, seam in stretches):
            return None
        four = np.vstack([np.hstack([pp, qp]), np.hstack([pq, qq])])
        return Solution(
            stretches,
            four[np.ix_(*(np.r_[:p, p + np.arange(seam) % q] for _, _, seam in stretches))],
        )


def _key(problem: Problem, efforts: range) -> object:
    return problem.digest, efforts, _SEARCH_VERSION


def is_cached(problem: Problem, efforts: range) -> bool:
    return cache.load("patchworks", _key(problem, efforts)) is not None


def seek(problem: Problem, efforts: range, budget: Budget) -> Patchwork | None:
    """None if the search ended without one. Raises OutOfBudgetError if it did not end."""
    search = partial(find_patchwork, efforts=efforts)
    certificate = remembered("patchworks", _key(problem, efforts), search, problem, budget)
    return None if certificate is None else Patchwork.of(certificate, confirmed(certificate))


def read_patchwork(name: PathLike, data: Json) -> Patchwork | None:
    """From a certificate or the output of `classify --json`. None for anything else."""
    if data.is_object and "format" not in data:
        data = data.get("patchwork", None)
    if not data.says("argument", "patchwork"):
        return None
    if not (checked := check_data(name, data, Allowance(TRUSTED, "it is too large to run"))).valid:
        raise InputError(f"it is no patchwork: {checked.reason}")
    return Patchwork.of(cast(Certificate, data.raw), checked)
