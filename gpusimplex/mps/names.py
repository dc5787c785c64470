"""Names that MPS cannot hold are written under a stand-in, and kept in a comment."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

_UNSAFE = re.compile(r"""[^!-~]|^[$*'"]""")
_LONGEST = 240  # several solvers stop at 255 characters
# Some readers take these for a section or a marker wherever they stand.
_RESERVED = re.compile(
    "NAME|OBJSENSE?|OBJNAME|ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA|MARKER|MAX|MIN"
    "|QSECTION|QCMATRIX|CSECTION",
    re.I,
)
_COMMENT = re.compile(r'\* the (row|column) (\S+) is named (".*")\s*', re.I)


def stand_ins(names: Sequence[str]) -> list[str]:
    """Distinct names that every reader takes. One that is fit already stays."""
    fit = {name for name in names if _safe(name) == name}
    taken, chosen = set(fit), []
    for index, name in enumerate(names):
        if name in fit:
            fit.remove(name)
        else:
            name = _safe(name)
            name = unused(f"{name}_{index}" if name in taken else name, taken)
            taken.add(name)
        chosen.append(name)
    return chosen


def unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def comments(kind: str, written: Iterable[str], names: Iterable[str]) -> Iterator[str]:
    for stand_in, name in zip(written, names, strict=True):
        if stand_in != name:
            yield f"* The {kind} {stand_in} is named {json.dumps(name)}"


def read_comment(line: str) -> dict[tuple[str, str], str]:
    """The name by kind and stand-in; nothing for any other comment."""
    found = _COMMENT.fullmatch(line)
    try:
        return {(found[1].lower(), found[2]): json.loads(found[3])} if found else {}
    except ValueError:
        return {}


def _safe(name: str) -> str:
    name = _UNSAFE.sub("_", name[:_LONGEST])
    return name + "_" if not name or _RESERVED.fullmatch(name) else name
