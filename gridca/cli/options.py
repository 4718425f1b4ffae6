"""Options that several commands share. An option's name is that of the function's argument."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

import gridca
from gridca.cli.printing import Arguments

_VIEW = ("region", "scale", "fps", "every", "anchors", "show_ids", "bare", "consecutive")
_GREEDY_STEPS = "steps before Linial's reduction; 0 is the textbook algorithm"


def dimension(parser: ArgumentParser) -> None:
    parser.add_argument("-d", type=int, help="the dimension; 2 unless given or implied")


def problem(parser: ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a name such as 4-colouring, or a problem file"
    )
    dimension(parser)


def power(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-k", type=int, required=True, help="anchors are independent and maximal in the k-th power"
    )
    parser.add_argument("--norm", help="l1 (the default) or linf")
    dimension(parser)


def device(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("device").add_argument
    add("--backend", help="auto (the default), cupy, opencl or numpy")
    add("--device", help="a device from `gridca devices`, such as opencl:0")


def budget(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("budget").add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="a search stops after 60 s by default")
    add("--memory-limit", type=float, metavar="GB", help="80%% of the free memory by default")


def effort(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--effort",
        type=float,
        metavar="FACTOR",
        help="allow a file so many times the usual few seconds and 300 MB",
    )


def synthesis(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("synthesis").add_argument
    add("-k", type=int, help="the power; searched for if left out")
    add("--window", metavar="RxC", help="rows by columns; searched for if left out")
    add("--norm", help="l1 (the default) or linf")
    budget(parser)


def algorithm(parser: ArgumentParser) -> None:
    """The options of `run` and `scale` that choose an algorithm, apart from the method."""
    parser.add_argument(
        "--algorithm",
        metavar="FILE",
        help="your own, as FILE.py:FUNCTION, or a table or patchwork from `synth`, `classify` or `run`",
    )
    parser.add_argument("--greedy-steps", type=int, metavar="G", help=_GREEDY_STEPS)
    synthesis(parser)
    add = parser.add_argument_group("constructions").add_argument
    add("--ell", type=int, help="ℓ for 4-colouring; 64 in 2-D and 112 in 3-D by default")
    add(
        "--spacing",
        type=int,
        help="for edge colouring, with -k: the distance of the ruling sets on rows; for a patchwork: the least wall",
    )
    add("--step-limit", type=int, help="for turing:MACHINE, the steps to simulate; 500 by default")


def pictures(parser: ArgumentParser) -> Any:
    add = parser.add_argument_group("pictures").add_argument
    add("--image", metavar="FILE", help="write a picture: .png, .svg or .pdf")
    add("--region", help="all, a size such as 64x96, or ranges such as 0:64,32:128")
    add("--scale", type=int, help="pixels for each node")
    add("--anchors", action=BooleanOptionalAction, help="mark the anchors")
    add(
        "--show-ids",
        action="store_true",
        help="print what each node compares: its ID, or its scrambled ID's rank",
    )
    add("--bare", action="store_true", help="leave out the title and legend")
    return add


def animations(parser: ArgumentParser) -> None:
    add = pictures(parser)
    add(
        "--animate",
        metavar="FILE",
        help="write one frame for each round: .gif, .webp, .mp4, .html or numbered .png",
    )
    add("--fps", type=float, help="frames a second; 4 by default")
    add("--every", type=int, metavar="M", help="keep every M-th round")
    add("--consecutive", action="store_true", help="number .png files 0, 1, 2, … and not by round")


def running(parser: ArgumentParser, greedy: bool = True) -> None:
    add = parser.add_argument_group("the run").add_argument
    add("-n", help="the side, or ROWSxCOLUMNS; 256 by default in 2-D")
    add(
        "--ids",
        metavar="KIND|FILE",
        help="random (the default), row-major, snake, adversarial, or an array's file",
    )
    add("--seed", type=int, help="the seed of random IDs and of ops.random; 0 by default")
    add(
        "--id-bits",
        type=int,
        metavar="32|64",
        help="the width of IDs; the narrowest that fits by default",
    )
    if greedy:
        add("--greedy-steps", type=int, metavar="G", help=_GREEDY_STEPS)
    add(
        "--no-scramble",
        dest="scramble",
        action="store_false",
        help="let S_k compare the IDs as they are",
    )
    add("--stepwise", action="store_true", help="launch one radius-1 kernel for each round")
    add(
        "--audit",
        action="store_true",
        help="test that the rounds are honest, on shifted and changed IDs",
    )
    add("--out", metavar="FILE.npz", help="save the arrays and the settings")
    device(parser)
    animations(parser)


def with_view(arguments: Arguments) -> Arguments:
    """The arguments, with those for pictures gathered into `view`."""
    view = gridca.View(**{name: value for name, value in arguments.items() if name in _VIEW})
    return {name: value for name, value in arguments.items() if name not in _VIEW} | {"view": view}
