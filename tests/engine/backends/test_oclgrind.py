"""The OpenCL kernels under Oclgrind, a simulator that reports races and stray accesses."""

import os
import shutil
import subprocess
import sys

import pytest
from rigs import TESTS, need


def under_oclgrind(mode):
    """What Oclgrind reports while it runs tests/workload.py in this mode."""
    need(shutil.which("oclgrind"), "Oclgrind, to check the OpenCL kernels for races and bounds")
    # Unoptimised, as Oclgrind lacks some intrinsics that its optimiser emits.
    oclgrind = ["oclgrind", "--data-races", "--build-options", "-cl-opt-disable"]
    command = [*oclgrind, sys.executable, TESTS / "workload.py", mode]
    environment = {**os.environ, "PYOPENCL_NO_CACHE": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.stdout.strip() == "finished", done.stderr
    return done.stderr


@pytest.mark.parametrize("layout", ["cpu", "gpu"])
@pytest.mark.slow
def test_no_races_and_no_access_out_of_bounds(layout):
    assert under_oclgrind(layout) == ""


def test_oclgrind_reports_a_faulty_kernel():
    report = under_oclgrind("faulty")
    assert "data race" in report
    assert "Invalid write" in report
