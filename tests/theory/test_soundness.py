"""The quick part of scripts/soundness.py, and that it sees an error in each kind of step."""

import functools
import json
import runpy
from collections import Counter

import numpy as np
import pytest
from rigs import TESTS

import gridca
from gridca.problems.model import Constraint, Problem, output_channels
from gridca.theory import reductions
from gridca.theory.certificates import make_certificate
from gridca.theory.lower_bounds import cases, covers, cylinders, rigidity
from gridca.theory.patterns import enumerate_block, moved
from gridca.theory.tori import solve_layout, whole

cross_check = runpy.run_path(TESTS.parent / "scripts/soundness.py")["cross_check"]
SCRIPT = cross_check.__globals__


@pytest.mark.parametrize(
    "seeds", [range(60), pytest.param(range(10**6, 10**6 + 500), marks=pytest.mark.slow)]
)
def test_no_problem_gets_both_bounds(seeds):
    counts, faults = cross_check(seeds)
    assert (
        faults == []
        and min(counts["outcome: log-star"], counts["outcome: lower bound"]) > len(seeds) // 5
    )
    assert all(
        counts[f"proof: {kind}"]
        for kind in ("table", "patchwork", "rigidity", "reduction", "components")
    )


def test_the_recorded_run_found_no_fault():
    record = json.loads((TESTS.parent / "outputs/results/soundness.json").read_text())
    assert record["faults"] == [] and record["problems"] == SCRIPT["COUNT"]


def every_cell_is_decided(patch):
    patch.setattr(rigidity, "_decided", lambda block, reading: set(reading))


def one_twist_is_enough(patch):
    """With a flux of nothing but the identity, which then counts as one that mixes its sheets."""

    def fluxes(block):
        identities = [np.zeros(len(faces.labels), int) for faces in block.faces]
        yield covers._GroupFlux(covers._group(2, False), *identities)

    def first_case(block, most):
        return (found := covers.cover(block, 10_000)) and (
            found[0],
            [found[1][0].only(np.zeros(2 * len(block), bool))],
        )

    patch.setattr(covers, "_fluxes", fluxes)
    patch.setattr(covers, "_smallest_piece", lambda block: 10**9)
    patch.setattr(covers, "_twists", lambda group: [(0, 1)])
    patch.setattr(cases, "cover", first_case)


def a_map_skips_a_pattern(patch):
    real = reductions._block
    patch.setattr(
        reductions,
        "_block",
        lambda *a: (
            (b := real(*a)) if len(a[2]) == 1 else type(b := real(*a))(b.cells, b.patterns[:1])
        ),
    )


def a_cycle_does_not_close(patch):
    real = cylinders._short_cycle
    patch.setattr(cylinders, "_short_cycle", lambda band: real(band)[1:] or real(band))


ERRORS = [every_cell_is_decided, one_twist_is_enough, a_map_skips_a_pattern]


def first_fault(words):
    return next(
        (fault for seed in range(60) for fault in cross_check([seed])[1] if words in fault), None
    )


@pytest.fixture(autouse=True)
def no_runs_of_false_proofs(request, monkeypatch):
    if "planted" in request.node.name:
        monkeypatch.setitem(SCRIPT, "SIDES", {})


@pytest.mark.parametrize("plant", ERRORS)
@pytest.mark.parametrize("words", ["the checker rejects", "and a lower bound"])
def test_a_planted_error_is_caught_by_the_checker_and_by_a_contradiction(plant, words, monkeypatch):
    plant(monkeypatch)
    assert first_fault(words)


def test_a_planted_error_in_a_construction_is_caught(monkeypatch):
    a_map_skips_a_pattern(monkeypatch)
    assert first_fault("rejects its construction")


def test_a_planted_error_in_a_periodic_solution_is_caught(monkeypatch):
    a_cycle_does_not_close(monkeypatch)
    assert first_fault("periodic solution breaks")


def product_round_the_torus(problem, block, step, labels, way):
    """Of the elements along a row, or with `way` 1 along a column."""
    elements = step.elements[way]
    face = [cell for cell in block.cells if moved(cell, (1 - way, way)) in block.cells]
    seen = np.stack(
        [
            np.roll(labels[..., problem.channel_index(c)], np.negative(c.offset), (0, 1))
            for c in face
        ],
        -1,
    )
    line = seen[:, 0] if way else seen[0]
    return functools.reduce(
        lambda so_far, at: step.group[so_far, elements.get(tuple(at), 0)], line.tolist(), 0
    )


@pytest.mark.slow
def test_the_algorithms_of_random_problems_have_their_sheets():
    """Every twist to the 12th power is the identity, so a fast algorithm's product round a side of 12 must be too."""
    orders, others = Counter(), 0
    for seed in range(60):
        rng, prime = np.random.default_rng(seed), 2 + seed % 2
        sums = np.tensordot([1, 1, *rng.choice([1, -1], 2)], np.indices((2 * prime,) * 4), 1)
        allowed = (sums % prime == rng.integers(prime)) & (rng.random(sums.shape) < 0.8)
        rule = Constraint("sum", SCRIPT["EDGES"], allowed)
        problem = Problem(
            "sums", 2, output_channels(2, (), tuple(map(str, range(2 * prime)))), (rule,)
        )
        block = enumerate_block(problem, rule.cells, 500).trimmed()
        if not len(block) or (found := covers.cover(block, 3000)) is None:
            continue
        if (
            table := next(
                (p for p in SCRIPT["upper_bounds"](problem) if p["argument"] == "table"), None
            )
        ) is None:
            continue
        product = functools.partial(product_round_the_torus, problem, block, found[0])
        labels = gridca.run(
            problem, 12, algorithm=make_certificate(problem, table), seed=seed, backend="numpy"
        ).labels
        assert [product(labels.reshape(12, 12, -1), way) for way in (0, 1)] == [0, 0]
        any_solution = solve_layout(problem, whole((12, 12)), 0, seed)[1].expanded()
        others += any(product(any_solution, way) for way in (0, 1))
        orders[len(found[0].group)] += 1
    assert orders.keys() == {2, 3, 6} and others > orders.total() // 2
