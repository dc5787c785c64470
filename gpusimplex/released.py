"""Lets the pickles of earlier releases find the modules that have moved since."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "gpusimplex.analysis.summary": "gpusimplex.result.summary",
    "gpusimplex.distributed": "gpusimplex.driver.lazy",
    "gpusimplex.operands": "gpusimplex.problem.operands",
    "gpusimplex.options": "gpusimplex.driver.options",
    "gpusimplex.settings": "gpusimplex.core.settings",
}


class _MovedModules:
    """Imports an old name as a module that hands on the names of the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def find_moved_modules() -> None:
    sys.meta_path.append(_MovedModules())
