"""The colourings of Sections 8 and 10, their subroutines, and the speed-up."""

import itertools

import numpy as np
import oracles
import pytest

import gridca
from gridca import View


def construct(problem, n, backend="numpy", **options):
    return gridca.run(problem, n, method="construction", backend=backend, **options)


@pytest.mark.many_kernels
def test_4_colouring_is_the_same_everywhere(backend):
    result = construct("4-colouring", "133x150", backend, ell=32)
    reference = construct("4-colouring", "133x150", ell=32)
    assert oracles.is_colouring(result.labels, 4)
    assert np.array_equal(result.labels, reference.labels)
    assert result.rounds == reference.rounds
    assert "below the proven value" in result.summary()["reason"]


def test_4_colouring_is_valid_or_refused():
    outcomes = set()
    for ell, seed in itertools.product((6, 16, 24), range(3)):
        try:
            result = construct("4-colouring", 80, d=2, ell=ell, seed=seed)
        except gridca.NoAlgorithmError as error:
            assert "larger ℓ" in str(error)
            outcomes.add("refused")
        else:
            assert oracles.is_colouring(result.labels, 4)
            outcomes.add("valid")
    assert outcomes == {"valid", "refused"}


@pytest.mark.parametrize(
    "d, n, options", [(1, 100, {}), (1, 7, {}), (2, "40x57", {"k": 1}), (2, 300, {})]
)
def test_edge_colouring(d, n, options):
    colours = 2 * d + 1
    result = construct(f"edge-{colours}-colouring", n, d=d, **options)
    assert oracles.is_edge_colouring(result.labels, colours)


def test_constants_that_are_too_small_are_reported():
    with pytest.raises(gridca.NoAlgorithmError, match="no free place"):
        construct("edge-7-colouring", 14, d=3)


@pytest.mark.slow
def test_4_colouring_in_three_dimensions():
    assert oracles.is_colouring(construct("4-colouring", 120, d=3, ell=48, seed=0).labels, 4)


@pytest.mark.slow
def test_edge_colouring_in_three_dimensions(opencl):
    assert oracles.is_edge_colouring(construct("edge-7-colouring", 96, opencl, d=3).labels, 7)


@pytest.mark.parametrize(
    "problem, options",
    [
        ("edge-5-colouring", {"n": 24, "k": 1}),
        ("edge-3-colouring", {"n": 70, "d": 1, "ids": "adversarial"}),
        ("4-colouring", {"n": 90, "d": 1, "ell": 10}),
    ],
)
def test_constructions_are_local(problem, options):
    fused = construct(problem, **options)
    stepwise = construct(problem, stepwise=True, **options)
    assert np.array_equal(fused.labels, stepwise.labels)
    assert fused.rounds == stepwise.rounds

    axes = tuple(range(len(fused.shape)))
    with_moved_ids = options | {"ids": np.roll(fused.ids, 5, axes)}
    moved = construct(problem, **with_moved_ids)
    assert np.array_equal(moved.labels, np.roll(fused.labels, 5, axes))


@pytest.mark.parametrize("d, k, n", [(1, 7, 60), (2, 3, 31), (3, 1, 8)])
@pytest.mark.many_kernels
def test_distance_colouring(backend, d, k, n):
    result = gridca.distance_colouring(k, n, d=d, backend=backend)
    assert result.valid
    assert result.labels.max() < (2 * k + 1) ** d
    for offset in oracles.ball(d, k, "linf"):
        assert (result.labels != oracles.at(result.labels, offset)).all()


def are_equal(mine, theirs, offset):
    return mine == theirs


def verdict_with_colour(result, at, colour):
    """The verifier's verdict after one node of a finished run has been given this colour."""
    colours = result._torus["colour"]
    colours[at] = colour
    result._torus["colour"] = colours
    return result._method.judge(result._torus)


def test_the_colouring_verifiers_reject_a_clash():
    result = gridca.distance_colouring(3, 20, backend="numpy")
    assert not verdict_with_colour(result, (5, 5), result.labels[7, 8]).valid

    result = gridca.conflict_colouring(5, are_equal, 9, backend="numpy")
    assert oracles.is_colouring(result.labels, 5)
    assert not verdict_with_colour(result, (5, 5), result.labels[5, 6]).valid


