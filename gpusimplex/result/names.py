"""Names as they are shown. They come from files, so they are only ever text."""

from collections import Counter
from collections.abc import Sequence


def names_or_defaults(names: Sequence[str] | None, prefix: str, count: int) -> list[str]:
    return [f"{prefix}{k}" for k in range(count)] if names is None else list(names)


def distinct(names: Sequence[str]) -> list[str]:
    """A name that occurs more than once gets its index."""
    counts, shown = Counter(names), []
    for index, name in enumerate(names):
        if counts[name] > 1:
            while name in counts:
                name += f"#{index}"
            counts[name] = 1
        shown.append(name)
    return shown


def printable(name: str) -> str:
    """With line breaks and terminal controls spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def figure(value: float) -> str:
    return f"{value + 0.0:.6g}"
