import csv
import functools
import itertools
import json
import math
import random
import shutil

import numpy as np
import oracles
import pytest
from rigs import TESTS

import gridca
from gridca.running.experiments.survey import _next_stage
from gridca.theory.atlas import ledger, shared_proofs as lower_bounds
from gridca.theory.atlas.exploring import Explorer, examine, explore
from gridca.theory.atlas.families import BINARY, COUNTING, COUNTING_MEMBERS, counts_of
from gridca.theory.atlas.findings import confirm
from gridca.theory.upper_bounds.patchwork import Cut

ATLAS = TESTS.parent / "outputs/results/atlas"


def test_members_are_the_problems_that_their_names_say():
    assert (
        COUNTING.problem(0b1111_0001).digest
        == BINARY.problem(sum(1 << n - 1 for n in (1, *range(2, 31, 2)))).digest
    )
    assert counts_of(0b1111_0001) == ("0", "1234") and len(set(COUNTING_MEMBERS)) == 225
    problem = BINARY.problem(0x2345ABCD)
    assert gridca.load_problem(problem.name).digest == problem.digest


def test_the_images_of_a_member_are_solved_by_the_images_of_its_solutions():
    labels = gridca.run("mis", 5, backend="numpy").labels
    steps = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)]

    def member_of(array):
        return sum(
            1 << int(n) - 1
            for n in np.unique(
                sum(oracles.at(array, step) << bit for bit, step in enumerate(steps))
            )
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
    expected = [
        any((seed & ~member if upwards else member & ~seed) == 0 for seed in images)
        for member in range(256)
    ]
    assert (
        np.unpackbits(COUNTING.closure(seeds, upwards).view(np.uint8), bitorder="little").tolist()
        == expected
    )


@pytest.mark.slow
def test_the_recorded_findings_hold():
    for family in (COUNTING, BINARY):
        findings = ledger.load_record(ATLAS / f"{family.name}.json", family)[0]
        for kind in ("local", "patchwork", "hard"):
            chosen = [finding for finding in findings if finding["kind"] == kind]
            assert all(confirm(family, finding) for finding in random.Random(0).sample(chosen, 2))
    # Minimal local problems lie at the boundary, where an unsound lower bound would show first.
    local = [f["member"] for f in findings if f["kind"] != "hard"]
    assert not any(
        lower_bounds.prove(BINARY, member, "stars 2x2", 500)
        for member in random.Random(0).sample(local, 10)
    )
    assert (
        sum(path.stat().st_size for path in ATLAS.parent.rglob("*.*") if path.suffix != ".html")
        <= 5_000_000
    )


def test_a_local_problem_of_the_map_runs():
    with open(ATLAS / "counting.csv") as file:
        row = next(
            row for row in csv.DictReader(file) if (row["at_1"], row["at_0"]) == ("012", "234")
        )
    assert row["class"] == "log-star" and oracles.solves(
        row["problem"], gridca.run(row["problem"], 20, backend="numpy").labels
    )


def test_findings_are_shrunk_and_grown():
    explorer, everything = Explorer(BINARY, [], 0), (1 << 30) - 1
    table, patchwork = (
        explorer.table(everything, 0),
        explorer.small_patchwork(everything, Cut(3, 4, 2)),
    )
    hard = explorer.lower_bound(1, 0)
    assert (
        max(table["member"].bit_count(), patchwork["member"].bit_count())
        < 20
        < hard["member"].bit_count()
    )
    assert all(confirm(BINARY, finding) for finding in (table, patchwork, hard))
    assert not any(confirm(BINARY, finding | {"member": 1}) for finding in (table, patchwork))


def test_exploring_finds_only_what_is_new(monkeypatch):
    monkeypatch.setattr("gridca.theory.atlas.exploring._POOL", 100)
    known = [
        f
        for f in ledger.load_record(TESTS / "data/survey-v1.json", COUNTING)[0]
        if f["kind"] == "local"
    ]
    found = list(itertools.islice(explore(COUNTING, known, 0, math.inf), 3))
    assert len(found) == 3 and all(confirm(COUNTING, finding) for finding in found)
    assert all(
        ledger.implying(COUNTING, known, finding["member"], ["local"]) is None for finding in found
    )


def test_a_patchwork_does_not_replace_a_table():
    findings = [
        {"kind": kind, "member": member} for kind in ("patchwork", "local") for member in (113, 115)
    ]
    assert ledger.essential(COUNTING, [findings[0], findings[1], findings[3]]) == [
        findings[3],
        findings[0],
    ]
    assert ledger.essential(COUNTING, findings) == [findings[2]]


def test_a_long_problem_goes_on_with_its_next_attempt(monkeypatch, tmp_path):
    tried = []
    monkeypatch.setattr(
        Explorer, "attempts", lambda *_: [functools.partial(tried.append, i) for i in range(5)]
    )
    before = [{"kind": "unproved", "member": 43, "effort": 2}]
    cut_short = before + list(itertools.islice(examine(COUNTING, before, "unproved", 3, [43]), 2))
    ledger.save_findings(
        tmp_path / "counting.json", COUNTING, ledger.essential(COUNTING, cut_short)
    )
    kept = ledger.load_record(tmp_path / "counting.json", COUNTING)[0]
    assert kept == [{"kind": "unproved", "member": 43, "effort": 3, "attempts": 2}]
    rest = list(examine(COUNTING, kept, "unproved", 3, [43]))
    assert tried == list(range(5)) and ledger.essential(COUNTING, rest + kept) == [
        before[0] | {"effort": 3}
    ]


def test_a_version_2_survey_opens_whole_and_its_unknowns_meet_the_new_steps():
    findings = ledger.load_record(TESTS / "data/survey-v2.json", COUNTING)[0]
    assert findings == json.loads((TESTS / "data/survey-v2.json").read_text())["findings"]
    lacking, effort, members = _next_stage(findings)
    assert sorted(members) == [43, 83, 85, 91]
    assert next(examine(COUNTING, findings, lacking, effort, [85]))["kind"] == "hard"


def test_the_tables_name_the_kind_of_evidence():
    with open(ATLAS / "counting.csv") as file:
        kinds = {(row["class"], row["kind"]) for row in csv.DictReader(file)}
    assert kinds == {
        *(("log-star", kind) for kind in ("table", "patchwork")),
        *((name, "lower-bound") for name in ("global", "unsolvable")),
        ("unknown", "none"),
    }


def test_a_version_1_survey_opens_whole(tmp_path):
    findings = ledger.load_record(TESTS / "data/survey-v1.json", COUNTING)[0]
    assert findings == json.loads((TESTS / "data/survey-v1.json").read_text())["findings"]
    assert len(ledger.essential(COUNTING, findings)) == len(findings) == 63
    assert all(confirm(COUNTING, finding) for finding in findings if finding["kind"] == "hard")


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"version": 4}, "version 4"),
        ({"family": "binary"}, "for binary"),
        ({"findings": [{"kind": "hard", "member": 256, "block": "stars 2x2"}]}, "damaged"),
        ({"findings": [{"kind": "hard", "member": 1.0, "block": "stars 2x2"}]}, "damaged"),
        ({"findings": [{"kind": "patchwork", "member": 1}]}, "damaged"),
        ({"findings": [{"kind": "guess", "member": 1}]}, "damaged"),
    ],
)
def test_a_foreign_record_is_refused_and_kept(cli, tmp_path, change, cause):
    text = json.dumps(
        {"format": "gridca-survey", "version": 2, "family": "counting", "findings": []} | change
    )
    (tmp_path / "counting.json").write_text(text)
    assert (
        cause in cli("survey counting --out .").err
        and (tmp_path / "counting.json").read_text() == text
    )


@pytest.mark.slow
def test_a_survey_resumes_and_a_recheck_catches_a_false_finding(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "gridca.running.experiments.survey.COUNTING_MEMBERS",
        [0b1111_0001, 0b1000_0001, 0b1111_0011, 0b0001_0001],
    )
    monkeypatch.setattr("gridca.running.experiments.survey._STAGES", [("unproved", 0), ("open", 0)])
    first = cli("survey counting --out a --workers 2 --json").json
    assert first["counts"] == {"log-star": 2, "global": 2} and first["with_table"] == 2
    assert cli("survey counting --out a --json").json == first
    assert cli("survey counting --out a --recheck --workers 1").status == 0
    data = json.loads((tmp_path / "a/counting.json").read_text())
    next(finding for finding in data["findings"] if finding["kind"] == "hard")["member"] = (
        0b1111_0001
    )
    shutil.rmtree("a")
    (tmp_path / "a").mkdir()
    (tmp_path / "a/counting.json").write_text(json.dumps(data))
    assert cli("survey counting --out a --recheck --workers 1").status == 1
