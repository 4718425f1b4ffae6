import csv
import functools
import itertools
import json
import math
import random
import shutil
from dataclasses import replace

import numpy as np
import oracles
import pytest
from rigs import TESTS

import gridca
from gridca.running.experiments.survey import _next_stage
from gridca.support.files.records import checksum
from gridca.support.integers import low_bits
from gridca.theory.atlas import shared_proofs
from gridca.theory.atlas.exploring import Explorer, examine, explore
from gridca.theory.atlas.families import BINARY, COUNTING, COUNTING_MEMBERS, are_in, counts_of
from gridca.theory.atlas.findings import (
    NO_PROOF,
    FailedSearch,
    LowerBoundProof,
    PatchworkProof,
    TableProof,
    confirm,
)
from gridca.theory.atlas.implications import essential, implying, of_kind
from gridca.theory.atlas.survey_files import load_record, save_findings
from gridca.theory.upper_bounds.patchwork import Proportions

ATLAS = TESTS.parent / "outputs/results/atlas"
VERSION_1 = TESTS / "data/survey-v1.json"
VERSION_2 = TESTS / "data/survey-v2.json"

# The counting problem in which a 1 has no neighbour that holds 1, and a 0 has at least one.
MIS = 0b1111_0001


def binary_member(neighbourhoods):
    return sum(1 << (int(neighbourhood) - 1) for neighbourhood in neighbourhoods)


def counting_rows():
    with open(ATLAS / "counting.csv") as file:
        return list(csv.DictReader(file))


def stored_findings(path):
    return json.loads(path.read_text())["findings"]


def written_afresh(findings):
    """The JSON that the fields give. A copy has forgotten what it was read from."""
    return [replace(finding).to_json() for finding in findings]


def test_members_are_the_problems_that_their_names_say():
    as_binary = binary_member([1, *range(2, 31, 2)])
    assert COUNTING.problem(MIS).digest == BINARY.problem(as_binary).digest
    assert counts_of(MIS) == ("0", "1234")
    assert len(set(COUNTING_MEMBERS)) == 225
    problem = BINARY.problem(0x2345ABCD)
    assert gridca.load_problem(problem.name).digest == problem.digest


def test_the_images_of_a_member_are_solved_by_the_images_of_its_solutions():
    labels = gridca.run("mis", 5, backend="numpy").labels
    steps = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)]

    def member_of(array):
        neighbourhoods = sum(oracles.at(array, step) << bit for bit, step in enumerate(steps))
        return binary_member(np.unique(neighbourhoods))

    symmetries = itertools.product((labels, labels.T), range(4), (0, 1))
    moved = {member_of(np.rot90(mirrored, turns) ^ swap) for mirrored, turns, swap in symmetries}
    assert set(BINARY.images([member_of(labels)])[0].tolist()) == moved


@pytest.mark.parametrize("upwards", [False, True])
def test_closures_count_exactly(upwards):
    seeds = random.Random(0).sample(range(256), 3)
    images = COUNTING.images(seeds).ravel().tolist()

    def is_in_closure(member):
        if upwards:
            return any(image & ~member == 0 for image in images)
        return any(member & ~image == 0 for image in images)

    expected = [is_in_closure(member) for member in range(256)]
    closure = COUNTING.closure(seeds, upwards)
    assert np.unpackbits(closure.view(np.uint8), bitorder="little").tolist() == expected
    assert are_in(np.arange(256), closure).tolist() == expected


@pytest.mark.slow
def test_the_recorded_findings_hold():
    for family in (COUNTING, BINARY):
        findings = load_record(ATLAS / f"{family.name}.json", family).findings
        for kind in (TableProof, PatchworkProof, LowerBoundProof):
            for proof in random.Random(0).sample(of_kind(findings, kind), 2):
                assert confirm(family, proof)

    # Minimal local problems lie at the boundary, where an unsound lower bound would show first.
    local = [finding.member for finding in findings if not isinstance(finding, LowerBoundProof)]
    for member in random.Random(0).sample(local, 10):
        assert shared_proofs.prove(BINARY, member, "stars 2x2", 500) is None

    results = [path for path in ATLAS.parent.rglob("*.*") if path.suffix != ".html"]
    assert sum(path.stat().st_size for path in results) <= 5_000_000


@pytest.mark.parametrize("family", [COUNTING, BINARY], ids=lambda family: family.name)
def test_a_record_is_written_back_byte_for_byte(family, tmp_path):
    original = ATLAS / f"{family.name}.json"
    findings, edited = load_record(original, family)
    assert not edited
    save_findings(tmp_path / "copy.json", family, [replace(finding) for finding in findings])
    assert (tmp_path / "copy.json").read_bytes() == original.read_bytes()


def test_a_finding_keeps_its_unknown_keys_and_their_order(tmp_path):
    entry = {"note": "mine", "growth": 0, "block": "stars 2x2", "member": 1, "kind": "hard"}
    header = {"format": "gridca-survey", "version": 3, "family": "counting"}
    path = tmp_path / "counting.json"
    path.write_text(json.dumps({**header, "checksums": [checksum(entry)], "findings": [entry]}))
    findings, edited = load_record(path, COUNTING)
    assert findings == [LowerBoundProof(1, "stars 2x2")]
    assert not edited
    save_findings(path, COUNTING, findings)
    assert json.dumps(stored_findings(path)) == json.dumps([entry])


