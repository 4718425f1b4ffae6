"""What a run returns."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gridca import __version__
from gridca.algorithms.anchors import voronoi
from gridca.algorithms.method import Method
from gridca.algorithms.settings import RunFacts
from gridca.algorithms.verifier import Verdict, verdict_text
from gridca.engine import Torus, Workbench
from gridca.engine.logbook import Stage, ending_in
from gridca.pictures.view import View
from gridca.problems.formats.stored import problem_to_data
from gridca.problems.model import Problem
from gridca.running.audit import Audit
from gridca.running.halting import halting_rounds
from gridca.running.job import Job
from gridca.running.saved_runs import write_run
from gridca.support.arrays import Array
from gridca.support.files.paths import PathLike
from gridca.support.geometry import format_shape
from gridca.theory.synthesis.table import Table, algorithm_text

if TYPE_CHECKING:
    from gridca.pictures.films.animation import Animation
    from gridca.pictures.outcome import Outcome
    from gridca.pictures.stills import Picture

_QUICK_WORK = (
    1 << 22
)  # nodes times rounds, which NumPy runs again sooner than a driver compiles a kernel
HOST_NOTE = "the algorithm looked at or set fields from the host; an audit tests whether its rounds still hold"


def halting_data(halting: dict[int, int] | None) -> dict[str, int] | None:
    return None if halting is None else {str(number): count for number, count in halting.items()}


def facts_of(method: Method, scramble: bool) -> RunFacts:
    title = method.problem.name if method.problem else method.title
    return RunFacts(method.name, title, method.problem, scramble)


class Result:
    """A finished, verified run. Its arrays stay on the device until they are used."""

    def __init__(
        self,
        torus: Torus,
        job: Job,
        method: Method,
        verdict: Verdict,
        anchor_count: int | None,
        synthesis_seconds: float,
    ) -> None:
        torus.discard("id")
        bench = Workbench(torus)
        self._torus, self._ids, self._method = torus, job.ids, method
        self._facts = facts_of(method, bench.log.scrambles)
        self._reason = HOST_NOTE if bench.log.used_host else method.reason
        self.problem: Problem | None = method.problem
        self.algorithm: Table | None = method.table
        self.method: str = method.name
        self.shape: tuple[int, ...] = torus.shape
        self.verdict: Verdict = verdict
        self.valid: bool = verdict.valid
        self.rounds: int = torus.rounds
        self.randomised: bool = bench.has_drawn
        self.seed: int = job.ids.seed
        self.round_bound: int | None = None if self.randomised else method.round_bound
        if method.window is None:
            halting = bench.log.final_halting()
            self.halting_rounds = halting and ending_in(self.rounds, halting)
        self.audit: Audit | None = None
        self.backend: str = bench.backend.device.backend
        self.device: str = bench.backend.device.name
        self.stages: dict[str, Stage] = torus.stages
        self.seconds: float = bench.log.staged.seconds
        self.compile_seconds: float = 0.0
        self.synthesis_seconds: float = synthesis_seconds
        self.animation: Animation | None = None
        self.anchor_count: int | None = anchor_count

    def __repr__(self) -> str:
        verdict = verdict_text(self.verdict.violations)
        return f"<Result: {self._facts.title} on {format_shape(self.shape)}, {self.rounds} rounds · {verdict}>"

    def __getstate__(self) -> dict[str, Any]:
        """Neither functions nor a device can be pickled. The fields travel as arrays, and arrive on NumPy."""
        functions: dict[str, Any] = dict.fromkeys(("run", "footprint", "verify"))
        fields = {name: self._torus[name] for name in self._torus.fields}
        state = {
            "halting_rounds": self._halting_at_hand(),
            "_torus": (fields, self._torus.stepwise),
        }
        return vars(self) | state | {"_method": replace(self._method, **functions)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        fields, stepwise = state["_torus"]
        self._torus = Torus(self.shape, backend="numpy", stepwise=stepwise)
        for name, values in fields.items():
            self._torus[name] = values

    def _is_quick(self) -> bool:
        return math.prod(self.shape) * self.rounds <= _QUICK_WORK

    @cached_property
    def halting_rounds(self) -> dict[int, int] | None:
        """How many nodes have their output fixed in each round, or None if the method does not tell.

        After S_k, the first use runs the algorithm again to note that, so that no run is slowed by it.
        """
        backend = "numpy" if self._is_quick() else Workbench(self._torus).backend
        return halting_rounds(Job(self._ids, backend, scramble=self._facts.scramble), self._method)

    def _halting_at_hand(self) -> dict[int, int] | None:
        """`halting_rounds`, unless it would take a long second run."""
        return self.halting_rounds if "halting_rounds" in vars(self) or self._is_quick() else None

    @cached_property
    def ids(self) -> Array:
        return self._ids.fetch(Workbench(self._torus).backend)

    @cached_property
    def anchors(self) -> Array | None:
        """A boolean array, or None for a method without anchors."""
        return None if self.anchor_count is None else self._torus["anchor"]

    @cached_property
    def labels(self) -> Array:
        """The output. For `anchors`, that is 1 at each anchor."""
        return self._method.labels(self._torus)

    @cached_property
    def voronoi(self) -> voronoi.Voronoi | None:
        """The partition, if the run computed one."""
        return (
            None if self._method.cells is None else voronoi.fetch(self._torus, self._method.cells)
        )

    def _read(self, name: str, region: tuple[slice, ...]) -> Array:
        return (
            self._ids.fetch(Workbench(self._torus).backend, region)
            if name == "id"
            else self._torus.read(name, region)
        )

    def summary(self) -> dict[str, Any]:
        """The figures and settings of the run, as `--json` prints them."""
        return {
            "problem": self.problem.name if self.problem else None,
            "title": self._facts.title,
            "method": self.method,
            "reason": self._reason,
            "shape": list(self.shape),
            "ids": self._ids.kind,
            "id_bits": self._ids.bits,
            "seed": self._ids.seed,
            **self._method.settings.as_json(),
            "scramble": self._facts.scramble,
            "stepwise": self._torus.stepwise,
            "backend": self.backend,
            "device": self.device,
            "valid": self.valid,
            "violations": self.verdict.violations,
            "rounds": self.rounds,
            "round_bound": self.round_bound,
            "randomised": self.randomised,
            "halting_rounds": halting_data(self._halting_at_hand()),
            "audit": None if self.audit is None else vars(self.audit).copy(),
            "anchor_count": self.anchor_count,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "synthesis_seconds": self.synthesis_seconds,
            "stages": {name: vars(stage).copy() for name, stage in self.stages.items()},
            "gridca": __version__,
        }

    def save(self, path: PathLike) -> None:
        """Write the arrays, and the settings that reproduce them, to an `.npz` file."""
        arrays = {"ids": self.ids, "labels": self.labels, **self._method.inputs}
        if self.anchors is not None:
            arrays["anchors"] = self.anchors
        if self.voronoi is not None:
            arrays |= vars(self.voronoi)
        settings = self.summary() | {
            "definition": problem_to_data(self.problem) if self.problem else None
        }
        table, patchwork = self.algorithm, self._method.patchwork
        write_run(
            path,
            arrays,
            settings,
            algorithm_text(table) if table else patchwork.text if patchwork else None,
        )

    def _outcome(self) -> "Outcome":
        from gridca.running.outcomes import outcome_of

        presentation = self._method.settings.presentation(self._facts)
        outcome = outcome_of(self._torus, presentation, self.verdict, self.rounds)
        return replace(outcome, fields={*outcome.fields, "id"}, read=self._read)

    def draw(self, view: View | None = None) -> "Picture":
        from gridca.pictures.outcome import draw_outcome

        return draw_outcome(self._outcome(), (view or View()).within(self._method.region))

    def _repr_html_(self) -> str | None:
        return None if self.animation is None else self.animation._repr_html_()

    def _repr_png_(self) -> bytes:
        return self.draw()._repr_png_()
