import csv
import json
import random
import shutil

import numpy as np
import oracles
import pytest
from rigs import TESTS

import gridca
from gridca.atlas import ledger
from gridca.atlas.exploring import Explorer, block_of
from gridca.atlas.families import BINARY, COUNTING, COUNTING_MEMBERS, counts_of
from gridca.theory.cases import by_cases

ATLAS = TESTS.parent / "outputs/results/atlas"


def test_members_are_the_problems_that_their_names_say():
    assert COUNTING.problem(0b1111_0001).digest == BINARY.problem(sum(1 << n - 1 for n in (1, *range(2, 31, 2)))).digest
    assert counts_of(0b1111_0001) == ("0", "1234") and len(set(COUNTING_MEMBERS)) == 225
    problem = BINARY.problem(0x2345ABCD)
    assert gridca.load_problem(problem.name).digest == problem.digest


def test_the_images_of_a_member_are_solved_by_the_images_of_its_solutions():
    labels = gridca.run("mis", 5, backend="numpy").labels
    steps = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)]

    def member_of(array):
        return sum(
            1 << int(n) - 1 for n in np.unique(sum(oracles.at(array, step) << bit for bit, step in enumerate(steps)))
        )

    moved = {
        member_of(np.rot90(mirrored, turns) ^ swap)
        for mirrored in (labels, labels.T)
        for turns in range(4)
        for swap in (0, 1)
    }
    assert set(BINARY.images([member_of(labels)])[0].tolist()) == moved


@pytest.mark.parametrize("upwards", [False, True])
def test_closures_count_exactly(upwards):
    seeds = random.Random(0).sample(range(256), 3)
    images = COUNTING.images(seeds).ravel().tolist()
    expected = [any((seed & ~member if upwards else member & ~seed) == 0 for seed in images) for member in range(256)]
    assert np.unpackbits(COUNTING.closure(seeds, upwards).view(np.uint8), bitorder="little").tolist() == expected


def test_the_recorded_findings_hold():
    for family in (COUNTING, BINARY):
        findings = ledger.load_findings(ATLAS / f"{family.name}.json", family)
        for kind in ("local", "hard"):
            chosen = [finding for finding in findings if finding["kind"] == kind]
            assert all(ledger.confirm(family, finding) for finding in random.Random(0).sample(chosen, 3))
    assert not any(
        by_cases(block_of(BINARY, f["member"], "stars 2x2"), 400)
        for f in [f for f in findings if f["kind"] == "local"][:12]
    )
    assert sum(path.stat().st_size for path in ATLAS.parent.rglob("*") if path.is_file()) <= 2_000_000


def test_a_local_problem_of_the_map_runs():
    with open(ATLAS / "counting.csv") as file:
        row = next(row for row in csv.DictReader(file) if (row["at_1"], row["at_0"]) == ("012", "234"))
    assert row["class"] == "log-star" and oracles.solves(
        row["problem"], gridca.run(row["problem"], 20, backend="numpy").labels
    )


def test_findings_are_shrunk_and_grown():
    explorer = Explorer(BINARY, [], 0, 0)
    local, hard = explorer.examine((1 << 30) - 1), explorer.examine(1)
    assert local["kind"] == "local" and local["member"].bit_count() < 22 and ledger.confirm(BINARY, local)
    assert hard["kind"] == "hard" and hard["member"].bit_count() > 16 and ledger.confirm(BINARY, hard)


def test_a_survey_resumes_and_a_recheck_catches_a_false_finding(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("gridca.api.surveying.COUNTING_MEMBERS", [0b1111_0001, 0b1000_0001, 0b1111_0011, 0b0001_0001])
    first = cli("survey counting --out a --workers 2 --json").json
    assert first["counts"] == {"log-star": 2, "global": 2}
    assert cli("survey counting --out a --json").json == first
    assert cli("survey counting --out a --recheck --workers 1").status == 0
    data = json.loads((tmp_path / "a/counting.json").read_text())
    next(finding for finding in data["findings"] if finding["kind"] == "hard")["member"] = 0b1111_0001
    shutil.rmtree("a")
    (tmp_path / "a").mkdir()
    (tmp_path / "a/counting.json").write_text(json.dumps(data))
    assert cli("survey counting --out a --recheck --workers 1").status == 1
