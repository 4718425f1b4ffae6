"""Tables in three dimensions, into outputs/results/3d. Usage: SECONDS PROBLEM...

Each problem climbs a ladder of k and windows, with SECONDS for each rung, until a table is found or two rungs
run out of time. The table is saved, run at n = 256 and verified. attempts.json keeps every outcome.
"""

import json
import sys
from pathlib import Path
from typing import Any

import gridca

OUT = Path(__file__).resolve().parents[1] / "outputs/results/3d"
N = 256
LADDER = [(1, "1x1x1"), (1, "2x2x2"), (1, "3x3x2-1"), (1, "4x3x3-2"), (2, "4x4x3-2"), (1, "4x3x2-1"), (1, "3x3x2")]
LADDER += [(2, "5x5x5-4"), (1, "3x3x3-1"), (2, "5x4x3-2"), (1, "4x4x3-2"), (2, "4x4x4-2"), (2, "6x5x5-4")]


def climb(name: str, seconds: float) -> dict[str, Any]:
    entry: dict[str, Any] = {"seconds_each": seconds, "none": [], "out-of-budget": [], "found": []}
    for k, window in LADDER:
        found = gridca.synth(name, d=3, k=k, window=window, time_limit=seconds, memory_limit=8)
        entry[found.outcome].append(f"k={k} {window}")
        if found.algorithm is not None:
            result = gridca.run(name, N, algorithm=found.algorithm)
            found.algorithm.save(OUT / f"{name.replace(':', '-').replace(',', '')}.json")
            return entry | {"tiles": found.tiles, "verified_n": N if result.valid else None, "rounds": result.rounds}
        if len(entry["out-of-budget"]) == 2:
            break
    return entry


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    for problem in sys.argv[2:]:
        new = climb(problem, float(sys.argv[1]))
        print(problem, new["found"], "refuted:", new["none"][-2:], "open:", new["out-of-budget"], flush=True)
        known = json.loads((OUT / "attempts.json").read_text())["problems"] if (OUT / "attempts.json").exists() else {}
        lines = [f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in (known | {problem: new}).items()]
        (OUT / "attempts.partial").write_text('{"version": 1, "problems": {\n' + ",\n".join(lines) + "\n}}\n")
        (OUT / "attempts.partial").replace(OUT / "attempts.json")
