"""The folders of the package, and the direction of its imports."""

import ast
import re

import pytest
from rigs import TESTS

PACKAGE = TESTS.parent / "gridca"

# A folder imports only from itself and from those before it.
LAYERS = [
    "support",
    "problems",
    "checkers",
    "theory",
    "engine",
    "pictures",
    "algorithms",
    "running",
    "api",
    "benchmarks",
    "cli",
]
# These folders are held to fewer than all the layers before them.
NARROWER = {"engine": {"support", "engine"}}

# The public names come from every layer, so `import gridca` could hide any import.
USERS_OF_PUBLIC_NAMES = {
    "algorithms/classics": "the classics are written as a user would write them",
    "algorithms/own/libraries.py": "a fingerprint knows gridca's functions by their public names",
    "benchmarks": "the benchmark measures what a user would call",
    "cli": "a command calls the public function",
    "engine/torus.py": "a torus draws itself in Jupyter",
}
# This file is no part of its layer. It is a program, which a child process runs to time a command.
PROGRAMS = {"benchmarks/portable/commands.py"}


def imported_modules(source):
    """The dotted names that the source imports, also inside functions and in strings."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level <= 1, "a relative import stays within its folder"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Call):
            names |= set(re.findall(r"import_module\(f?'(gridca[\w.]*)", ast.unparse(node)))
    return {name for name in names if name.partition(".")[0] == "gridca"}


def wrong_imports(place, source):
    """What a file at this place within the package imports, although it may not."""
    layer = place.partition("/")[0]
    allowed = NARROWER.get(layer) or set(LAYERS[: LAYERS.index(layer) + 1])
    wrong = set()
    for name in imported_modules(source) - {"gridca.__version__"}:
        folder = f"{name}.".split(".")[1]
        if folder in LAYERS:
            is_allowed = folder in allowed
        else:
            is_allowed = place.startswith(tuple(USERS_OF_PUBLIC_NAMES))
        if not is_allowed:
            wrong.add(name)
    return wrong


def test_the_folders_are_the_layers():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_the_manuals_diagram_has_the_layers_in_their_order():
    page = (TESTS.parent / "docs/development.md").read_text(encoding="utf-8")
    assert re.findall(r"^[│ ]*[├└]── (\w+)/", page, re.M) == LAYERS[::-1]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        place = path.relative_to(PACKAGE).as_posix()
        if place not in PROGRAMS:
            assert wrong_imports(place, path.read_bytes()) == set(), place


@pytest.mark.parametrize(
    "statement",
    [
        "import gridca.running.job",
        "from gridca.algorithms import listing",
        "from gridca import running",
        "from gridca import run",
        "import gridca",
        "importlib.import_module('gridca.api.running')",
    ],
)
def test_an_import_inside_a_function_is_seen(statement):
    assert wrong_imports("pictures/films/new.py", f"def later():\n    {statement}\n")


def test_every_folder_says_what_to_read_first():
    for path in PACKAGE.glob("*/**/__init__.py"):
        introduction = ast.get_docstring(ast.parse(path.read_bytes()))
        named = re.findall(r"\b\w+(?:\.py\b|/)", introduction)
        assert any((path.parent / name).exists() for name in named), path


def test_the_tests_have_the_shape_of_the_package():
    for path in TESTS.glob("*/**/test_*.py"):
        assert (PACKAGE / path.parent.relative_to(TESTS)).is_dir(), path
