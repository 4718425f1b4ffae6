"""Check a labelling, and list where it breaks the problem's rules."""

from argparse import ArgumentParser
from typing import Any

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, shape_text


def configure(parser: ArgumentParser) -> None:
    options.problem(parser)
    parser.add_argument("labels", metavar="FILE", help="a saved run (.npz), a .npy array or a CSV file")
    parser.add_argument("--limit", type=int, default=20, help="the most violations to list; 20 by default")
    options.device(parser)
    options.pictures(parser)


def execute(arguments: dict[str, Any]) -> Answer:
    verdict = gridca.verify(**options.with_view(arguments))
    count, d = verdict.violations, len(verdict.shape)
    word, axes = "valid" if verdict.valid else "INVALID", ", ".join(["…", "z", "y", "x"][-d:])
    lines = [f"{word}: {count:,} violation{'s' * (count != 1)} on {shape_text(verdict.shape)} nodes"]
    lines += [f"  [{axes}] = {list(at)}: {why}" for at, why in zip(verdict.positions, verdict.reasons, strict=True)]
    if count > len(verdict.positions):
        lines.append(f"  and {count - len(verdict.positions):,} more")
    return Answer({"valid": verdict.valid, **vars(verdict)}, lines, verdict.valid)
