"""gridca/__init__.py lists each public name twice: for type checkers, and for `__getattr__`."""

import ast
from pathlib import Path

import gridca


def names_for_type_checkers():
    """What the statements under `if TYPE_CHECKING:` export, found by running them."""
    source = ast.parse(Path(gridca.__file__).read_bytes())
    (guarded,) = [statement for statement in source.body if isinstance(statement, ast.If)]
    assert ast.unparse(guarded.test) == "TYPE_CHECKING"

    defined = {}
    exec(ast.unparse(guarded.body), {}, defined)

    # An import is exported only if it has the form `x as x`.
    for node in ast.walk(guarded):
        if isinstance(node, ast.alias) and node.asname != node.name:
            del defined[node.asname or node.name]
    return defined


def test_type_checkers_see_just_the_public_names():
    assert sorted(names_for_type_checkers()) == gridca.__all__


def test_type_checkers_see_the_objects_that_users_get():
    for name, imported in names_for_type_checkers().items():
        assert getattr(gridca, name) is imported, name
