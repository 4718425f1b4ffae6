"""Problems on cycles (Section 4), against brute force and the paper's example."""

import itertools

import numpy as np
import oracles
import pytest
from hypothesis import given, settings, strategies as st

import gridca
from gridca.theory.cycles import CycleGraph

MIS = "cycle:001,010,100,101"
LONGEST_WALK = 160  # up to which brute force follows walks


@st.composite
def cycle_problems(draw):
    """The allowed runs of a random problem, in order."""
    alphabets_and_widths = [("01", 3), ("01", 4), ("012", 2), ("012", 3), ("0123", 2)]
    symbols, width = draw(st.sampled_from(alphabets_and_widths))
    runs = ["".join(run) for run in itertools.product(symbols, repeat=width)]
    # One constant run makes a problem trivial, so most problems get none.
    may_be_constant = draw(st.integers(0, 5)) == 0
    if not may_be_constant:
        runs = [run for run in runs if len(set(run)) > 1]
    return sorted(draw(st.sets(st.sampled_from(runs), min_size=len(runs) // 3)))


def closed_walk_lengths(runs, state):
    """The lengths, up to LONGEST_WALK, of the closed walks from a state."""
    ends = {state}
    lengths = set()
    for length in range(1, LONGEST_WALK + 1):
        ends = {run[1:] for run in runs if run[:-1] in ends}
        if state in ends:
            lengths.add(length)
    return lengths


def flexibility_by_brute_force(walk_lengths):
    """The flexibility of each flexible state, from the lengths of each state's closed walks."""
    flexibility = {}
    for state, lengths in walk_lengths.items():
        # Two consecutive lengths are coprime.
        if {LONGEST_WALK - 1, LONGEST_WALK} <= lengths:
            missing = set(range(LONGEST_WALK + 1)) - lengths
            flexibility[state] = max(missing) + 1
    return flexibility


@settings(max_examples=150)
@given(cycle_problems())
def test_the_graph_agrees_with_brute_force(runs):
    name = "cycle:" + ",".join(runs)
    graph = CycleGraph(gridca.load_problem(name))

    symbols = sorted({int(symbol) for symbol in "".join(runs)})
    longest_cycle = 8 if len(symbols) < 3 else 5
    for n in range(1, longest_cycle + 1):
        labellings = itertools.product(symbols, repeat=n)
        is_solvable = any(oracles.solves(name, labels) for labels in labellings)
        assert (n in graph.lengths) == is_solvable

    walk_lengths = {run[:-1]: closed_walk_lengths(runs, run[:-1]) for run in runs}
    assert graph.flexibility == flexibility_by_brute_force(walk_lengths)
    assert graph.loops == [run[1:] for run in runs if len(set(run)) == 1]

    for n in (*range(1, 30), LONGEST_WALK - 1, LONGEST_WALK):
        has_closed_walk = any(n in lengths for lengths in walk_lengths.values())
        solution = graph.solution(n)
        assert (n in graph.lengths) == has_closed_walk
        assert (solution is not None) == has_closed_walk
        if solution is not None:
            assert oracles.solves(name, solution.expanded()[:, 0])


@given(cycle_problems(), st.booleans(), st.sampled_from(["random", "adversarial"]))
def test_every_flexible_problem_runs(runs, stepwise, ids):
    name = "cycle:" + ",".join(runs)
    if CycleGraph(gridca.load_problem(name)).complexity == "log-star":
        stepwise = stepwise and ids == "random"
        result = gridca.run(name, 211, ids=ids, stepwise=stepwise, backend="numpy")
        assert result.method == "construction"
        assert oracles.solves(name, result.labels)


def test_figure_2(cli):
    found = cli(f"classify {MIS} --dot mis.dot --json").json
    assert (found["class"], found["evidence"]) == ("log-star", "computed")
    assert found["cycle"]["flexibility"] == {"00": 5, "01": 2, "10": 2}
    assert found["cycle"]["solvable_lengths"]["text"] == "every n from 2"
    with open("mis.dot") as file:
        dot = file.read()
    assert dot.count("->") == 4
    assert 'label="00", xlabel="5"' in dot
    assert gridca.classify("cycle:01,12,23").complexity == "unsolvable"


@pytest.mark.many_kernels
def test_a_long_flexibility_on_every_backend(backend):
    name = "cycle:01,12,23,34,45,50,40"
    assert gridca.classify(name).cycle.flexibility["0"] == 20
    fused = gridca.run(name, 400, backend=backend)
    stepwise = gridca.run(name, 400, backend="numpy", stepwise=True)
    assert oracles.solves(name, fused.labels)
    assert np.array_equal(fused.labels, stepwise.labels)
    assert fused.rounds == stepwise.rounds


@pytest.mark.parametrize(
    "name", ["maximal-matching", "edge-3-colouring", "orientation:0,2,1", "minimal-dominating-set"]
)
def test_catalogue_problems_on_cycles(name):
    assert oracles.solves(name, gridca.run(name, 101, d=1, backend="numpy").labels)


def test_synth_is_exact_on_cycles():
    name = "cycle:01,12,20,23,30"
    table = gridca.synth(name).algorithm
    assert oracles.solves(name, gridca.run(name, 99, algorithm=table, backend="numpy").labels)
    assert gridca.synth("cycle:01,10").outcome == "none"


def test_label_names_stay_text_in_dot():
    problem = gridca.define_problem(["X", "E"], lambda a, b: a != b, nodes=['"];x[', "\\N"], d=1)
    lines = CycleGraph(problem).dot().splitlines()
    assert r'  s0 [label="\"];x["];' in lines
    assert r'  s1 [label="\\N"];' in lines
