"""How a line falls into fields, and a field into a number."""

import re
from collections.abc import Callable
from decimal import Context, Decimal
from math import isfinite
from typing import NamedTuple

from .errors import LineError, quoted

COMMENT_MARKS = "$", "*"
EXACT = Context(prec=800, traps=[])  # holds the sum of any two doubles as they are printed

_NUMBER = re.compile(r"[-+−]?((\d+(\.\d*)?|\.\d+)([ed][-+−]?\d+)?|inf(inity)?)", re.I | re.A)
_AS_PYTHON = str.maketrans("dD−", "ee-")
_WIDE_GAP = re.compile(r"\s{2,}|\t")


class Layout(NamedTuple):
    """One way to read a file. `split` is told whether the line begins with a type code."""

    trim: Callable[[str], str]
    split: Callable[[str, bool], list[str]]


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def number(field: str) -> float:
    if not is_number(field):
        hint = "; write it with a decimal point and no comma" if "," in field else ""
        raise LineError(f"{quoted(field)} is not a number{hint}")
    try:
        return float(field)
    except ValueError:
        return float(field.translate(_AS_PYTHON))


def decimal(field: str) -> Decimal:
    """Without rounding, so that a right-hand side plus its range is rounded only once."""
    value = number(field)
    return Decimal(field.translate(_AS_PYTHON) if value and isfinite(value) else repr(value))


def name_is_blank(line: str) -> bool:
    """Whether the first name field of the fixed format is empty."""
    return line.expandtabs()[3:12].isspace()


def _free(line: str, coded: bool) -> list[str]:
    return line.split()


def _fixed(line: str, coded: bool) -> list[str]:
    """Names are in columns 5-12, 15-22 and 40-47. Numbers may overrun their fields."""
    line = line.expandtabs().ljust(49)
    if (line[0] + line[3] + line[12:14]).strip():
        raise LineError("a field is outside the columns of the fixed format")
    fields = [line[1:3], line[4:12]]
    if line[22] != " ":
        fields += line[14:].split()
    elif len(line[22:39].split()) == 1 and (line[38] + line[47]).isspace():
        fields += [line[14:22], line[22:39], line[39:47], *line[47:].split()]
    else:
        fields += [line[14:22], *line[22:].split()]
    return [field.strip() for field in fields if field.strip()]


def _without_card_number(line: str) -> str:
    """Punched cards were numbered in columns 73-80."""
    return line[:72] if len(line.rstrip()) <= 80 and line[71:72] == " " else line


def _gapped(line: str, coded: bool) -> list[str]:
    """Names of any length with single spaces in them, set apart by tabs or wider gaps."""
    *code, rest = line.strip().split(None, int(coded)) if coded else [line.strip()]
    return code + _WIDE_GAP.split(rest)


# In the order in which they are tried. The first under which every line makes sense is the file's.
LAYOUTS = Layout(str, _free), Layout(_without_card_number, _fixed), Layout(str, _gapped)
