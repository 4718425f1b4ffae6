"""Verdicts against the paper's classes, and the certificates that come with them."""

import copy
import csv
import json
import runpy

import numpy as np
import oracles
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra import numpy as arrays
from rigs import TESTS

import gridca
from gridca.problems.formats.stored import problem_to_data
from gridca.theory.lower_bounds.elimination import solve_modulo

PROBLEMS = runpy.run_path(TESTS.parent / "scripts/classification.py")["PROBLEMS"]


def class_in_the_paper(name):
    if name.startswith("cycle:"):
        # The script lists the four problems of Figure 2 last.
        classes = ["constant", "log-star", "log-star", "global"]
        return classes[PROBLEMS[-4:].index(name)]
    if name.startswith("orientation:"):
        listed = name.removeprefix("orientation:").split(",")
        return class_of_orientation({int(degree) for degree in listed if degree})
    colours = int(name.split("-")[-2])
    fewest_for_log_star = 5 if name.startswith("edge") else 4
    return "log-star" if colours >= fewest_for_log_star else "global"


def class_of_orientation(degrees):
    if 2 in degrees:
        return "constant"
    if degrees >= {1, 3, 4} or degrees >= {0, 1, 3}:
        return "log-star"
    # The paper calls all the others global. But the mean in-degree is 2, so a solution needs both
    # a smaller and a larger one.
    return "global" if degrees & {0, 1} and degrees & {3, 4} else "unsolvable"


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_the_classes_are_the_papers(name):
    found = gridca.classify(name, time_limit=600)
    with open(TESTS.parent / "outputs/results/classification.csv", encoding="utf-8") as file:
        recorded = next(row for row in csv.DictReader(file) if row["problem"] == name)
    assert found.complexity == class_in_the_paper(name) == recorded["class"]
    assert found.evidence == recorded["evidence"] == "computed"
    if found.complexity in ("constant", "log-star"):
        result = gridca.run(name, 37, backend="numpy")
        assert oracles.solves(name, result.labels)
        assert (result.rounds == 0) == (found.complexity == "constant")
    else:
        checked = gridca.check(found.certificate)
        assert checked.valid
        assert checked.claim == found.complexity


@pytest.mark.parametrize(
    "name, d", [("perfect-matching", 2), ("edge-6-colouring", 3), ("2-colouring", 3)]
)
@pytest.mark.slow
def test_more_global_problems(name, d):
    found = gridca.classify(name, d=d)
    assert (found.complexity, found.evidence) == ("global", "computed")


def test_a_failed_search_is_unknown_not_global(cli, empty_cache):
    done = cli("classify orientation:0,2,4,5,6 -d 3 --time-limit 3 --json")
    assert done.status == 0
    assert (done.json["class"], done.json["evidence"]) == ("unknown", "none")
    assert done.json["tried"]


@pytest.mark.slow
def test_a_lower_bound_without_a_solution_is_not_called_global(no_long_periods):
    # Rows count up modulo 37, so no torus small enough to try has a solution.
    problem = gridca.define_problem(["X", "E"], lambda a, b: b == (a + 1) % 37, nodes=37)
    found = gridca.classify(problem)
    assert found.complexity == "unknown"
    assert gridca.check(found.certificate).claim == "global-or-unsolvable"
    assert gridca.run(problem, "1x74", backend="numpy").valid


def test_a_certificate_file_round_trips(cli):
    cli("classify perfect-matching --certificate proof.json")
    assert cli("check proof.json --json").json["claim"] == "global"
    with open("proof.json") as file:
        data = json.load(file)
    for change, status in (({"claim": "unsolvable"}, 1), ({"cells": 7}, 2), ({"version": 9}, 2)):
        with open("bad.json", "w") as file:
            json.dump(data | change, file)
        assert cli("check bad.json").status == status


def test_a_version_1_certificate_still_checks():
    assert gridca.check(TESTS / "data/certificate-v1.json").valid


def flip_a_phase(certificate):
    state = certificate["states"][0]
    state[2] = 1 - state[2]


@pytest.mark.parametrize(
    "name, tamper",
    [
        ("2-colouring", flip_a_phase),
        ("2-colouring", lambda c: c.update(periods=[1])),
        ("2-colouring", lambda c: c.update(periods=[4])),
        ("2-colouring", lambda c: c["states"].pop()),
        ("2-colouring", lambda c: c["solution"].update(labels=[[0]] * 4)),
        ("2-colouring", lambda c: c.update(argument="no-pattern", claim="unsolvable")),
        ("orientation:1,3", lambda c: c.update(weights=[[], []])),
        ("orientation:1,3", lambda c: c.update(weights=[[], []], residue=0)),
        ("orientation:1,3", lambda c: c.update(modulus=4)),
        ("orientation:0,1", lambda c: c.update(exclusions=[])),
    ],
)
def test_the_checker_rejects_a_tampered_certificate(name, tamper):
    certificate = copy.deepcopy(gridca.classify(name).certificate)
    tamper(certificate)
    assert not gridca.check(certificate).valid


@pytest.mark.parametrize(
    "name, local",
    [
        ("2-colouring", "4-colouring"),
        ("orientation:1,3", "orientation:1,3,4"),
        ("orientation:0,1", "orientation:0,1,3"),
    ],
)
def test_a_proof_does_not_carry_over_to_a_local_problem(name, local):
    local_problem = problem_to_data(gridca.load_problem(local))
    certificate = gridca.classify(name).certificate | {"problem": local_problem}
    assert not gridca.check(certificate).valid


@given(
    arrays.arrays(np.int64, (3, 3), elements=st.integers(0, 8)),
    st.sampled_from([(2, 1), (2, 3), (3, 2)]),
)
def test_modular_solving_agrees_with_brute_force(system, prime_power):
    prime, exponent = prime_power
    modulus = prime**exponent
    matrix = system[:, :2]
    target = system[:, 2]
    residuals = ((matrix @ x - target) % modulus for x in np.ndindex(modulus, modulus))
    is_solvable = any(not residual.any() for residual in residuals)
    assert (solve_modulo(matrix, target, prime, exponent) is not None) == is_solvable


def test_the_paper_is_cited_when_there_is_no_time_for_a_proof(empty_cache):
    found = gridca.classify("orientation:0,3,4", time_limit=0.01)
    assert (found.complexity, found.evidence) == ("global", "cited")
    assert "Theorem 25" in found.reason
