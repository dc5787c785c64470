"""Hatchling's build backend, and a hook that compiles the CPU kernels into the wheel.

GPUSIMPLEX_KERNELS says for which CPUs: "this" one, which is the default, "all" levels of this
architecture, or "none". An editable install compiles nothing, as its sources will change.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling import build
from hatchling.build import *  # noqa: F403
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.builders.wheel import WheelBuilder
from packaging.tags import platform_tags

_SHIPPED = "gpusimplex/backends/numba/native/shipped"
_CHOICES = "this", "all", "none"

# Each runs in a process of its own: a process has one vector width, and a compiler may crash.
_DESCRIBE = """
from gpusimplex.backends.numba.compile import PROGRAMS
from gpusimplex.backends.numba.native.target import LEVELS
from gpusimplex.core.machine import usable_cores
print(*PROGRAMS); print(*LEVELS); print(usable_cores())
"""
_COMPILE = """
import shutil
from gpusimplex.backends.numba.compile import built
if not (path := built(sys.argv[1], announce=False).path):
    sys.exit("No folder can keep the kernel: set NUMBA_CACHE_DIR to one that can be written to.")
shutil.copy(path, sys.argv[2])
"""


def get_requires_for_build_wheel(config_settings: dict[str, Any] | None = None) -> list[str]:
    """Compiling needs the package's own dependencies. Hatchling's option for that would install
    them for every editable build too."""
    needed = [] if _choice() == "none" else WheelBuilder(os.getcwd()).metadata.core.dependencies
    return [*build.get_requires_for_build_wheel(config_settings), *needed]


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = TemporaryDirectory()
        if version == "editable" or _choice() == "none":
            return
        try:
            self._compile_all()
        except (OSError, subprocess.CalledProcessError) as error:
            reason = getattr(error, "stderr", None) or error
            if _choice() == "all":  # such a wheel is made for the sake of its kernels
                raise RuntimeError(f"the kernels could not be compiled:\n{reason}") from None
            self.app.display_warning(f"Kernels will be compiled when first used:\n{reason}")
        for path in Path(self._folder.name).iterdir():
            build_data["force_include"][str(path)] = f"{_SHIPPED}/{path.name}"
            build_data.update(pure_python=False, tag=f"py3-none-{_platform_tag()}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()

    def _compile_all(self) -> None:
        programs, levels, cores = map(str.split, self._python(_DESCRIBE).splitlines()[-3:])
        cpus = [{"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": ""} for level in levels]
        with ThreadPoolExecutor(int(cores[0])) as pool:
            jobs = [
                pool.submit(self._python, _COMPILE, program, self._folder.name, **cpu)
                for program, cpu in product(programs, cpus if cpus and _choice() == "all" else [{}])
            ]
        for job in jobs:
            job.result()

    def _python(self, script: str, *arguments: str, **variables: str) -> str:
        """Runs a script on the package that is being built."""
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_DISABLE_JIT"} | variables
        source = f"import sys; sys.path.insert(0, {self.root!r})\n{script}"
        return subprocess.check_output(
            [sys.executable, "-B", "-c", source, *arguments],
            env=environment,
            stderr=subprocess.PIPE,
            errors="replace",
        )


def _choice() -> str:
    choice = os.environ.get("GPUSIMPLEX_KERNELS") or "this"
    if choice not in _CHOICES:
        raise ValueError(f"GPUSIMPLEX_KERNELS must be one of {_CHOICES}, but is {choice!r}")
    return choice


def _platform_tag() -> str:
    """The code calls no Python, so any version will do, but it is for one system's processors."""
    return next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))
