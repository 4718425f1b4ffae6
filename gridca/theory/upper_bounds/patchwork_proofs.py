"""A patchwork that a checker has confirmed, from a search, the cache or a file.

`patchwork.py` defines the terms, and holds the search itself.
"""

import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from gridca.checkers.patchworks import Patches
from gridca.problems.model import Problem
from gridca.support.allowance import TRUSTED_EFFORT, Allowance
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files import cache
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.processes.budget import Budget
from gridca.theory.certificates import Certificate, Checked, argument_of, check_data, confirmed
from gridca.theory.tori import Solution, Stretch
from gridca.theory.upper_bounds.cached_search import recall_or_search
from gridca.theory.upper_bounds.patchwork import EFFORTS, Proportions, find_patchwork

# The search has two parts, which are cached apart. These are their levels of effort.
SMALL = range(1)
LARGE = range(1, len(EFFORTS))

_CACHE_KIND = "patchworks"
_SEARCH_VERSION = 2  # A part of the cache's key, so that a better search is run afresh.


@dataclass(frozen=True, eq=False)
class Patchwork:
    """A confirmed patchwork. `reason` and `sizes` are what the checker says of it."""

    certificate: Certificate
    problem: Problem
    reason: str
    sizes: str
    _argument: Patches

    @classmethod
    def of(cls, certificate: Certificate, checked: Checked) -> "Patchwork":
        """The patchwork in a certificate, as the checker read it when it found it valid."""
        argument = argument_of(checked)
        assert isinstance(argument, Patches)
        return cls(certificate, checked.problem, checked.reason, str(checked.sizes), argument)

    @property
    def proportions(self) -> Proportions:
        return Proportions(self._argument.p, self._argument.q, self._argument.repeats)

    @property
    def margin(self) -> int:
        return self._argument.margin

    @property
    def text(self) -> str:
        """The certificate, as compact JSON."""
        return json.dumps(self.certificate, separators=(",", ":"))

    @cached_property
    def patches(self) -> list[Array]:
        """The labels of each patch, indexed by [row, column, channel]."""
        return [patch.astype(self.problem.label_dtype) for patch in self._argument.patches]

    @property
    def without_margins(self) -> list[Array]:
        """The part of each patch that its neighbours to the north and east do not repeat."""
        return [patch[: -self.margin, : -self.margin] for patch in self.patches]

    def plain_solution(self, shape: tuple[int, ...]) -> Solution | None:
        """A solution made of the plain patches alone, or None if they do not tile this torus.

        They tile it if each side is a sum of p's and q's, as every side from (p − 1)(q − 1) on is.
        """
        p, q, _ = self.proportions
        # Along each axis the strip p repeats, and the seam of the stretch holds the q's.
        stretches = tuple(Stretch(side, p, seam=q * _fewest_qs(side, p, q)) for side in shape)
        if any(stretch.seam > stretch.side for stretch in stretches):
            return None

        # The plain patches are named by width and height. Laid two by two, they make a square
        # that has a p and then a q along each axis.
        pp, pq, qp, qq = self.without_margins[:4]
        square = np.vstack([np.hstack([pp, qp]), np.hstack([pq, qq])])
        positions_by_axis = []
        for stretch in stretches:
            within_p = np.arange(p)
            within_qs = p + np.arange(stretch.seam) % q
            positions_by_axis.append(np.concatenate([within_p, within_qs]))
        return Solution(stretches, square[np.ix_(*positions_by_axis)])


def _fewest_qs(side: int, p: int, q: int) -> int:
    """The least j ≥ 0 for which p divides side − jq."""
    inverse_of_q = pow(q, -1, p)
    return side * inverse_of_q % p


def seek(problem: Problem, efforts: range, budget: Budget) -> Patchwork | None:
    """A patchwork from these levels of effort, or None if the search ended without one.

    Raises OutOfBudgetError if the search did not end.
    """
    search = partial(find_patchwork, efforts=efforts)
    key = _cache_key(problem, efforts)
    certificate = recall_or_search(_CACHE_KIND, key, search, problem, budget)
    if certificate is None:
        return None
    return Patchwork.of(certificate, confirmed(certificate))


def is_cached(problem: Problem, efforts: range) -> bool:
    """Whether `seek` can answer without a search."""
    return cache.load(_CACHE_KIND, _cache_key(problem, efforts)) is not None


def _cache_key(problem: Problem, efforts: range) -> object:
    return problem.digest, efforts, _SEARCH_VERSION


def read_patchwork(name: PathLike, data: Json) -> Patchwork | None:
    """The patchwork in a certificate or in the output of `classify --json`, or None if it has none.

    `data` is the content of the file `name`. Raises InputError if the checker rejects it.
    """
    is_summary = data.is_object and "format" not in data
    if is_summary:
        data = data.get("patchwork", None)
    if not data.says("argument", "patchwork"):
        return None
    checked = check_data(name, data, Allowance(TRUSTED_EFFORT, "it is too large to run"))
    if not checked.valid:
        raise InputError(f"it is no patchwork: {checked.reason}")
    return Patchwork.of(cast(Certificate, data.raw), checked)
