"""Solve corner coordination on a grid with boundaries (Appendix A.3)."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, run_answer, verdict_answer


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mask",
        metavar="FILE",
        help="in place of an n × n grid: 0 no node, 1 a node, 2 a broken one",
    )
    parser.add_argument("--verify", metavar="FILE", help="only check these labels against the mask")
    options.running(parser, greedy=False)


def execute(arguments: Arguments) -> Answer:
    if (labels := arguments.get("verify")) is None:
        return run_answer(gridca.corners(**options.with_view(arguments)), arguments)
    where = {name: arguments[name] for name in ("backend", "device") if name in arguments}
    return verdict_answer(gridca.verify_corners(arguments.get("mask") or labels, labels, **where))
