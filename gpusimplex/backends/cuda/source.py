"""The files of kernels/, with their includes resolved, and the settings."""

import re
from functools import cache
from pathlib import Path

from ...core import settings

_INCLUDE = re.compile(r'#include "?([\w.]+)')
_C_TYPES = {float: "double", int: "long long"}


@cache
def expanded(name: str, **macros: str) -> str:
    """A file of kernels/, with each file that it includes put in its place, once.

    `macros` give the files that are included under another name.
    """
    seen, lines = set(), []

    def include(name: str) -> None:
        seen.add(name)
        lines.append(f'#line 1 "{name}"')
        text = _settings() if name == "settings.cuh" else (_folder() / name).read_text("utf-8")
        for number, line in enumerate(text.splitlines(), 1):
            included = _INCLUDE.match(line)
            if included and (file := macros.get(included[1], included[1])) not in seen:
                include(file)
                lines.append(f'#line {number + 1} "{name}"')
            else:
                lines.append("" if included or line == "#pragma once" else line)

    include(name)
    # CuPy saves the source in the locale's encoding, so comments may keep nothing but ASCII.
    return ("\n".join(lines) + "\n").encode("ascii", "replace").decode()


def _folder() -> Path:
    """Beside the package in a checkout, inside it in a wheel."""
    package = Path(__file__).resolve().parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def _settings() -> str:
    constants = {
        name: value
        for name, value in vars(settings).items()
        if name.isupper() and type(value) in _C_TYPES
    }
    types = settings.Controls.__annotations__
    fields = "".join(f"  {_C_TYPES[kind]} {name};\n" for name, kind in types.items())
    return defines(constants) + f"struct Controls {{\n{fields}}};\n"


def defines(values: dict[str, int] | dict[str, float]) -> str:
    """A float's repr reads back to the same bits."""
    return "".join(f"#define {name} ({value!r})\n" for name, value in values.items())
