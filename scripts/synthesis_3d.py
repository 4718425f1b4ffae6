"""Tables in three dimensions, into outputs/results/3d. Usage: SECONDS PROBLEM...

Each problem climbs a ladder of norms, k and windows, with SECONDS for each rung, until a table is found or two
rungs run out of time. The table is saved, run at n = 256 and verified. attempts.json keeps every outcome, and a
rung that it has refuted, or given as much time, is skipped.

The problem `planar:1,2,4,5` is `orientation:1,2,4,5` with every z edge pointing up, whose formulas are far smaller.
"""

import json
import sys
from pathlib import Path
from typing import Any

import gridca
from gridca.support.files.writing import write_text

OUT = Path(__file__).resolve().parents[1] / "outputs/results/3d"
N = 256
LADDER = [(1, "l1", window) for window in ("1x1x1", "2x2x2", "3x3x2-1")]
LADDER += [
    (2, "l1", "4x4x3-2"),
    (1, "linf", "3x3x3"),
    (1, "l1", "4x3x3-2"),
    (1, "l1", "4x3x2-1"),
    (1, "linf", "4x3x3"),
]
LADDER += [(1, "linf", "4x4x3")]


FLAT_LADDER = [
    (1, "l1", "2x3x3-1"),
    (1, "linf", "3x3x3"),
    (1, "l1", "2x3x4-1"),
    (1, "l1", "3x4x4-2"),
]


def planar(name: str) -> gridca.Problem:
    degrees = [int(degree) - 1 for degree in name.removeprefix("planar:").split(",")]
    edges, kind = [f"edge {way}" for way in "EWNS"], {"directed": True, "d": 3, "name": name}
    level = gridca.define_problem(edges, lambda *labels: labels.count("in") in degrees, **kind)
    return level & gridca.define_problem(["edge U"], lambda label: label == "out", **kind)


def recorded() -> dict[str, Any]:
    return (
        json.loads((OUT / "attempts.json").read_text())["problems"]
        if (OUT / "attempts.json").exists()
        else {}
    )


def climb(name: str, seconds: float) -> dict[str, Any]:
    problem, ladder = (planar(name), FLAT_LADDER) if name.startswith("planar:") else (name, LADDER)
    before = recorded().get(name, {"seconds_each": 0, "none": [], "out-of-budget": []})
    stalled = before["out-of-budget"] if before["seconds_each"] >= seconds else []
    entry = {"seconds_each": seconds, "none": before["none"], "out-of-budget": stalled, "found": []}
    for k in (1, 2):
        if (
            f"k={k} any" not in entry["none"]
            and gridca.synth(problem, d=3, k=k, time_limit=3).outcome == "none"
        ):
            entry["none"] = [
                rung for rung in entry["none"] if f"k={k} " not in rung or "linf" in rung
            ]
            entry["none"].append(f"k={k} any")
    for k, norm, window in ladder:
        rung = f"k={k} {window}" + " linf" * (norm == "linf")
        if len(stalled) >= 2:
            break
        if rung in entry["none"] + stalled or (norm == "l1" and f"k={k} any" in entry["none"]):
            continue
        found = gridca.synth(
            problem, d=3, k=k, norm=norm, window=window, time_limit=seconds, memory_limit=8
        )
        entry[found.outcome].append(rung)
        if found.algorithm is not None:
            result = gridca.run(problem, N, algorithm=found.algorithm)
            valid = (
                result.valid
                and gridca.verify(name.replace("planar:", "orientation:"), result.labels, d=3).valid
            )
            found.algorithm.save(OUT / f"{name.replace(':', '-').replace(',', '')}.json")
            return entry | {
                "tiles": found.tiles,
                "verified_n": N if valid else None,
                "rounds": result.rounds,
            }
    return entry


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    for problem in sys.argv[2:]:
        new = climb(problem, float(sys.argv[1]))
        print(
            problem,
            new["found"],
            "refuted:",
            new["none"][-2:],
            "open:",
            new["out-of-budget"],
            flush=True,
        )
        lines = [
            f" {json.dumps(name)}: {json.dumps(entry)}"
            for name, entry in (recorded() | {problem: new}).items()
        ]
        write_text(
            OUT / "attempts.json", '{"version": 1, "problems": {\n' + ",\n".join(lines) + "\n}}\n"
        )
