"""Search for tables in three dimensions, and record the results in outputs/results/3d.

Usage: synthesis_3d.py SECONDS PROBLEM...

A *rung* is a choice of k, norm and window, and a *ladder* is a list of rungs. Each problem climbs
its ladder, with SECONDS for each rung, until a table is found or two rungs run out of time. The
table is run at n = 256, verified and saved. The file attempts.json keeps every outcome. A rung is
skipped if the file says that it was refuted, or that it has had as much time before.

The problem `planar:1,2,4,5` is `orientation:1,2,4,5` with every z edge pointing up. Its formulas
are far smaller.
"""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import gridca
from gridca.support.files.writing import write_text

OUT = Path(__file__).resolve().parents[1] / "outputs/results/3d"
ATTEMPTS_FILE = OUT / "attempts.json"
N = 256
MOST_STALLED_RUNGS = 2
LATTICE_SECONDS = 3  # for the attempt to refute all the windows of one k
MEMORY_GIGABYTES = 8


class Rung(NamedTuple):
    k: int
    norm: str
    window: str

    @property
    def name(self) -> str:
        """The rung as attempts.json lists it."""
        name = f"k={self.k} {self.window}"
        return f"{name} linf" if self.norm == "linf" else name


LADDER = [
    Rung(1, "l1", "1x1x1"),
    Rung(1, "l1", "2x2x2"),
    Rung(1, "l1", "3x3x2-1"),
    Rung(2, "l1", "4x4x3-2"),
    Rung(1, "linf", "3x3x3"),
    Rung(1, "l1", "4x3x3-2"),
    Rung(1, "l1", "4x3x2-1"),
    Rung(1, "linf", "4x3x3"),
    Rung(1, "linf", "4x4x3"),
]
PLANAR_LADDER = [
    Rung(1, "l1", "2x3x3-1"),
    Rung(1, "linf", "3x3x3"),
    Rung(1, "l1", "2x3x4-1"),
    Rung(1, "l1", "3x4x4-2"),
]


def every_window(k: int) -> Rung:
    """The rung that stands for all the windows of one k in the L1 norm."""
    return Rung(k, "l1", "any")


@dataclass
class Record:
    """What is known about one problem. The lists hold the names of rungs."""

    seconds_each: float
    refuted: list[str] = field(default_factory=list)
    stalled: list[str] = field(default_factory=list)
    found: list[str] = field(default_factory=list)
    table_facts: dict[str, int | None] = field(default_factory=dict)

    def rules_out(self, rung: Rung) -> bool:
        """Whether there is no point in trying the rung."""
        if rung.name in self.refuted or rung.name in self.stalled:
            return True
        return rung.norm == "l1" and every_window(rung.k).name in self.refuted

    def as_json(self) -> dict[str, object]:
        return {
            "seconds_each": self.seconds_each,
            "none": self.refuted,
            "out-of-budget": self.stalled,
            "found": self.found,
            **self.table_facts,
        }


def read_attempts() -> dict[str, Any]:
    """The JSON of each problem's record, by the problem's name."""
    if not ATTEMPTS_FILE.exists():
        return {}
    return json.loads(ATTEMPTS_FILE.read_text())["problems"]


def save_record(name: str, record: Record) -> None:
    """Put the record into attempts.json, which has one line for each problem."""
    entries = read_attempts()
    entries[name] = record.as_json()
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
    write_text(ATTEMPTS_FILE, '{"version": 1, "problems": {\n' + lines + "\n}}\n")


def resumed_record(name: str, seconds: float) -> Record:
    """A new record, with those outcomes of earlier runs that still stand."""
    record = Record(seconds)
    earlier = read_attempts().get(name)
    if earlier is not None:
        record.refuted = earlier["none"]
        if earlier["seconds_each"] >= seconds:
            record.stalled = earlier["out-of-budget"]
    return record


def planar_problem(name: str) -> gridca.Problem:
    """The orientation problem in which every z edge points up."""
    # The edge from below gives each node one incoming edge, and the plane must give the rest.
    degrees_in_plane = [int(degree) - 1 for degree in name.removeprefix("planar:").split(",")]
    options = {"directed": True, "d": 3, "name": name}
    in_plane = gridca.define_problem(
        ["edge E", "edge W", "edge N", "edge S"],
        lambda *labels: labels.count("in") in degrees_in_plane,
        **options,
    )
    points_up = gridca.define_problem(["edge U"], lambda label: label == "out", **options)
    return in_plane & points_up


def refute_by_lattices(problem: gridca.Problem | str, record: Record) -> None:
    """Record each small k for which no window at all has a table in the L1 norm."""
    for k in (1, 2):
        if every_window(k).name in record.refuted:
            continue
        if gridca.synth(problem, d=3, k=k, time_limit=LATTICE_SECONDS).outcome == "none":
            # One entry replaces those of the single windows.
            record.refuted = [
                name for name in record.refuted if not name.startswith(f"k={k} ") or "linf" in name
            ]
            record.refuted.append(every_window(k).name)


def run_and_save(
    name: str, problem: gridca.Problem | str, table: gridca.Algorithm
) -> dict[str, int | None]:
    """The facts about a table for its record, after it has been run, verified and saved."""
    result = gridca.run(problem, N, algorithm=table)
    # A planar problem's labels are also checked against the orientation problem that it stands for.
    catalogue_name = name.replace("planar:", "orientation:")
    valid = result.valid and gridca.verify(catalogue_name, result.labels, d=3).valid
    file_stem = name.replace(":", "-").replace(",", "")
    table.save(OUT / f"{file_stem}.json")
    return {"tiles": len(table.labels), "verified_n": N if valid else None, "rounds": result.rounds}


def climb(name: str, seconds: float) -> Record:
    """The record of a problem, once it has climbed its ladder as far as it can."""
    is_planar = name.startswith("planar:")
    problem = planar_problem(name) if is_planar else name
    ladder = PLANAR_LADDER if is_planar else LADDER
    record = resumed_record(name, seconds)
    refute_by_lattices(problem, record)
    for rung in ladder:
        if len(record.stalled) >= MOST_STALLED_RUNGS:
            break
        if record.rules_out(rung):
            continue
        synthesis = gridca.synth(
            problem,
            d=3,
            k=rung.k,
            norm=rung.norm,
            window=rung.window,
            time_limit=seconds,
            memory_limit=MEMORY_GIGABYTES,
        )
        if synthesis.algorithm is not None:
            record.found.append(rung.name)
            record.table_facts = run_and_save(name, problem, synthesis.algorithm)
            break
        if synthesis.outcome == "none":
            record.refuted.append(rung.name)
        else:
            record.stalled.append(rung.name)
    return record


def main() -> None:
    OUT.mkdir(exist_ok=True)
    for name in sys.argv[2:]:
        record = climb(name, seconds=float(sys.argv[1]))
        last_refuted = record.refuted[-2:]
        print(f"{name} {record.found} refuted: {last_refuted} open: {record.stalled}", flush=True)
        save_record(name, record)


if __name__ == "__main__":
    main()
