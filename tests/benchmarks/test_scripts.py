"""The scripts that print measurements for docs/results/ still run."""

import runpy

import pytest
from rigs import TESTS


def script(name):
    return runpy.run_path(TESTS.parent / "scripts" / name)


@pytest.mark.slow
def test_one_patchwork_can_be_measured(capsys):
    script("patchworks.py")["main"](["4-colouring", "211"])
    printed = capsys.readouterr().out
    assert "n = 211: valid True" in printed
    assert "bytes a node" in printed


@pytest.mark.slow
def test_a_spacing_can_be_measured():
    line = script("practical_spacing.py")["measure"](n=400, seed_count=1, spacing=6)
    assert line.startswith("H = 6D: 1 of 1 seeds give a cut")
