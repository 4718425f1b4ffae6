import copy
import itertools
import random

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra import numpy as arrays
from rigs import TESTS
from scipy import sparse

import gridca
from gridca.problems.formats.stored import problem_to_data
from gridca.problems.model import Cell, Constraint, Problem, output_channels
from gridca.support.geometry import Power
from gridca.theory.atlas.families import COUNTING
from gridca.theory.atlas.shared_proofs import cell_set_of
from gridca.theory.certificates import make_certificate
from gridca.theory.lower_bounds.cases import by_cases
from gridca.theory.lower_bounds.counting import nonnegative_combination
from gridca.theory.lower_bounds.elimination import column_echelon
from gridca.theory.patterns import box_cells, enumerate_patterns
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.sat_solvers import QUICK_TRY_ONLY, solve
from gridca.theory.synthesis.tiles import window_tiles
from gridca.theory.upper_bounds.patchwork import PatchSites, Proportions


@pytest.mark.slow
def test_3_colouring_is_proved_global_in_any_form(cli):
    with open("three.lcl", "w") as file:
        print("red,green,blue", file=file)
        for me, *around in itertools.product(["red", "green", "blue"], repeat=5):
            if me not in around:
                print((me, dict(zip("NESW", around, strict=True))), file=file)
    for problem in ("three.lcl", "3-colouring -d 3"):
        found = cli(f"classify {problem} --certificate proof.json --json").json
        assert (found["class"], found["evidence"]) == ("global", "computed")
        assert "flux" in found["reason"]
        assert cli("check proof.json").status == 0


@pytest.mark.parametrize(
    "tamper",
    [
        lambda c: c["tree"].update(floor=c["tree"]["floor"] + 1),
        lambda c: c["tree"].update(floor=c["tree"]["floor"] - 1),
        lambda c: c["tree"].update(along=c["tree"]["across"]),
        lambda c: c["tree"]["weights"][0].pop(),
        lambda c: c["tree"]["bounds"][0].update(factor=0),
        lambda c: c["tree"]["cases"].pop(),
        lambda c: c.update(tree={"step": "empty"}),
        lambda c: c.update(claim="unsolvable"),
        lambda c: c.update(problem=problem_to_data(gridca.load_problem("4-colouring"))),
    ],
)
def test_the_checker_rejects_a_tampered_flux(tamper):
    certificate = copy.deepcopy(gridca.classify("3-colouring").certificate)
    assert certificate["tree"]["step"] == "flux"
    tamper(certificate)
    assert not gridca.check(certificate).valid


def steps_of(tree):
    return [tree, *(step for case in tree.get("cases", ()) for step in steps_of(case))]


def test_a_cell_set_grows_until_it_gives_a_proof(monkeypatch):
    monkeypatch.setattr("gridca.theory.lower_bounds.cases.rigidity", lambda cell_set: None)
    problem = COUNTING.problem(0b0010_1010)
    cell_set = cell_set_of(COUNTING, 0b0010_1010, "stars 2x2")
    assert by_cases(cell_set) is None
    certificate = make_certificate(problem, by_cases(cell_set, 1500, 1500))
    assert gridca.check(certificate).valid
    growth = next(step for step in steps_of(certificate["tree"]) if step["step"] == "growth")
    growth["axis"] ^= 1
    assert not gridca.check(certificate).valid


def test_a_slanted_line_can_be_inflexible():
    differ = Constraint("diagonal", (Cell((0, 0)), Cell((1, 1))), ~np.eye(2, dtype=bool))
    problem = Problem("diagonals", 2, output_channels(2, ("0", "1")), (differ,))
    cell_set = enumerate_patterns(problem, box_cells(problem, (2, 2)), 99)
    certificate = make_certificate(problem, by_cases(cell_set, most_counted=0))
    assert certificate["tree"]["shift"] == [1, 1]
    assert gridca.check(certificate).valid
    for shift in ([1, -1], [0, 0], [2, 2]):
        certificate["tree"]["shift"] = shift
        assert not gridca.check(certificate).valid


def test_weights_with_awkward_denominators_are_made_whole():
    matrix = sparse.csr_array([[1, 0], [101, -97], [-101, 97]])
    values = matrix @ nonnegative_combination(matrix)
    assert values[0] > 0
    assert not values[1:].any()


def test_a_version_1_flux_certificate_still_checks():
    assert gridca.check(TESTS / "data/flux-v1.json").valid


@given(arrays.arrays(np.int64, (4, 5), elements=st.integers(-3, 3)))
def test_column_echelon(matrix):
    unimodular, rank = column_echelon(matrix)
    assert rank == np.linalg.matrix_rank(matrix)
    assert not (matrix @ unimodular)[:, rank:].any()
    assert abs(abs(np.linalg.det(unimodular)) - 1) < 1e-3


def random_problem(rng, graph):
    """A problem on pairs of neighbours.

    Half allow the pairs that a random table makes, less a few, so that many are almost local.
    """
    labels = rng.choice([3, 4, 5])
    planted = None
    if rng.random() < 0.5:
        planted = np.array([rng.randrange(labels) for _ in range(len(graph.tiles))])
    constraints = []
    for step in ((0, 1), (1, 0)):
        constraint = Constraint(
            "pair", (Cell((0, 0)), Cell(step)), np.zeros((labels, labels), bool)
        )
        if planted is None:
            constraint.allowed[:] = [
                [a != b and rng.random() < 0.8 for b in range(labels)] for a in range(labels)
            ]
        else:
            constraint.allowed[tuple(planted[graph.edges(constraint)].T)] = True
            constraint.allowed[rng.randrange(labels), rng.randrange(labels)] = False
        constraints.append(constraint)
    channels = output_channels(2, tuple(map(str, range(labels))))
    return Problem("random", 2, channels, tuple(constraints))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_no_problem_gets_both_an_algorithm_and_a_lower_bound(seed):
    rng = random.Random(seed)
    power = Power(2, 1)
    small = NeighbourhoodGraph(power, window_tiles(power, (2, 1)))
    large = NeighbourhoodGraph(power, window_tiles(power, (3, 2)))
    patch_sites = PatchSites(Proportions(2, 3, 1), 1)
    tables = 0
    proofs = 0
    for index in range(500):
        problem = random_problem(rng, small)
        table_formula = Formula(problem, len(large.tiles), large.edges)
        has_table = solve(table_formula, QUICK_TRY_ONLY).satisfiable
        if has_table:
            tables += 1
        proof = by_cases(enumerate_patterns(problem, box_cells(problem, (2, 2)), 1000).trimmed())
        if proof is None:
            continue
        proofs += 1
        assert not has_table, problem_to_data(problem)
        if index % 4 == 0:
            patchwork_formula = Formula(problem, patch_sites.sites, patch_sites.scopes)
            has_patchwork = solve(patchwork_formula, QUICK_TRY_ONLY).satisfiable
            assert not has_patchwork, problem_to_data(problem)
        assert gridca.check(make_certificate(problem, proof)).valid
    assert tables >= 30
    assert proofs >= 30
