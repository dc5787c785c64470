"""Makes a fork wait for imports and compilations: a child would inherit their locks, held."""

# Python runs the last hook first. Logging's must run after ours, as Numba logs while it compiles.
import logging  # noqa: F401
import os
import sys
import threading
from contextlib import ExitStack

NO_FORK = threading.RLock()  # take it before Numba's compiler lock

_forking = threading.local()


def _wait() -> None:
    held = _forking.held = ExitStack()
    held.enter_context(NO_FORK)
    # The caller's own Numba functions are compiled under the same lock as our kernels.
    if lock := getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None):
        held.enter_context(lock)


def _go_on() -> None:
    _forking.held.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_wait, after_in_parent=_go_on, after_in_child=_go_on)
