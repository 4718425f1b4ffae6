"""NVIDIA's run-time compiler, called directly, since CuPy's own wrapper needs a driver."""

import ctypes
import functools
import sys
from pathlib import Path

_PLACES = ("nvidia/*/lib/libnvrtc.so.*", "nvidia/*/bin/nvrtc64_*_0.dll")


@functools.cache
def _library() -> ctypes.CDLL | None:
    found = [file for folder in sys.path for place in _PLACES for file in Path(folder).glob(place)]
    if not found:
        return None
    for builtins in found[0].parent.glob("*nvrtc-builtins[.6]*"):
        ctypes.CDLL(str(builtins), ctypes.RTLD_GLOBAL)
    return ctypes.CDLL(str(found[0]))


def available() -> bool:
    return _library() is not None


def compile_for_gpu(source: str, architecture: str) -> tuple[str, str]:
    """The PTX, and the report of assembling it, with CuPy's options."""
    nvrtc, program, size = _library(), ctypes.c_void_p(), ctypes.c_size_t()
    if nvrtc is None or nvrtc.nvrtcCreateProgram(
        ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None
    ):
        raise RuntimeError("NVRTC cannot be used")

    def text(part: str) -> str:
        getattr(nvrtc, f"nvrtcGet{part}Size")(program, ctypes.byref(size))
        getattr(nvrtc, f"nvrtcGet{part}")(program, held := ctypes.create_string_buffer(size.value))
        return held.value.decode()

    options = [
        f"-arch={architecture}".encode(),
        b"-std=c++17",
        b"-ftz=true",
        b"--ptxas-options=-v",
        b"--no-cache",
    ]
    try:
        if nvrtc.nvrtcCompileProgram(
            program, len(options), (ctypes.c_char_p * len(options))(*options)
        ):
            raise SyntaxError(text("ProgramLog"))
        return text("PTX"), text("ProgramLog")
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