def test_a_local_problem_of_the_map_runs():
    row = next(row for row in counting_rows() if (row["at_1"], row["at_0"]) == ("012", "234"))
    assert row["class"] == "log-star"
    labels = gridca.run(row["problem"], 20, backend="numpy").labels
    assert oracles.solves(row["problem"], labels)


def test_findings_are_shrunk_and_grown():
    explorer = Explorer(BINARY, [], seed=0)
    everything = low_bits(30)
    table = explorer.table(everything, effort=0)
    patchwork = explorer.small_patchwork(everything, Proportions(3, 4, 2))
    lower_bound = explorer.lower_bound(1, growth=0)
    assert table.member.bit_count() < 20
    assert patchwork.member.bit_count() < 20
    assert lower_bound.member.bit_count() > 20
    assert all(confirm(BINARY, proof) for proof in (table, patchwork, lower_bound))
    assert not any(confirm(BINARY, replace(proof, member=1)) for proof in (table, patchwork))


def test_exploring_finds_only_what_is_new(monkeypatch):
    monkeypatch.setattr("gridca.theory.atlas.exploring._DRAWN_MEMBERS", 100)
    known = of_kind(load_record(VERSION_1, COUNTING).findings, TableProof)
    found = list(itertools.islice(explore(COUNTING, known, 0, math.inf), 3))
    assert len(found) == 3
    for proof in found:
        assert confirm(COUNTING, proof)
        assert implying(COUNTING, known, proof.member, [TableProof]) is None


def test_a_patchwork_does_not_replace_a_table():
    small_patchwork = PatchworkProof(113, Proportions(2, 3, 2))
    large_patchwork = replace(small_patchwork, member=115)
    small_table = TableProof(113, k=1, window=(2, 2), labels="00")
    large_table = replace(small_table, member=115)
    patchworks = [small_patchwork, large_patchwork]
    assert essential(COUNTING, [*patchworks, large_table]) == [large_table, small_patchwork]
    assert essential(COUNTING, [*patchworks, small_table, large_table]) == [small_table]


def test_a_long_problem_goes_on_with_its_next_attempt(monkeypatch, tmp_path):
    tried = []
    attempts = [functools.partial(tried.append, number) for number in range(5)]
    monkeypatch.setattr(Explorer, "attempts", lambda *_: attempts)
    path = tmp_path / "counting.json"

    before = [FailedSearch(43, NO_PROOF, effort=2)]
    cut_short = list(itertools.islice(examine(COUNTING, before, NO_PROOF, 3, [43]), 2))
    save_findings(path, COUNTING, essential(COUNTING, before + cut_short))
    assert stored_findings(path) == [{"kind": "unproved", "member": 43, "effort": 3, "attempts": 2}]
    kept = load_record(path, COUNTING).findings
    assert kept == [FailedSearch(43, NO_PROOF, effort=3, attempts=2)]

    rest = list(examine(COUNTING, kept, NO_PROOF, 3, [43]))
    assert tried == list(range(5))
    assert essential(COUNTING, rest + kept) == [FailedSearch(43, NO_PROOF, effort=3)]


def test_a_version_2_survey_opens_whole_and_its_unknowns_meet_the_new_steps():
    findings = load_record(VERSION_2, COUNTING).findings
    assert written_afresh(findings) == stored_findings(VERSION_2)
    stage = _next_stage(findings)
    assert sorted(stage.members) == [43, 83, 85, 91]
    first = next(examine(COUNTING, findings, stage.lacking, stage.effort, [85]))
    assert isinstance(first, LowerBoundProof)


def test_the_tables_name_the_kind_of_evidence():
    assert {(row["class"], row["kind"]) for row in counting_rows()} == {
        ("log-star", "table"),
        ("log-star", "patchwork"),
        ("global", "lower-bound"),
        ("unsolvable", "lower-bound"),
        ("unknown", "none"),
    }


def test_a_version_1_survey_opens_whole():
    findings = load_record(VERSION_1, COUNTING).findings
    assert written_afresh(findings) == stored_findings(VERSION_1)
    assert len(essential(COUNTING, findings)) == len(findings) == 63
    assert all(confirm(COUNTING, proof) for proof in of_kind(findings, LowerBoundProof))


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
    empty_record = {"format": "gridca-survey", "version": 2, "family": "counting", "findings": []}
    text = json.dumps(empty_record | change)
    path = tmp_path / "counting.json"
    path.write_text(text)
    assert cause in cli("survey counting --out .").err
    assert path.read_text() == text


@pytest.mark.slow
def test_a_survey_resumes_and_a_recheck_catches_a_false_finding(cli, tmp_path, monkeypatch):
    members = [MIS, 0b1000_0001, 0b1111_0011, 0b0001_0001]
    monkeypatch.setattr("gridca.running.experiments.survey.COUNTING_MEMBERS", members)
    monkeypatch.setattr("gridca.running.experiments.survey._STAGES", [("unproved", 0), ("open", 0)])
    first = cli("survey counting --out a --workers 2 --json").json
    assert first["counts"] == {"log-star": 2, "global": 2}
    assert first["with_table"] == 2
    assert cli("survey counting --out a --json").json == first
    assert cli("survey counting --out a --recheck --workers 1").status == 0

    path = tmp_path / "a/counting.json"
    data = json.loads(path.read_text())
    lower_bound = next(finding for finding in data["findings"] if finding["kind"] == "hard")
    lower_bound["member"] = MIS
    shutil.rmtree(path.parent)
    path.parent.mkdir()
    path.write_text(json.dumps(data))
    assert cli("survey counting --out a --recheck --workers 1").status == 1
