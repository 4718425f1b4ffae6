from typing import Annotated

from typer import Option

import gridca
from gridca.cli import options as o
from gridca.cli.printing import report_run


def anchors(
    k: o.K,
    norm: o.Norm = "l1",
    n: o.Size = None,
    d: o.Dimension = None,
    ids: o.IdKind = "random",
    seed: o.Seed = 0,
    id_bits: o.IdBits = None,
    voronoi: Annotated[bool, Option("--voronoi", help="Compute the anchors' Voronoi partition too.")] = False,
    greedy_steps: o.GreedySteps = None,
    backend: o.BackendName = "auto",
    device: o.DeviceName = None,
    stepwise: o.Stepwise = False,
    out: o.RunOut = None,
    image: o.Image = None,
    region: o.Region = None,
    scale: o.Scale = None,
    show_anchors: o.ShowAnchors = None,
    show_ids: o.ShowIds = False,
    bare: o.Bare = False,
    as_json: o.Json = False,
) -> None:
    """Run S_k alone: find a maximal independent set of the k-th power, and verify it."""
    result = gridca.anchors(
        k,
        n,
        d=d,
        norm=norm,
        ids=ids,
        seed=seed,
        id_bits=id_bits,
        backend=backend,
        device=device,
        stepwise=stepwise,
        greedy_steps=greedy_steps,
        voronoi=voronoi,
        out=out,
        image=image,
        view=gridca.View(region, scale, anchors=show_anchors, show_ids=show_ids, bare=bare),
    )
    report_run(result, as_json, [out, image])
