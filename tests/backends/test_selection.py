import json

import numpy as np
import pytest
from rigs import RIGS, in_process_of_its_own, open_rig

BROKEN = {
    "crashes": ("import os; os.abort()", "crashed"),
    "cannot load": ("raise ImportError('libOpenCL.so.1 is missing')", "libOpenCL.so.1 is missing"),
    "has no platform": ("def get_platforms(): return []", "no device"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_auto_survives_a_broken_driver_and_says_why(fault, tmp_path, empty_cache):
    code, reason = BROKEN[fault]
    (tmp_path / "pyopencl.py").write_text(code)
    (tmp_path / "cupy.py").write_text("raise ImportError('no CUDA')")
    done = in_process_of_its_own("anchors -k 1 -n 16 --json", PYTHONPATH=tmp_path)
    assert done.returncode == 0 and json.loads(done.stdout)["backend"] == "numpy"
    assert reason in done.stderr and "no CUDA" in done.stderr

    done = in_process_of_its_own("anchors -k 1 -n 16 --backend opencl", PYTHONPATH=tmp_path)
    assert done.returncode == 2 and reason in done.stderr and "pip install" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_passed_self_test_is_not_trusted_for_another_driver(opencl, tmp_path, empty_cache):
    assert in_process_of_its_own("anchors -k 1 -n 32 --backend opencl").returncode == 0
    (tmp_path / "pyopencl.py").write_text(BROKEN["crashes"][0])
    assert in_process_of_its_own("anchors -k 1 -n 32 --backend opencl", PYTHONPATH=tmp_path).returncode == 2


def test_devices_can_be_listed_and_chosen(cli):
    listed = {entry["name"]: entry for entry in cli("devices --json").json["backends"]}
    assert list(listed) == ["cupy", "opencl", "numpy"]
    assert all(entry["available"] != bool(entry["problem"]) for entry in listed.values())
    assert cli("anchors -k 1 -n 8 --json --device", listed["numpy"]["devices"][0]["id"]).json["backend"] == "numpy"
    assert "no device" in cli("anchors -k 1 -n 8 --device numpy:3").err
    assert "does not belong" in cli("anchors -k 1 -n 8 --backend opencl --device numpy:0").err


@pytest.mark.parametrize("rig", RIGS[1:])
def test_counters_carry_past_32_bits(rig):
    backend = open_rig(rig)
    source = "KERNEL big(GLOBAL u32 *counter, i64 n) { if (ITEM < n) add_count(counter, 0, 4000000000u); }"
    backend.launch(source, "big", 5, 1, [counter := backend.counter(), np.int64(5)])
    assert backend.total(counter) == 20_000_000_000
