"""What is peculiar to PoCL, the OpenCL driver for CPUs that is installed with gridca."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from gridca.engine.backends.base import Argument, Buffer, c_type
from gridca.engine.backends.driver_caches import nearest_existing
from gridca.support.errors import BackendError

NAME = "Portable Computing Language"  # as OpenCL names the platform

# About the size of the largest file that PoCL writes, which is a kernel with its headers.
_BYTES_TO_COMPILE = 2**20

# Half the time for compiling a small kernel goes into parsing the declarations of OpenCL's whole
# library. The options below skip them by defining the header's include guard, and `_DECLARATIONS`
# supplies the few that gridca needs. Both were written against the headers of one release, so they
# are used with that release only.
_KNOWN_RELEASE = "PoCL 3.0"
_OPTIONS_WITHOUT_LIBRARY = "-D_OPENCL_H_ -w"
_DECLARATIONS = """\
typedef unsigned uint8 __attribute__((ext_vector_type(8)));
typedef int int8 __attribute__((ext_vector_type(8)));
#define as_uint8(x) __builtin_astype((x), uint8)
#define as_int8(x) __builtin_astype((x), int8)
__attribute__((overloadable, const)) unsigned long get_global_id(unsigned);
__attribute__((overloadable, const)) unsigned long get_global_size(unsigned);
__attribute__((overloadable)) unsigned atomic_add(volatile __global unsigned *, unsigned);
__attribute__((overloadable)) unsigned atomic_or(volatile __global unsigned *, unsigned);
#undef popcount
#define popcount __builtin_popcountl
"""

_KERNEL_HEAD = re.compile(r"^KERNEL (\w+)\(", re.MULTILINE)
_FUNCTION_HEAD = r"static __attribute__((noinline)) void \1_body(i64 ITEM, i64 ROW, "


def quick_to_compile(
    version: str, spellings: str, source: str, name: str, arguments: Sequence[Argument]
) -> tuple[str, str]:
    """A source in which `name` is the only kernel, and the options with which to compile it.

    PoCL optimises a kernel inside three loops over its work group. That takes long, and is of no
    use for groups of one work item. So the work moves to a function, which stays outside those
    loops, and the kernel only calls it.
    """
    text = spellings + _kernels_as_functions(source) + _calling_kernel(name, arguments)
    if _KNOWN_RELEASE in version:
        return _DECLARATIONS + text, _OPTIONS_WITHOUT_LIBRARY
    return text, ""


def _kernels_as_functions(source: str) -> str:
    """The source with each kernel NAME as a function NAME_body, which is told its ITEM and ROW."""
    functions = _KERNEL_HEAD.sub(_FUNCTION_HEAD, source)
    # ITEM and ROW are macros, so the parameters that stand for them need other names.
    return re.sub(r"\b(ITEM|ROW)\b", r"own_\1", functions)


def _calling_kernel(name: str, arguments: Sequence[Argument]) -> str:
    """The source of a kernel that passes its place and its arguments to NAME_body."""
    parameters = []
    passed = ["ITEM", "ROW"]
    for position, argument in enumerate(arguments):
        variable = f"a{position}"
        if isinstance(argument, Buffer):
            parameters.append(f"GLOBAL void *{variable}")
        else:
            parameters.append(f"{c_type(argument.dtype)} {variable}")
        passed.append(variable)
    return f"KERNEL {name}({', '.join(parameters)}) {{ {name}_body({', '.join(passed)}); }}\n"


def require_room() -> None:
    """Raise a BackendError if PoCL has no room for the files through which it compiles.

    Its compiler would abort the whole process if it could not write one.
    """
    chosen_folder = os.getenv("POCL_CACHE_DIR") or os.getenv("XDG_CACHE_HOME")
    folder = Path(chosen_folder or os.path.expanduser("~/.cache"))
    if _disk_is_full(folder) or _file_size_limit_is_too_low():
        raise BackendError(
            f"cannot write to {folder}, where OpenCL needs 1 MB to compile; "
            "make room, or use --backend numpy"
        )


def _disk_is_full(folder: Path) -> bool:
    """Whether the folder's disk is known to have too little room for compiling."""
    existing = nearest_existing(folder)
    if existing is not None:
        with contextlib.suppress(OSError):
            return shutil.disk_usage(existing).free < _BYTES_TO_COMPILE
    return False


def _file_size_limit_is_too_low() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    soft_limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return soft_limit != resource.RLIM_INFINITY and soft_limit < _BYTES_TO_COMPILE
