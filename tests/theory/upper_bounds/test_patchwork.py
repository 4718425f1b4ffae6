"""The search for a patchwork, and the checker's answers to damaged ones."""

import copy
from functools import partial

import numpy as np
import pytest
from rigs import TESTS

import gridca
from gridca.problems.formats.stored import problem_to_data
from gridca.theory.atlas.families import COUNTING
from gridca.theory.certificates import make_certificate
from gridca.theory.synthesis.sat_solvers import QUICK_TRY_ONLY
from gridca.theory.upper_bounds.patchwork import (
    PatchSites,
    Proportions,
    SearchLevel,
    Symmetry,
    attempt,
    find_patchwork,
)


def patchwork_of(name):
    problem = gridca.load_problem(name)
    return make_certificate(problem, next(find_patchwork(problem)))


@pytest.mark.parametrize("name", ["2-colouring", "edge-4-colouring"])
def test_a_global_problem_has_no_patchwork(name, monkeypatch):
    effort = SearchLevel([Proportions(2, 3, 2)], [Symmetry.NONE], QUICK_TRY_ONLY)
    monkeypatch.setattr("gridca.theory.upper_bounds.patchwork.EFFORTS", [effort])
    assert not list(find_patchwork(gridca.load_problem(name), [0]))


def test_a_search_with_symmetries_gives_a_plain_patchwork():
    problem = COUNTING.problem(0b0110_0101)
    symmetry = Symmetry.TURNED_AND_MIRRORED
    outcomes = (
        attempt(problem, Proportions(p, p + 1, 1), symmetry, QUICK_TRY_ONLY) for p in range(8, 13)
    )
    patch_sites, labels = next(found for found in outcomes if found is not None)
    assert PatchSites(patch_sites.proportions, 2, symmetry).sites < patch_sites.sites / 2
    assert gridca.check(make_certificate(problem, patch_sites.argument(labels))).valid


def rename_colours(certificate, index):
    """Make one patch unfit for the others, although it stays valid in itself."""
    patch = np.array(certificate["patches"][index])
    certificate["patches"][index] = ((patch + 1) % 4).tolist()


def clash(certificate):
    rows = certificate["patches"][8]
    rows[2][2] = rows[2][1]


def use_an_unknown_label(certificate):
    certificate["patches"][0][1][1] = [-1]


def move_to_three_dimensions(certificate):
    certificate["problem"] = problem_to_data(gridca.load_problem("4-colouring", 3))


@pytest.mark.parametrize(
    "tamper, fault",
    [
        *((partial(rename_colours, index=index), "differ") for index in range(12)),
        (clash, "breaks"),
        (lambda c: c["patches"].pop(), "missing"),
        (lambda c: c["patches"][5].pop(), "size"),
        (use_an_unknown_label, "unknown"),
        (lambda c: c.update(lengths=[2, 4]), "coprime"),
        (lambda c: c.update(margin=0), "margin"),
        (move_to_three_dimensions, "two dimensions"),
    ],
)
def test_the_checker_rejects_a_tampered_patchwork(tamper, fault):
    certificate = copy.deepcopy(patchwork_of("4-colouring"))
    tamper(certificate)
    checked = gridca.check(certificate)
    assert not checked.valid
    assert fault in checked.reason


def test_a_margin_must_hold_the_constraints():
    patch_sites = PatchSites(Proportions(2, 3, 1), margin=1)
    all_zeros = patch_sites.argument(np.zeros((patch_sites.sites, 1), int))
    certificate = make_certificate(gridca.load_problem("binary:-,X"), all_zeros)
    assert "wider than the margin" in gridca.check(certificate).reason


def test_a_version_1_patchwork_still_checks():
    assert gridca.check(TESTS / "data/patchwork-v1.json").valid
