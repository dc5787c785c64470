"""Names of a package that are imported when they are first used."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

from .forks import NO_FORK


def deferred(
    package: str, modules: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. `modules` has the names that each provides."""
    module_of = {name: module for module, names in modules.items() for name in names.split()}
    namespace = vars(sys.modules[package])

    def attribute(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(
                f"module {package!r} has no attribute {name!r}", name=name, obj=sys.modules[package]
            )
        with NO_FORK:
            namespace[name] = getattr(import_module(module_of[name], package), name)
        return namespace[name]

    return attribute, lambda: sorted({*namespace, *module_of})
