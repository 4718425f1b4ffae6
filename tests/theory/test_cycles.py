import itertools

import numpy as np
import oracles
import pytest
from hypothesis import given, settings, strategies as st

import gridca
from gridca.theory.cycles import CycleGraph

MIS = "cycle:001,010,100,101"


@st.composite
def cycle_problems(draw):
    symbols, width = draw(
        st.sampled_from([("01", 3), ("01", 4), ("012", 2), ("012", 3), ("0123", 2)])
    )
    runs = ["".join(run) for run in itertools.product(symbols, repeat=width)]
    runs = runs if draw(st.integers(0, 5)) == 0 else [run for run in runs if len(set(run)) > 1]
    return sorted(draw(st.sets(st.sampled_from(runs), min_size=len(runs) // 3)))


def closed_walk_lengths(runs, state, longest):
    ends, lengths = {state}, set()
    for length in range(1, longest + 1):
        ends = {run[1:] for run in runs if run[:-1] in ends}
        lengths |= {length} if state in ends else set()
    return lengths


@settings(max_examples=150)
@given(cycle_problems())
def test_the_graph_agrees_with_brute_force(runs):
    name = "cycle:" + ",".join(runs)
    graph, symbols = (
        CycleGraph(gridca.load_problem(name)),
        sorted({int(c) for run in runs for c in run}),
    )
    for n in range(1, 9 if len(symbols) < 3 else 6):
        assert (n in graph.lengths) == any(
            oracles.solves(name, labels) for labels in itertools.product(symbols, repeat=n)
        )
    walks = {run[:-1]: closed_walk_lengths(runs, run[:-1], 160) for run in runs}
    assert graph.flexibility == {
        s: max(set(range(161)) - found) + 1 for s, found in walks.items() if {159, 160} <= found
    }
    assert graph.loops == [run[1:] for run in runs if len(set(run)) == 1]
    for n in (*range(1, 30), 159, 160):
        solution = graph.solution(n)
        assert (
            (solution is not None)
            == (n in graph.lengths)
            == any(n in found for found in walks.values())
        )
        assert solution is None or oracles.solves(name, solution.expanded()[:, 0])


@given(cycle_problems(), st.booleans(), st.sampled_from(["random", "adversarial"]))
def test_every_flexible_problem_runs(runs, stepwise, ids):
    name = "cycle:" + ",".join(runs)
    if CycleGraph(gridca.load_problem(name)).complexity == "log-star":
        result = gridca.run(
            name, 211, ids=ids, stepwise=stepwise and ids == "random", backend="numpy"
        )
        assert result.method == "construction" and oracles.solves(name, result.labels)


def test_figure_2(cli):
    found = cli(f"classify {MIS} --dot mis.dot --json").json
    assert (found["class"], found["evidence"]) == ("log-star", "computed")
    assert found["cycle"]["flexibility"] == {"00": 5, "01": 2, "10": 2}
    assert found["cycle"]["solvable_lengths"]["text"] == "every n from 2"
    with open("mis.dot") as file:
        dot = file.read()
    assert dot.count("->") == 4 and 'label="00", xlabel="5"' in dot
    assert gridca.classify("cycle:01,12,23").complexity == "unsolvable"


@pytest.mark.many_kernels
def test_a_long_flexibility_on_every_backend(backend):
    name = "cycle:01,12,23,34,45,50,40"
    assert gridca.classify(name).cycle.flexibility["0"] == 20
    fused, stepwise = (
        gridca.run(name, 400, backend=backend),
        gridca.run(name, 400, backend="numpy", stepwise=True),
    )
    assert oracles.solves(name, fused.labels) and np.array_equal(fused.labels, stepwise.labels)
    assert fused.rounds == stepwise.rounds


@pytest.mark.parametrize(
    "name", ["maximal-matching", "edge-3-colouring", "orientation:0,2,1", "minimal-dominating-set"]
)
def test_catalogue_problems_on_cycles(name):
    assert oracles.solves(name, gridca.run(name, 101, d=1, backend="numpy").labels)


def test_synth_is_exact_on_cycles():
    algorithm = gridca.synth("cycle:01,12,20,23,30").algorithm
    assert oracles.solves(
        "cycle:01,12,20,23,30",
        gridca.run("cycle:01,12,20,23,30", 99, algorithm=algorithm, backend="numpy").labels,
    )
    assert gridca.synth("cycle:01,10").outcome == "none"


def test_label_names_stay_text_in_dot():
    problem = gridca.define_problem(["X", "E"], lambda a, b: a != b, nodes=['"];x[', "\\N"], d=1)
    assert {'  s0 [label="\\"];x["];', '  s1 [label="\\\\N"];'} <= set(
        CycleGraph(problem).dot().splitlines()
    )
