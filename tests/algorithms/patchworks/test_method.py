import json
import pickle

import numpy as np
import oracles
import pytest
from PIL import Image
from rigs import TESTS
from workload import smallest_patchwork

import gridca
from gridca.support.files.strict_json import parse_json
from gridca.theory.atlas.families import COUNTING
from gridca.theory.upper_bounds.patchwork_proofs import read_patchwork

RELEASED, ORIENTATION = TESTS / "data/patchwork-v1.json", "orientation:1,3,4"
# A maximal independent set in which no 0 is surrounded. No table is known for it.
ROOMY = COUNTING.name_of(0b0111_0001)


def are_rivals_apart_and_everywhere(anchors, clearance, spacing):
    near = np.zeros(anchors.shape, int)
    for y, x in np.argwhere(anchors):
        dy, dx = (
            np.minimum((np.arange(n) - at) % n, (at - np.arange(n)) % n)
            for n, at in zip(near.shape, (y, x), strict=True)
        )
        near += np.outer(dy < spacing, dx < clearance) | np.outer(
            dy < clearance, dx < 6 * clearance
        )
    return near.all() and (near[anchors] == 1).all()


@pytest.mark.many_kernels
def test_a_released_certificate_runs_alike_on_every_backend(backend):
    result, plain = (
        gridca.run(ORIENTATION, "139x283", algorithm=RELEASED, backend=b)
        for b in (backend, "numpy")
    )
    assert (
        result.valid and result.method == "patchwork" and oracles.solves(ORIENTATION, result.labels)
    )
    assert are_rivals_apart_and_everywhere(result.anchors, 23, 138)
    assert np.array_equal(result.labels, plain.labels) and result.rounds == plain.rounds


@pytest.mark.parametrize("name", ["4-colouring", "edge-5-colouring", "maximal-matching", ROOMY])
def test_node_and_edge_labels_on_a_prime_side(name):
    result = gridca.run(name, 389, method="patchwork", backend="numpy")
    assert oracles.solves(name, result.labels) and result.rounds < result.round_bound


@pytest.mark.parametrize("ids", ["row-major", "snake", "adversarial"])
def test_any_ids_on_the_least_torus(ids, opencl):
    result = gridca.run("4-colouring", 90, method="patchwork", ids=ids, id_bits=64, backend=opencl)
    assert oracles.is_colouring(result.labels, 4) and are_rivals_apart_and_everywhere(
        result.anchors, 15, 90
    )


def test_round_by_round_it_gives_the_same_labels_and_rounds():
    options = {"method": "patchwork", "backend": "numpy", "seed": 4}
    fused, stepwise = (
        gridca.run("4-colouring", "91x113", stepwise=way, **options) for way in (False, True)
    )
    assert np.array_equal(fused.labels, stepwise.labels) and np.array_equal(
        fused.anchors, stepwise.anchors
    )
    assert fused.rounds == stepwise.rounds


def test_the_bound_does_not_depend_on_n_and_holds_without_greedy_steps():
    options = {"algorithm": smallest_patchwork(), "backend": "numpy"}
    small, large = (gridca.run("orientation:2", n, **options) for n in (18, 200))
    textbook = gridca.run(
        "orientation:2", 18, greedy_steps=0, spacing=3, **options | {"ids": "row-major"}
    )
    assert small.round_bound == large.round_bound and textbook.rounds <= textbook.round_bound
    assert are_rivals_apart_and_everywhere(textbook.anchors, 3, 3)


def test_a_spacing_that_fails_says_so_and_its_advice_works(cli):
    with open("tiny.json", "w") as file:
        json.dump(smallest_patchwork(), file)
    command = "run orientation:2 -n 600 --algorithm tiny.json --spacing"
    failed = cli(f"{command} 3 --backend numpy")
    assert failed.status == 1 and f"gridca {command} 66" in failed.err
    proven = cli(f"{command} 66 --backend numpy --json").json
    assert proven["valid"] and proven["proven"] and proven["reason"] is None


def test_a_saved_run_holds_its_anchors_and_its_patchwork(cli):
    done = cli(
        "run 4-colouring --method patchwork --spacing 100 -n 120 --out run.npz --backend numpy --json"
    ).json
    saved = np.load("run.npz")
    assert (
        saved["anchors"].sum() == done["anchor_count"]
        and cli("verify 4-colouring run.npz").status == 0
    )
    again = gridca.run(
        "4-colouring", ids="run.npz", algorithm="run.npz", spacing=100, backend="numpy"
    )
    assert np.array_equal(pickle.loads(pickle.dumps(again)).labels, saved["labels"])
    assert (
        cli("render run.npz --animate zoom.gif --backend numpy").status == 0
        and Image.open("zoom.gif").n_frames > 15
    )


def test_the_zoom_ends_in_the_labels_and_every_patch_is_drawn(cli):
    cli(f"run {ORIENTATION} -n 139 --algorithm {RELEASED} --animate zoom.html --backend numpy")
    with open("zoom.html", encoding="utf-8") as page:
        text = page.read()
    assert (
        text.index("cut the torus")
        < text.index("moves shift")
        < text.index("copies its labels")
        < text.rindex("verified")
    )
    certificate = gridca.run(
        "4-colouring", 90, method="patchwork", backend="numpy"
    )._method.patchwork.certificate
    cells = gridca.draw(certificate)._drawing.frame.cells
    assert (cells != 255).any(axis=-1).sum() == sum(
        np.size(patch) for patch in certificate["patches"]
    )
    assert cli(f"render {RELEASED} --image patches.svg").status == 0


@pytest.mark.parametrize(
    "command, status, words",
    [
        (
            "4-colouring -n 89x200 --method patchwork",
            2,
            "90x90. Try: gridca run 4-colouring -n 90x200 --method patchwork",
        ),
        ("4-colouring -d 3 --method patchwork", 2, "two dimensions"),
        ("4-colouring --method patchwork --spacing 14", 2, "spacing"),
        ("4-colouring --method patchwork --block 99", 2, "run it whole"),
        (
            "2-colouring -n 8 --method patchwork --time-limit 0.2",
            1,
            "try: gridca run 2-colouring -n 8",
        ),
        (f"mis --algorithm {RELEASED}", 2, "mismatched"),
        (f"{ORIENTATION} --algorithm {RELEASED} --method table", 2, "it is a patchwork"),
        (
            f"{ORIENTATION} --algorithm {TESTS}/data/algorithm-v1.json --method patchwork",
            2,
            "it is a table",
        ),
    ],
)
def test_refusals(cli, command, status, words):
    done = cli(f"run {command} --backend numpy")
    assert done.status == status and words in done.err


def test_a_tampered_patchwork_is_not_run():
    certificate = json.loads(RELEASED.read_text())
    certificate["patches"][8][1][2][0] ^= 1
    with pytest.raises(gridca.InputError, match="no patchwork"):
        gridca.run(ORIENTATION, 200, algorithm=certificate)


def test_the_plain_patches_solve_every_size_that_is_a_sum_of_their_lengths():
    patchwork = read_patchwork(RELEASED, parse_json(RELEASED.read_text()))
    assert patchwork.plain_solution((1, 6)) is None
    for shape in [(2, 3), (3, 3), (7, 12), (11, 5)]:
        assert oracles.solves(ORIENTATION, patchwork.plain_solution(shape).expanded())


def test_it_can_be_swept(tmp_path):
    rows = gridca.scale("4-colouring", "20,97", tmp_path, methods="patchwork", backends="numpy")
    assert [row["status"] for row in rows] == ["skipped", "verified"]
