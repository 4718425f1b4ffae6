"""NVIDIA's run-time compiler, called directly, since CuPy's own wrapper needs a driver."""

import ctypes
import functools
import sys
from pathlib import Path


@functools.cache
def _library():
    found = [file for folder in sys.path for file in Path(folder).glob("nvidia/cuda_nvrtc/lib/libnvrtc.so.*")]
    if not found:
        return None
    for builtins in found[0].parent.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(builtins, ctypes.RTLD_GLOBAL)
    return ctypes.CDLL(found[0])


def available():
    return _library() is not None


def compile_for_gpu(source):
    """Compile to a cubin with CuPy's options, and return the assembler's report."""
    nvrtc, program, size = _library(), ctypes.c_void_p(), ctypes.c_size_t()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None) == 0
    options = [b"-arch=sm_80", b"-std=c++17", b"-ftz=true", b"--ptxas-options=-v", b"--no-cache"]
    status = nvrtc.nvrtcCompileProgram(program, len(options), (ctypes.c_char_p * len(options))(*options))
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    log = ctypes.create_string_buffer(size.value)
    nvrtc.nvrtcGetProgramLog(program, log)
    nvrtc.nvrtcGetCUBINSize(program, ctypes.byref(size))
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    if status or not size.value:
        raise SyntaxError(log.value.decode())
    return log.value.decode()
