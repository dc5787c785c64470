"""Writes measured figures into the manual, between a pair of marker comments."""

import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def publish(page: str, section: str, text: str) -> None:
    path, start, end = DOCS / page, f"<!-- {section} -->", f"<!-- /{section} -->"
    before, rest = path.read_text("utf-8").split(start)
    path.write_text(f"{before}{start}\n{text}\n{end}{rest.split(end)[1]}", "utf-8")
    print(text, end="\n\n", flush=True)


def table(head: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    names = list(head)
    lines = [names, ["---"] + ["--:"] * (len(names) - 1), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure(value: float | None) -> str:
    """Three digits, with no exponent."""
    if value is None:
        return "–"
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 99.95 else f"{value:#.3g}"


def machine() -> str:
    from numba import __version__ as numba_version
    from numba.core.codegen import ll

    from gpusimplex.backends.numba.native.target import WIDTH

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.processor()} ({ll.get_host_cpu_name()}, "
        f"{64 * WIDTH}-bit vectors), {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"Numba {numba_version}"
    )
