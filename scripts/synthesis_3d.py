"""Search for tables in three dimensions, into outputs/results/3d. Usage: SECONDS PROBLEM...

A table that is found is saved, run at n = 256 and verified. attempts.json keeps every k and window that was tried.
"""

import json
import sys
from pathlib import Path

import gridca

OUT = Path(__file__).resolve().parents[1] / "outputs/results/3d"
N = 256


def record(name: str, seconds: float) -> dict[str, object]:
    found = gridca.synth(name, d=3, time_limit=seconds, memory_limit=8)
    entry: dict[str, object] = {"outcome": found.outcome, "time_limit": seconds}
    for outcome in ("none", "undecided", "found"):
        entry[outcome] = [f"k={a.k} {'x'.join(map(str, a.window))}" for a in found.attempts if a.outcome == outcome]
    if found.algorithm is not None:
        result = gridca.run(name, N, algorithm=found.algorithm)
        entry |= {"tiles": found.tiles, "verified_n": N if result.valid else None, "rounds": result.rounds}
        if len(found.algorithm.labels) <= 5000:  # a larger one is found again from its k and window
            found.algorithm.save(OUT / f"{name.replace(':', '-').replace(',', '')}.json")
    return entry


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    for problem in sys.argv[2:]:
        new = record(problem, float(sys.argv[1]))
        print(problem, new["outcome"], new["found"] or new["none"][-1:], flush=True)
        known = json.loads((OUT / "attempts.json").read_text())["problems"] if (OUT / "attempts.json").exists() else {}
        lines = [f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in (known | {problem: new}).items()]
        (OUT / "attempts.partial").write_text('{"version": 1, "problems": {\n' + ",\n".join(lines) + "\n}}\n")
        (OUT / "attempts.partial").replace(OUT / "attempts.json")
