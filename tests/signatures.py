"""The public functions' signatures, as the manual's Python reference writes them."""

import inspect
import typing
from inspect import Parameter

import gridca
from gridca.running.job import RunArguments

RUN_OPTIONS = list(RunArguments.__annotations__)


def _without_types(name, parameters):
    bare = [parameter.replace(annotation=Parameter.empty) for parameter in parameters]
    return name + str(inspect.Signature(bare))


def written(name, function):
    """The signature without types, and with `**run_options` if it takes all of those."""
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    passed_on = [
        key
        for key, parameter in parameters.items()
        if typing.get_origin(parameter.annotation) is typing.Unpack
    ]
    if not passed_on and not parameters.keys() >= set(RUN_OPTIONS):
        return _without_types(name, parameters.values())
    own = [value for key, value in parameters.items() if key not in (*passed_on, *RUN_OPTIONS)]
    return _without_types(name, [*own, Parameter("run_options", Parameter.VAR_KEYWORD)])


def signatures():
    public = {name: getattr(gridca, name) for name in gridca.__all__}
    found = {name: thing for name, thing in public.items() if inspect.isfunction(thing)}
    found |= {f"ops.{name}": getattr(gridca.ops, name) for name in gridca.ops.__all__}
    found |= {"Torus": gridca.Torus, "View": gridca.View}
    for owner in ("Torus", "Result"):
        for name, member in inspect.getmembers(public[owner], inspect.isfunction):
            if not name.startswith("_"):
                found[f"{owner}.{name}"] = member

    of_run = inspect.signature(gridca.run).parameters
    shared = _without_types("run_options", [of_run[option] for option in RUN_OPTIONS])
    return [shared, *(written(name, function) for name, function in found.items())]
