"""From a verified torus to the `Outcome` that its picture shows."""

from gridca.algorithms.verifier import Verdict, verdict_text
from gridca.engine import Torus
from gridca.pictures.outcome import Outcome
from gridca.pictures.presentation import Presentation


def _explanation(presentation: Presentation, verdict: Verdict) -> str:
    if verdict.valid or presentation.expects_violations:
        return presentation.closing
    if not verdict.reasons:
        return ""
    return f"A cross marks each node at which a rule fails. The first is “{verdict.reasons[0]}”."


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
        focus=next(iter(verdict.positions), None),
        explanation=_explanation(presentation, verdict),
    )
