"""Builds CUDA source for the host, against the SIMT emulator in simt.cpp, and launches it."""

import ctypes
import fcntl
import hashlib
import os
import re
import subprocess
from functools import cache
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[2] / "build" / "emulator"

_COMPILER = os.environ.get("CXX", "g++")
_COMMON = "-shared -fPIC -fvisibility=hidden -U_FORTIFY_SOURCE -fcf-protection=none"
_KERNEL = (
    "-O1 -mfma -fno-strict-aliasing -Wall -Werror -Wno-unknown-pragmas "
    "-fsanitize=signed-integer-overflow,shift,alignment,integer-divide-by-zero "
    "-fsanitize-undefined-trap-on-error"
)
_OPTIONS = {"--std=c++17": "-std=c++17", "--fmad=false": "-ffp-contract=off"}
_ENTRY_POINT = re.compile(r'extern "C" __global__ void\s[^{;]*?(\w+)\(const (\w+) \w+\)')
_ADAPTER = """
extern "C" __attribute__((visibility("default"))) void {name}_entry(const void* argument) {{
  {name}(*static_cast<const {kind}*>(argument));
}}
extern "C" __attribute__((visibility("default"))) int {name}_bytes() {{ return sizeof({kind}); }}
"""


class CompileError(Exception):
    pass


class Module:
    def __init__(self, source, options):
        self.entry_points = dict(_ENTRY_POINT.findall(source))
        for name, kind in self.entry_points.items():
            source += _ADAPTER.format(name=name, kind=kind)
        flags = [*_KERNEL.split(), *(_OPTIONS[option] for option in options)]
        if re.search(r"#define KNOWN_THREADS \([1-9]", source):
            flags.append("-O0")  # a build for one shape solves too few members to repay more
        # PyDLL keeps the GIL: the emulator has one set of fibres.
        self.library = ctypes.PyDLL(str(_built(source, flags)))
        self.library.simt_launch.restype = ctypes.c_char_p

    def argument_bytes(self, name):
        return getattr(self.library, f"{name}_bytes")()

    def launch(self, name, argument, grid, threads, shared_bytes, seed):
        """Returns what went wrong, or None."""
        sizes = ctypes.c_size_t(shared_bytes), ctypes.c_uint64(seed)
        entry = getattr(self.library, f"{name}_entry")
        failure = self.library.simt_launch(entry, argument, grid, threads, *sizes)
        return failure and failure.decode()


load = cache(Module)


def _built(source, flags):
    command = [*flags, "-include", str(HERE / "simt.h"), str(scheduler()), "-x", "c++", "-"]
    return compiled(".so", source, command)


@cache
def scheduler():
    """The object file that every kernel is linked with."""
    runtime = "".join((HERE / name).read_text() for name in ("simt.h", "simt.cpp"))
    return compiled(".o", runtime, ["-c", "-O2", "-std=c++17", str(HERE / "simt.cpp")])


def compiled(suffix, source, arguments):
    """Kept by content, and built by one test process at a time."""
    command = [_COMPILER, *_COMMON.split(), *arguments]
    target = BUILD / (hashlib.sha256(repr((source, command)).encode()).hexdigest()[:24] + suffix)
    BUILD.mkdir(parents=True, exist_ok=True)
    with open(target.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.exists():
            partial = target.with_suffix(".partial")
            done = subprocess.run(
                [*command, "-o", str(partial)], input=source, text=True, capture_output=True
            )
            if done.returncode:
                raise CompileError(done.stderr)
            partial.rename(target)
    return target
