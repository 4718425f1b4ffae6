from typing import Annotated

from typer import Option

import gridca
from gridca.cli import options as o
from gridca.cli.printing import report_run, search_progress


def run(
    problem: o.ProblemName,
    n: o.Size = None,
    d: o.Dimension = None,
    ids: o.IdKind = "random",
    seed: o.Seed = 0,
    id_bits: o.IdBits = None,
    method: Annotated[str | None, Option(help="table.")] = None,
    algorithm: Annotated[str | None, Option(metavar="FILE", help="A table from `synth --out`.")] = None,
    k: o.TableK = None,
    window: o.TableWindow = None,
    norm: o.TableNorm = None,
    time_limit: o.TimeLimit = None,
    memory_limit: o.MemoryLimit = None,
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
    """Solve a problem from IDs on a torus, and verify the output."""
    with search_progress() as progress:
        result = gridca.run(
            problem,
            n,
            d=d,
            ids=ids,
            seed=seed,
            id_bits=id_bits,
            backend=backend,
            device=device,
            stepwise=stepwise,
            method=method,
            algorithm=algorithm,
            k=k,
            window=window,
            norm=norm,
            greedy_steps=greedy_steps,
            time_limit=time_limit,
            memory_limit=memory_limit,
            out=out,
            image=image,
            view=gridca.View(region, scale, anchors=show_anchors, show_ids=show_ids, bare=bare),
            progress=progress,
        )
    report_run(result, as_json, [out, image])
