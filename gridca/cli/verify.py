from typing import Annotated

from typer import Argument, Option

import gridca
from gridca.cli import options as o
from gridca.cli.printing import finish, shape_text


def verify(
    problem: o.ProblemName,
    file: Annotated[str, Argument(metavar="FILE", help="Labels: a saved run (.npz), a .npy array or a CSV file.")],
    d: o.Dimension = None,
    limit: Annotated[int, Option(help="The most violations to list.")] = 20,
    backend: o.BackendName = "auto",
    device: o.DeviceName = None,
    image: o.Image = None,
    region: o.Region = None,
    scale: o.Scale = None,
    bare: o.Bare = False,
    as_json: o.Json = False,
) -> None:
    """Check a labelling, and list where it breaks the problem's rules."""
    view = gridca.View(region, scale, bare=bare)
    verdict = gridca.verify(problem, file, d=d, backend=backend, device=device, limit=limit, image=image, view=view)
    count, axes = (
        verdict.violations,
        ", ".join(["…"] * (len(verdict.shape) > 3) + list("zyx"[-len(verdict.shape) :])),
    )
    word = "valid" if verdict.valid else "INVALID"
    lines = [f"{word}: {count:,} violation{'s' * (count != 1)} on {shape_text(verdict.shape)} nodes"]
    lines += [f"  [{axes}] = {list(at)}: {why}" for at, why in zip(verdict.positions, verdict.reasons, strict=True)]
    if count > len(verdict.positions):
        lines.append(f"  and {count - len(verdict.positions):,} more")
    finish({"valid": verdict.valid, **vars(verdict)}, lines, as_json, verdict.valid)
