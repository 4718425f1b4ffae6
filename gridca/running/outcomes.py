"""From a verified torus to the `Outcome` that its picture shows."""

from dataclasses import replace

from gridca.algorithms.ids import Ids
from gridca.algorithms.verifier import Verdict, verdict_text
from gridca.engine import Torus, parts_of
from gridca.pictures.finished_runs import Outcome
from gridca.pictures.presentation import Presentation
from gridca.support.arrays import Array


def outcome_of(
    torus: Torus, presentation: Presentation, verdict: Verdict, rounds: int | None = None
) -> Outcome:
    """The outcome whose caption has the verdict, and whose focus is the first violation."""
    caption = verdict_text(verdict.violations)
    if rounds is not None:
        caption = f"{rounds} rounds · {caption}"
    return Outcome(
        shape=torus.shape,
        presentation=presentation,
        fields=torus.fields,
        read=torus.read,
        caption=caption,
        focus=verdict.positions[0] if verdict.positions else None,
        explanation=_explanation(presentation, verdict),
    )


def _explanation(presentation: Presentation, verdict: Verdict) -> str:
    """The sentence under the picture."""
    if verdict.valid or presentation.expects_violations:
        return presentation.closing
    if not verdict.reasons:
        return ""
    return f"A cross marks each node at which a rule fails. The first is “{verdict.reasons[0]}”."


def with_ids(outcome: Outcome, torus: Torus, ids: Ids) -> Outcome:
    """The outcome of this torus with the field `id` as well, which the torus has discarded."""

    def read(name: str, region: tuple[slice, ...]) -> Array:
        if name == "id":
            return ids.fetch(parts_of(torus).backend, region)
        return torus.read(name, region)

    return replace(outcome, fields={*outcome.fields, "id"}, read=read)
