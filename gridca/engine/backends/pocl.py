"""What is peculiar to PoCL, the OpenCL driver for CPUs that installs with gridca."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from gridca.engine.backends.base import Argument, Buffer, c_type
from gridca.support.errors import BackendError

NAME = "Portable Computing Language"
_ROOM = 1 << 20  # about its largest file, a kernel with its headers

# Half the time for a small kernel goes into parsing the declarations of OpenCL's whole library. This option skips
# them, in the release whose headers it was read against, and these are the few that gridca needs.
_KNOWN_RELEASE, _WITHOUT_LIBRARY = "PoCL 3.0", "-D_OPENCL_H_ -w"
_DECLARATIONS = """\
typedef unsigned uint8 __attribute__((ext_vector_type(8)));
typedef int int8 __attribute__((ext_vector_type(8)));
#define as_uint8(x) __builtin_astype((x), uint8)
#define as_int8(x) __builtin_astype((x), int8)
__attribute__((overloadable, const)) unsigned long get_global_id(unsigned), get_global_size(unsigned);
__attribute__((overloadable)) unsigned atomic_add(volatile __global unsigned *, unsigned);
__attribute__((overloadable)) unsigned atomic_or(volatile __global unsigned *, unsigned);
#undef popcount
#define popcount __builtin_popcountl
"""
_HEAD = re.compile(r"^KERNEL (\w+)\(", re.MULTILINE)


def quick_to_compile(
    version: str, spellings: str, source: str, name: str, arguments: Sequence[Argument]
) -> tuple[str, str]:
    """The source of just the kernel `name`, and its options.

    PoCL optimises a kernel inside three loops over a work group, which takes long and is no use for groups of one.
    So the kernel only calls a function, which stays outside them.
    """
    kinds = ["GLOBAL void *" if isinstance(a, Buffer) else f"{c_type(a.dtype)} " for a in arguments]
    parameters = ", ".join(f"{kind}a{i}" for i, kind in enumerate(kinds))
    passed = "".join(f", a{i}" for i in range(len(kinds)))
    entry = f"KERNEL {name}({parameters}) {{ {name}_body(ITEM, ROW{passed}); }}\n"
    bodies = _HEAD.sub(r"static __attribute__((noinline)) void \1_body(i64 ITEM, i64 ROW, ", source)
    text = spellings + re.sub(r"\b(ITEM|ROW)\b", r"own_\1", bodies) + entry
    return (_DECLARATIONS + text, _WITHOUT_LIBRARY) if _KNOWN_RELEASE in version else (text, "")


def require_room() -> None:
    """PoCL compiles through files, and its compiler aborts the whole process if it cannot write one."""
    folder = Path(
        os.getenv("POCL_CACHE_DIR") or os.getenv("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    )
    room = _ROOM
    with contextlib.suppress(OSError, StopIteration):
        room = shutil.disk_usage(next(filter(os.path.exists, (folder, *folder.parents)))).free
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        room = room if limit == resource.RLIM_INFINITY else min(room, limit)
    if room < _ROOM:
        raise BackendError(
            f"cannot write to {folder}, where OpenCL needs 1 MB to compile; make room, or use --backend numpy"
        )
