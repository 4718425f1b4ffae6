"""The public functions' signatures, as docs/python.md writes them."""

import inspect
import typing

import gridca


def written(name, function):
    """Without types, and with options that are passed on spelt out."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            usual = inspect.signature(gridca.run).parameters
            parameters += [
                usual[option] for option in typing.get_args(parameter.annotation)[0].__annotations__
            ]
        elif parameter.name != "self":
            parameters.append(parameter)
    return name + str(
        inspect.Signature(
            [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        )
    )


def signatures():
    found = {
        name: getattr(gridca, name)
        for name in gridca.__all__
        if inspect.isfunction(getattr(gridca, name))
    }
    found |= {f"ops.{name}": getattr(gridca.ops, name) for name in gridca.ops.__all__}
    found |= {"Torus": gridca.Torus, "View": gridca.View}
    for owner in ("Torus", "Result"):
        members = inspect.getmembers(getattr(gridca, owner), inspect.isfunction)
        found |= {f"{owner}.{n}": f for n, f in members if n[0] != "_"}
    return {name: written(name, function) for name, function in found.items()}
