"""The backends that depend on a driver, and the advice for a user whose driver does not work."""

import importlib.util
import re
from dataclasses import dataclass

from gridca.engine.backends.base import Device


@dataclass(frozen=True)
class Driver:
    """What is known of a backend without loading its driver."""

    module: str  # gridca's module, with `list_devices` and `open_device`
    library: str  # the Python package that this module imports
    requirements: str  # the advice in every case
    installation: str  # the further advice if the library is missing

    @property
    def is_installed(self) -> bool:
        """Whether Python can find the library. The library is not imported."""
        return importlib.util.find_spec(self.library) is not None


# In the order in which the backend `auto` tries them.
DRIVERS = {
    "cupy": Driver(
        module="gridca.engine.backends.cuda",
        library="cupy",
        requirements="It needs an NVIDIA GPU with its driver",
        installation=(
            "Install CuPy: in the gridca folder, run `pip install '.[cuda12]'`. The extra cuda13 "
            "needs both a driver for CUDA 13 and a GPU of compute capability 7.5 or more, which "
            "Pascal and Volta are not; the version that nvidia-smi shows is only the newest that "
            "the driver allows"
        ),
    ),
    "opencl": Driver(
        module="gridca.engine.backends.opencl",
        library="pyopencl",
        requirements=(
            "It needs an OpenCL driver: your GPU maker's, or PoCL for the CPU "
            "(`pip install pocl-binary-distribution` on x86-64 Linux, "
            "or `apt install pocl-opencl-icd`). "
            "PoCL needs the system's linker, ld (`apt install binutils`)"
        ),
        installation="Install PyOpenCL with `pip install pyopencl`",
    ),
}


@dataclass(frozen=True)
class DriverReport:
    """What a test of one backend found."""

    backend: str
    devices: tuple[Device, ...]  # including those that failed their self-test
    problem: str | None = None  # why no device can be used, if none can

    @property
    def available(self) -> bool:
        """Whether some device of the backend can be used."""
        return self.problem is None

    @property
    def advice(self) -> str:
        """What the backend needs in order to work, in view of what is installed."""
        if self.backend not in DRIVERS:
            return ""
        driver = DRIVERS[self.backend]
        packages = _cupy_packages() if self.backend == "cupy" else []
        if len(packages) > 1:
            return (
                f"{driver.requirements}, and exactly one CuPy. "
                f"Installed now: {', '.join(packages)}. They overwrite each other, so uninstall "
                "all before adding the extra cuda12 or cuda13; only cuda12 serves a GPU below "
                "compute capability 7.5"
            )
        if packages:
            return (
                f"{driver.requirements}. "
                f"Installed now: {packages[0]}, which the driver must be new enough for"
            )
        if not driver.is_installed:
            return f"{driver.requirements}. {driver.installation}"
        return driver.requirements


def _cupy_packages() -> list[str]:
    """The names of the installed builds of CuPy, such as `cupy-cuda12x`."""
    from importlib import metadata

    names = {str(package.name).lower().replace("_", "-") for package in metadata.distributions()}
    return sorted(name for name in names if re.fullmatch(r"(amd-)?cupy(-(cuda|rocm).*)?", name))
