"""The global method, in which every node gathers the whole torus."""

import numpy as np
import oracles
import pytest

import gridca


@pytest.mark.parametrize(
    "name, n",
    [
        ("3-colouring", 1001),
        ("2-colouring", 1000),
        ("orientation:0,3,4", 1001),
        ("perfect-matching", "7x10"),
        ("4-colouring", 5),
        ("3-colouring", "5x7x9"),
        ("cycle:012,120,201", 3000),
    ],
)
def test_the_global_method_solves_in_the_diameter(name, n):
    result = gridca.run(name, n, method="global", backend="numpy")
    assert oracles.solves(name, result.labels)
    assert result.rounds == sum(side // 2 for side in result.shape)


@pytest.mark.many_kernels
def test_flooding_gives_what_the_fused_run_does(backend):
    options = {"method": "global", "backend": backend}
    fused = gridca.run("3-colouring", "13x16", stepwise=False, **options)
    stepwise = gridca.run("3-colouring", "13x16", stepwise=True, **options)
    assert np.array_equal(fused.labels, stepwise.labels)
    assert fused.rounds == stepwise.rounds == 14

    # The solution is placed by the IDs, so it moves with them.
    moved = gridca.run("3-colouring", ids=np.roll(fused.ids, (3, 5), (0, 1)), **options)
    assert np.array_equal(moved.labels, np.roll(fused.labels, (3, 5), (0, 1)))


def test_run_takes_the_global_method_by_itself_and_says_so(cli):
    done = cli("run 2-colouring -n 10 --backend numpy --json").json
    assert done["method"] == "global"
    assert "class is global" in done["reason"]


@pytest.mark.parametrize(
    "command",
    [
        "2-colouring -n 1001",
        "2-colouring -n 1001x1000",
        "edge-4-colouring -n 1001",
        "orientation:0,1",
        "cycle:01,10 -n 7",
        "mis -n 1 --method global",
    ],
)
@pytest.mark.slow
def test_a_size_without_a_solution(cli, command):
    done = cli(f"run {command} --backend numpy --json")
    assert done.status == 1
    assert done.json["no_solution"]
