"""The list of all kinds of step, and reading a tree of them."""

from dataclasses import replace

from gridca.checkers.steps.components import Components
from gridca.checkers.steps.congruence import Congruence
from gridca.checkers.steps.cover import Cover
from gridca.checkers.steps.empty import Empty
from gridca.checkers.steps.exclusion import Exclusion
from gridca.checkers.steps.flux import Flux
from gridca.checkers.steps.growth import Growth
from gridca.checkers.steps.rigidity import Rigidity
from gridca.checkers.steps.step import Step
from gridca.support.files.strict_json import Json

_CLASSES: list[type[Step]] = [
    Empty,
    Exclusion,
    Congruence,
    Components,
    Growth,
    Flux,
    Rigidity,
    Cover,
]
STEPS = {step_class.kind: step_class for step_class in _CLASSES}


def read_step(data: Json, d: int) -> Step:
    """The step that `data` holds, with all below it."""
    step_class = STEPS[data["step"].word(STEPS)]
    cases: tuple[Step, ...] = ()
    if step_class.lists_cases:
        cases = tuple(read_step(case, d) for case in data["cases"].items())
    return replace(step_class.read_fields(data, d), cases=cases)
