"""A run whose table is in the cache starts quickly, because it imports little."""

import subprocess
import sys

import gridca

SCRIPT = """
import sys
from gridca.cli.main import invoke

assert invoke("run mis -n 8 --backend numpy".split()) == 0
print(*sys.modules, file=sys.stderr)
"""
UNNEEDED = {
    "PIL",
    "matplotlib",
    "networkx",
    "pysat",
    "scipy",
    "gridca.checkers.steps",
    "gridca.pictures.frame",
    "gridca.problems.formats.lists.grammar",
    "gridca.problems.formats.round_eliminator",
    "gridca.theory.lower_bounds",
    "gridca.theory.provers",
}


def test_a_plain_run_imports_no_search_reader_or_painter():
    assert gridca.synth("mis").found
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    imported = set(done.stderr.split())
    assert "gridca.algorithms.tables.lookup" in imported
    assert imported & UNNEEDED == set()
