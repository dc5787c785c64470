"""Which CPU the kernels of this process are for, and so how wide their vectors are."""

import os
import sys
from typing import NamedTuple

from llvmlite import binding as llvm

from . import cache
from .fingerprint import SOURCES, digest

_V3 = "cx16 sahf popcnt sse3 ssse3 sse4.1 sse4.2 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_V4 = f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl"
# For each architecture, LLVM's names of whole classes of CPUs, best first, and what each needs.
_LEVELS = {
    "x86_64": {"x86-64-v4": _V4, "x86-64-v3": _V3},
    "aarch64": {"generic": ""},
    "arm64": {"generic": ""},
}
ARCHITECTURE = llvm.get_process_triple().partition("-")[0]
LEVELS = {name: set(needs.split()) for name, needs in _LEVELS.get(ARCHITECTURE, {}).items()}


class Target(NamedTuple):
    """A CPU as LLVM names it, and the features that are switched on (+) or off (-) for it."""

    cpu: str
    features: str = ""

    @property
    def label(self) -> str:
        """Without the rest of LLVM's triple, which differs between builds of llvmlite."""
        return f"{self.cpu}-{digest(ARCHITECTURE, sys.platform, *self)}"

    @property
    def needs(self) -> set[str]:
        """Of a CPU that is not a level, only what `features` lists is known."""
        switches = [switch.strip() for switch in self.features.split(",")]
        on, off = ({s[1:] for s in switches if s.startswith(sign)} for sign in "+-")
        return (LEVELS.get(self.cpu, set()) | on) - off

    @property
    def width(self) -> int:
        return 8 if "avx512f" in self.needs else 4


def host_features() -> dict[str, bool]:
    try:
        return llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return {}


def missing_features(target: Target) -> list[str]:
    """Those that this CPU lacks. A level's must be found; others need only not be denied."""
    found, certain = host_features(), LEVELS.get(target.cpu, set())
    return sorted(name for name in target.needs if not found.get(name, name not in certain))


def choose_target() -> Target:
    """The user's; else the best that the wheel has and this CPU runs; else the best it runs."""
    if named := _named_target():
        return named
    fitting = [level for level in map(Target, LEVELS) if not missing_features(level)]
    shipped = [level for level in fitting if SOURCES and cache.is_shipped(level.label, SOURCES)]
    return (shipped or fitting or [_this_cpu()])[0]


def _this_cpu() -> Target:
    switches = [("+" if on else "-") + name for name, on in sorted(host_features().items())]
    return Target(llvm.get_host_cpu_name(), ",".join(switches))


def _named_target() -> Target | None:
    """As Numba reads its two variables, except that a level brings its own features."""
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if not cpu and features is None:
        return None
    if features is None:
        features = "" if cpu in (*LEVELS, "generic") else _this_cpu().features
    return Target(cpu or llvm.get_host_cpu_name(), features)


TARGET = choose_target()
WIDTH = TARGET.width  # lanes in a vector
