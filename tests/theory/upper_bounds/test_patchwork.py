import copy

import numpy as np
import pytest
from rigs import TESTS

import gridca
from gridca.problems.formats.stored import problem_to_data
from gridca.theory.atlas.families import COUNTING
from gridca.theory.certificates import make_certificate
from gridca.theory.upper_bounds.patchwork import Cut, Layout, attempt, find_patchwork


def patchwork_of(name):
    problem = gridca.load_problem(name)
    return make_certificate(problem, next(find_patchwork(problem)))


@pytest.mark.parametrize("name", ["2-colouring", "edge-4-colouring"])
def test_a_global_problem_has_no_patchwork(name, monkeypatch):
    monkeypatch.setattr("gridca.theory.upper_bounds.patchwork.EFFORTS", [([Cut(2, 3, 2)], (0,), 0)])
    assert not list(find_patchwork(gridca.load_problem(name), [0]))


def test_a_search_with_symmetries_gives_a_plain_patchwork():
    problem = COUNTING.problem(0b0110_0101)
    layout, labels = next(
        filter(None, (attempt(problem, Cut(p, p + 1, 1), 2, 0) for p in range(8, 13)))
    )
    assert Layout(layout.cut, 2, 2).sites < layout.sites / 2
    assert gridca.check(make_certificate(problem, layout.argument(labels))).valid


def renamed(certificate, index):
    """A patch that is valid in itself, but does not fit the others."""
    certificate["patches"][index] = ((np.array(certificate["patches"][index]) + 1) % 4).tolist()


def clash(certificate):
    rows = certificate["patches"][8]
    rows[2][2] = rows[2][1]


@pytest.mark.parametrize(
    "tamper, fault",
    [
        *((lambda c, index=index: renamed(c, index), "differ") for index in range(12)),
        (clash, "breaks"),
        (lambda c: c["patches"].pop(), "missing"),
        (lambda c: c["patches"][5].pop(), "size"),
        (lambda c: c["patches"][0][1].__setitem__(1, [-1]), "unknown"),
        (lambda c: c.update(lengths=[2, 4]), "coprime"),
        (lambda c: c.update(margin=0), "margin"),
        (
            lambda c: c.update(problem=problem_to_data(gridca.load_problem("4-colouring", 3))),
            "two dimensions",
        ),
    ],
)
def test_the_checker_rejects_a_tampered_patchwork(tamper, fault):
    certificate = copy.deepcopy(patchwork_of("4-colouring"))
    tamper(certificate)
    assert not (checked := gridca.check(certificate)).valid and fault in checked.reason


def test_a_margin_must_hold_the_constraints():
    layout = Layout(Cut(2, 3, 1), 1)
    zeros = make_certificate(
        gridca.load_problem("binary:-,X"), layout.argument(np.zeros((layout.sites, 1), int))
    )
    assert "wider than the margin" in gridca.check(zeros).reason


def test_a_version_1_patchwork_still_checks():
    assert gridca.check(TESTS / "data/patchwork-v1.json").valid