@pytest.mark.many_kernels
def test_conflict_colouring_with_lists_and_offsets(backend):
    def conflict(mine, theirs, offset):
        return (theirs == mine) | ((offset[1] == 1) & (theirs == mine + 1))

    nine_of_twelve = np.broadcast_to(np.arange(12) < 9, (11, 13, 12))
    lists = np.random.default_rng(0).permuted(nine_of_twelve, axis=2)
    result = gridca.conflict_colouring(12, conflict, "11x13", lists=lists, backend=backend)
    labels = result.labels
    assert result.valid
    assert oracles.is_colouring(labels, 12)
    assert (oracles.at(labels, (0, 1)) != labels + 1).all()
    assert np.take_along_axis(lists, labels[..., None].astype(int), 2).all()


def test_conflict_colouring_of_sparse_members():
    members = gridca.anchors(6, 70, norm="linf", backend="numpy").anchors
    options = {"k": 20, "norm": "linf", "members": members, "backend": "numpy"}
    labels = gridca.conflict_colouring(40, are_equal, spacing=6, **options).labels
    for offset in oracles.ball(2, 20, "linf"):
        assert (labels != oracles.at(labels, offset))[members].all()
    with pytest.raises(gridca.InputError, match="spacing"):
        gridca.conflict_colouring(40, are_equal, spacing=9, **options)
    with pytest.raises(gridca.NoAlgorithmError, match="no free colour"):
        gridca.conflict_colouring(3, are_equal, spacing=6, **options)


@pytest.mark.parametrize("variant", ["voronoi", "colouring"])
@pytest.mark.slow
def test_speed_up_tells_the_black_box_a_constant(variant):
    small = gridca.speed_up(n=300, variant=variant, backend="numpy")
    large = gridca.speed_up(n=430, variant=variant, backend="numpy")
    assert oracles.is_colouring(small.labels, 9)
    assert oracles.is_colouring(large.labels, 9)
    assert small.round_bound == large.round_bound
    assert small.stages["black box"].rounds == large.stages["black box"].rounds


def test_speed_up_refuses_what_it_cannot_speed_up():
    def dawdle(torus, n):
        torus.step(lambda node: {"id": node.id[1]}, 3)

    for running_time, message in (
        (lambda n: n // 2, "no k fits"),
        (lambda n: 2, "took 3 rounds"),
        (lambda n: 3, "field 'label'"),
    ):
        with pytest.raises(gridca.InputError, match=message):
            gridca.speed_up("3-colouring", dawdle, running_time, 500, d=1, backend="numpy")


@pytest.mark.parametrize(
    "command",
    [
        "run 4-colouring --method construction -n 100 --ell 32",
        "run edge-5-colouring --method construction -n 24 -k 1",
        "run turing:1RB1LB_1LA1RZ",
        "speed-up -d 1 -n 200",
        "distance-colouring -k 2 -n 12",
        "corners -n 6",
    ],
)
def test_every_construction_runs_saves_and_animates(cli, command):
    assert cli(f"{command} --backend numpy --out a.npz --json").json["valid"]
    done = cli("render a.npz --image a.png --animate a.html --region 12 --scale 8 --backend numpy")
    assert done.status == 0, done.err


def test_an_animated_construction_ends_in_its_last_round(tmp_path):
    result = construct("edge-5-colouring", 24, k=1, animate=tmp_path / "a.html", view=View(scale=6))
    assert result.animation.rounds[-1] == result.rounds
    assert 10 < len(result.animation.rounds) < 100


@pytest.mark.parametrize(
    "command, message",
    [
        ("4-colouring --ell 7", "even"),
        ("4-colouring -n 64", "too small"),
        ("mis", "no construction"),
        ("4-colouring --spacing 9", "does not apply"),
    ],
)
def test_bad_constants(cli, command, message):
    assert message in cli(f"run {command} --method construction --backend numpy").err


@pytest.mark.parametrize(
    "variant, meaning",
    [("voronoi", "its place in its cell"), ("colouring", "its place around an anchor")],
)
def test_the_player_speaks_of_cells_only_where_the_speed_up_has_them(variant, meaning, tmp_path):
    film = tmp_path / "a.html"
    gridca.speed_up(n=300, d=1, variant=variant, animate=film, backend="numpy")
    assert meaning in film.read_text(encoding="utf-8")
