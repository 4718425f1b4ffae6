"""A row or a block is reused only for the same algorithm."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import gridca
from gridca.algorithms.own.fingerprints import fingerprint
from gridca.algorithms.own.libraries import member_named, public_name
from gridca.algorithms.own.python_files import load_function

HEAD = "import dataclasses, enum, functools, os, random, sys\nimport numpy as np\nimport gridca\n"
# Each has a mark, $, for a number on which the function's behaviour depends.
DEFINITIONS = {
    "a constant": "X = $",
    "a long array": "X = np.arange(2000)\nX[1000] = $",
    "a set": "X = {'a', 'b', object, ('c', $)}",
    "the order of repeats": (
        "a, b, c = (lambda: 1), (lambda: 2), (lambda: 3)\nX = [a, b, c, a, b, [a, b, c][$]]"
    ),
    "slots": "class A:\n    __slots__ = ('v',)\nX = A()\nX.v = $",
    "a cached property": (
        "class A:\n    @functools.cached_property\n    def v(self): return $\nX = A()"
    ),
    "a static method": "class X:\n    f = staticmethod(lambda: $)",
    "a base class": "class A:\n    v = $\nclass X(A): pass",
    "a dataclass": (
        "@dataclasses.dataclass(frozen=True)\nclass A:\n    v: int | None = None\nX = A($)"
    ),
    "an enum": "class X(enum.Enum):\n    A = $",
    "a named tuple": "from typing import NamedTuple\nclass A(NamedTuple):\n    v: int\nX = A($)",
    "a default factory": "from collections import defaultdict\nX = defaultdict(lambda: $)",
    "a fraction": "from fractions import Fraction\nX = Fraction($, 7)",
    "np.vectorize": "X = np.vectorize(lambda v: v + $, otypes=[int])",
    "np.frompyfunc": "X = np.frompyfunc(lambda v: v + $, 1, 1)",
    "a wrapper": "@functools.wraps(gridca.ops.maximum)\ndef X(): return $",
    "a cache": "@functools.cache\ndef X(): return $",
    "a context manager": "import contextlib\n@contextlib.contextmanager\ndef X(): yield $",
    "a partial": "X = functools.partial(pow, $)",
    "a bound method": "X = {0: $}.get",
    "NumPy's generator": "X = np.random.default_rng($)",
    "Python's generator": "X = random.Random($)",
    "a DataFrame's middle": (
        "import pandas\nX = pandas.DataFrame({'a': range(500), 'b': 'text'})\nX.loc[250, 'a'] = $"
    ),
    "a graph": "import networkx\nX = networkx.path_graph(3 + $)",
    "an array of objects": "X = np.array([None, [$]], object)",
    "a problem": "X = gridca.load_problem(f'{$ + 2}-colouring')\nX.digest",
    "a module in a list": (
        "import types\nm = types.ModuleType('m')\nm.v = $\nX = [m, lambda m: m.v]"
    ),
    "a member by its name": (
        "import types\nm = types.ModuleType('m')\nm.v = $\nX = lambda: getattr(m, 'v')"
    ),
    "globals()": "V = $\nX = lambda: globals()['V']",
    "the environment": (
        "os.environ['GRIDCA_TEST_V'] = str($)\nX = lambda: os.environ['GRIDCA_TEST_V']"
    ),
    "a long chain": "X = $\nfor _ in range(5000):\n    X = [X]",
    "output": (
        "import logging\n"
        "log = logging.getLogger('x')\n"
        "X = lambda: (log.info(''), print($, file=sys.stderr))"
    ),
}


def made(definition, number=1):
    """The fingerprint of a function that has no file, so that only what it reaches can count."""
    source = definition.replace("$", str(number))
    variables = {"__name__": "mine"}
    exec(f"{HEAD}{source}\ndef f(torus):\n    return X", variables)
    return fingerprint(variables["f"])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_it_follows_what_a_function_refers_to(name, monkeypatch):
    monkeypatch.setenv("GRIDCA_TEST_V", "")
    first = made(DEFINITIONS[name])
    assert first.unread is None
    unused = "" if name == "globals()" else "UNUSED = 5"
    assert first == made(f"\n\n{unused}  # a comment\n{DEFINITIONS[name]}")
    assert first != made(DEFINITIONS[name], 2)


@pytest.mark.parametrize("name", ["flood", "Algorithm", "Torus.step", "ops.where"])
def test_gridcas_own_code_goes_by_its_public_name(name):
    thing = member_named(gridca, name)
    assert public_name(thing, thing.__qualname__) == f"gridca.{name}"
    assert public_name(lambda: None, thing.__qualname__) is None


def test_it_survives_a_move_of_gridcas_files(monkeypatch):
    definition = (
        "from gridca import flood\n"
        "@gridca.local_algorithm(round_bound=$)\n"
        "def X(torus): flood(torus)"
    )
    before = made(definition)
    declaration = gridca.local_algorithm()(lambda torus: None)._gridca_declaration
    for thing in (gridca.flood, type(declaration)):
        new_home = f"{thing.__module__}_moved"
        monkeypatch.setitem(sys.modules, new_home, sys.modules[thing.__module__])
        monkeypatch.setattr(thing, "__module__", new_home)
        assert made(definition) == before
    assert made(definition, 2) != before
    assert made(definition.replace("import flood", "import find_anchors as flood")) != before


@pytest.mark.slow
def test_it_is_the_same_in_another_process():
    script = "from test_fingerprints import *\nprint([made(text) for text in DEFINITIONS.values()])"
    environments = [
        os.environ | {"PYTHONPATH": str(Path(__file__).parent), "PYTHONHASHSEED": seed}
        for seed in "12"
    ]
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=env) for env in environments
    )
    assert first == second


@pytest.mark.parametrize(
    "definition",
    [
        "X = (i for i in range($))",
        "import threading\nX = threading.Lock()",
        "X = lambda: eval('$')",
        "import importlib\nX = lambda: importlib.import_module('rules')",
        "def X():\n    import rules_of_mine",
    ],
)
def test_what_cannot_be_read_has_changed(definition):
    assert made(definition).unread
    assert made(definition).digest != made(definition).digest


ALGORITHM = """\
import gridca
{}

