"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

_TORUS, _TABLE, _DEVICE, _PICTURE = "Torus and IDs", "Synthesis", "Device", "Pictures"

ProblemName = Annotated[str, Argument(metavar="PROBLEM", help="A name such as 4-colouring, or a problem file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Dimension = Annotated[int | None, Option("-d", "--dimension", help="The dimension; 2 unless given or implied.")]

Size = Annotated[
    str | None, Option("-n", help="The side, or ROWSxCOLUMNS. 256 by default in 2-D.", rich_help_panel=_TORUS)
]
IdKind = Annotated[
    str,
    Option("--ids", help="random, row-major, snake, adversarial, or a .npy or CSV file.", rich_help_panel=_TORUS),
]
Seed = Annotated[int, Option("--seed", help="The seed of random IDs.", rich_help_panel=_TORUS)]
IdBits = Annotated[
    int | None,
    Option("--id-bits", help="32 or 64; the narrowest that fits by default.", rich_help_panel=_TORUS),
]
GreedySteps = Annotated[
    int | None,
    Option("--greedy-steps", help="Greedy steps before Linial's reduction; 0 is the textbook algorithm."),
]
Stepwise = Annotated[bool, Option("--stepwise", help="Launch one radius-1 kernel for each round.")]
RunOut = Annotated[str | None, Option("--out", metavar="FILE.npz", help="Save the arrays and settings.")]

BackendName = Annotated[str, Option("--backend", help="auto, cupy, opencl or numpy.", rich_help_panel=_DEVICE)]
DeviceName = Annotated[
    str | None,
    Option("--device", help="A device from `gridca devices`, such as opencl:0.", rich_help_panel=_DEVICE),
]

K = Annotated[int, Option("-k", help="Anchors form a maximal independent set of the k-th power.")]
Norm = Annotated[str, Option("--norm", help="l1 or linf.")]
TableK = Annotated[int | None, Option("-k", help="The power; searched for if left out.", rich_help_panel=_TABLE)]
TableWindow = Annotated[
    str | None,
    Option("--window", metavar="RxC", help="The window; searched for if left out.", rich_help_panel=_TABLE),
]
TableNorm = Annotated[str | None, Option("--norm", help="l1 (the default) or linf.", rich_help_panel=_TABLE)]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="SECONDS",
        help="A search stops after 60 s by default.",
        rich_help_panel=_TABLE,
    ),
]
MemoryLimit = Annotated[
    float | None,
    Option("--memory-limit", metavar="GB", help="80% of the free memory by default.", rich_help_panel=_TABLE),
]

Image = Annotated[
    str | None,
    Option("--image", metavar="FILE", help="Write a picture: .png, .svg or .pdf.", rich_help_panel=_PICTURE),
]
Region = Annotated[
    str | None,
    Option("--region", help="all, a size such as 64x96, or ranges such as 0:64,32:128.", rich_help_panel=_PICTURE),
]
Scale = Annotated[int | None, Option("--scale", help="Pixels for each node.", rich_help_panel=_PICTURE)]
ShowAnchors = Annotated[
    bool | None, Option("--anchors/--no-anchors", help="Mark the anchors.", rich_help_panel=_PICTURE)
]
ShowIds = Annotated[bool, Option("--show-ids", help="Print each node's ID.", rich_help_panel=_PICTURE)]
Bare = Annotated[bool, Option("--bare", help="Leave out the title and legend.", rich_help_panel=_PICTURE)]
