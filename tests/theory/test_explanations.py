"""What an explanation says must be true of the proof at hand."""

import itertools

import forgeries
import numpy as np
import pytest
from oracles import at

import gridca
from gridca.problems.model import Cell
from gridca.theory.certificates import make_certificate
from gridca.theory.lower_bounds.cases import by_cases
from gridca.theory.patterns import enumerate_patterns

RIGID_IN_ONE_CASE = "binary:E,S,XNS,XES,NES,XNES,XW,NW,XNW,EW,XEW,XSW,NSW,XNSW,XESW"
SPARE_IDS = "IDs from a range of at least 2n^d"


def true_certificate(name):
    """The first true certificate for the problem with this name."""
    return next(true for true in forgeries.true_certificates() if true["problem"]["name"] == name)


def checked(name):
    return gridca.check(true_certificate(name))


def test_every_kind_of_proof_is_told_in_two_or_three_sentences():
    explanations = {gridca.check(proof).explanation for proof in forgeries.true_certificates()}
    assert len(explanations) >= 10
    assert {words.count(". ") + 1 for words in explanations} == {2, 3}


def test_rigidity_within_a_case_is_said_of_the_patterns_that_are_left():
    words = checked(RIGID_IN_ONE_CASE).explanation
    assert "case by case" in words
    assert "On the patterns that are left" in words
    assert "two solutions" not in words


def test_rigidity_of_all_patterns_holds_of_all_solutions():
    """Here the sentence is about every solution, so no two on 3x6 may differ at one node only."""
    found = checked("binary:X,N,E,S,W,XNE,XNS,XNW,XES,XEW,XSW,NES,NEW,NSW,ESW")
    assert "On the allowed patterns" in found.explanation
    (rule,) = found.problem.constraints
    labellings = np.array(list(itertools.product((0, 1), repeat=18)), np.uint8).T.reshape(3, 6, -1)
    seen = tuple(at(labellings, (*cell.offset, 0)) for cell in rule.cells)
    kept = rule.allowed[seen].all(axis=(0, 1))
    solutions = labellings[..., kept].reshape(18, -1).T
    assert len(solutions) > 1
    assert 1 not in (solutions[:, None] != solutions).sum(axis=2)


def test_rigidity_of_some_labels_says_so():
    problem = gridca.define_problem(
        ["X", "neighbours"], lambda *star: sum(star) in (1, 3), nodes=2, edges=2
    )
    cell_set = enumerate_patterns(problem, problem.constraints[0].cells, 100).trimmed()
    assert {cell.channel for cell in cell_set.cells} == {Cell((0, 0)).channel}
    certificate = make_certificate(problem, by_cases(cell_set))
    assert "each label that the proof looks at" in gridca.check(certificate).explanation


def test_a_flux_names_its_own_lines():
    true = true_certificate("3-colouring")
    line = ("column", "row")[true["tree"]["along"]]
    assert f"along each {line}" in gridca.check(true).explanation


def test_a_strip_after_exclusions_is_about_the_patterns_that_are_left():
    true = next(proof for proof in forgeries.true_certificates() if proof["argument"] == "strip")
    assert "the allowed patterns" in gridca.check(true).explanation
    with_exclusion = true | {"exclusions": [[[], []]]}
    assert "the patterns that are left" in gridca.check(with_exclusion).explanation


@pytest.mark.parametrize(
    "name, is_by_cases",
    [("3-colouring", True), ("hom:IheA@GUAo", True), ("2-colouring", False), ("mis", False)],
)
def test_a_proof_by_cases_says_that_it_needs_spare_ids(name, is_by_cases):
    assert (SPARE_IDS in checked(name).model) == is_by_cases
    if not name.startswith("hom"):
        assert gridca.classify(name).model == checked(name).model


def test_more_time_is_not_promised_for_a_machine_that_runs_on():
    assert "time limit" not in gridca.classify("turing:1RA1RA").explanation