@gridca.local_algorithm(round_bound=gridca.anchor_rounds(2))
def mine(torus):
    gridca.find_anchors(torus, {}, into="label")
"""
USES = {
    "a dotted name": ("import lib.rules", "lib.rules.k()"),
    "an imported function": ("from lib.rules import k", "k()"),
    "an import as it runs": (
        "import lib.rules\ndef k():\n    from lib import rules\n    return rules.k()",
        "k()",
    ),
    "an effect on a library": ("import lib.rules", "gridca.K"),
}


@pytest.fixture
def project(cli, monkeypatch):
    """A function that writes the user's files, with a k that solves MIS if it is 1."""
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    monkeypatch.setattr("gridca.K", None, raising=False)

    def write(use, k):
        Path("lib").mkdir(exist_ok=True)
        Path("lib/rules.py").write_text(f"import gridca\ngridca.K = {k}\ndef k(): return {k}\n")
        Path("mine.py").write_text(ALGORITHM.format(*use))

    return write


SWEEP = "scale mis --sizes 12 --methods mine.py:mine --backend numpy --out d --json"
STORE = "run mis -n 12 --block 6 --algorithm mine.py:mine --backend numpy --out a.zarr --json"


@pytest.mark.parametrize("use", USES)
def test_an_edit_to_an_imported_module_is_noticed(cli, project, zarr, use):
    project(USES[use], 1)
    rows = cli(SWEEP).json["rows"]
    assert rows[0]["status"] == "verified"
    assert cli(STORE).status == 0
    assert cli(SWEEP).json["rows"] == rows
    assert cli(STORE).json["resumed_blocks"] == 4
    project(USES[use], 2)
    assert cli(SWEEP).json["rows"][0]["status"] == "invalid"
    assert "its algorithm has changed" in cli(STORE).json["error"]


def test_an_algorithm_that_reads_a_file_is_never_reused(cli, project, zarr, caplog):
    project(("import numpy as np", "int(np.loadtxt('k.txt'))"), 1)
    Path("k.txt").write_text("1")
    assert cli(SWEEP).json["rows"][0]["status"] == "verified"
    assert cli(STORE).status == 0
    assert "the file k.txt" in caplog.text
    Path("k.txt").write_text("2")
    assert cli(SWEEP).json["rows"][0]["status"] == "invalid"
    assert "reads a file" in cli(STORE).json["error"]


def test_an_algorithm_that_writes_a_log_is_reused(cli, project):
    definition = "def k():\n    with open('log', 'a') as log:\n        return log.write('x')"
    project((definition, "k()"), 1)
    assert cli(SWEEP).json["rows"] == cli(SWEEP).json["rows"]


def test_two_files_may_import_different_modules_of_one_name(tmp_path):
    for number in (1, 2):
        folder = tmp_path / str(number)
        folder.mkdir()
        (folder / "helper_of_mine.py").write_text(f"K = {number}")
        (folder / "mine.py").write_text("import helper_of_mine\ndef f(): return helper_of_mine.K")
        assert load_function(str(folder / "mine.py"), "f")() == number
