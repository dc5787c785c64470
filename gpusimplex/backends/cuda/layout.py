"""The NumPy form of `struct Launch`, read from kernels/launch.cuh, where alone it is defined."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from .source import expanded

POINTER = np.dtype(np.uint64)
_SCALARS = {"int": np.int32, "long long": np.int64, "double": np.float64}


@cache
def launch_dtype() -> np.dtype:
    return struct_dtype("Launch")


@cache
def field_places() -> dict[str, tuple[str, int]]:
    """By its dotted path, each field's type code and offset."""
    return dict(_places(launch_dtype(), "", 0))


def _places(dtype: np.dtype, path: str, start: int) -> Iterator[tuple[str, tuple[str, int]]]:
    if dtype.fields is None:
        yield path[1:], (dtype.char, start)
    for name, (kind, offset, *_) in (dtype.fields or {}).items():
        yield from _places(kind, f"{path}.{name}", start + offset)


def layout_checks() -> str:
    """C++ that fails to compile unless the compiler's layout is the dtype's.

    The dtype has the fields in order and no padding, so equal sizes make all offsets equal.
    """
    return _checks("Launch", launch_dtype()) + _checks("Place", struct_dtype("Place"))


def _checks(struct: str, dtype: np.dtype) -> str:
    checks = f"static_assert(sizeof({struct}) == {dtype.itemsize});\n"
    for name in dtype.names or ():
        checks += _checks(f"decltype({struct}::{name})", dtype[name])
    return checks


@cache
def struct_dtype(c_type: str) -> np.dtype:
    if c_type.endswith("*"):
        return POINTER
    if c_type in _SCALARS:
        return np.dtype(_SCALARS[c_type])
    text = re.sub("//.*", "", expanded("launch.cuh"))
    (body,) = re.findall(rf"struct {c_type.partition('<')[0]} {{(.*?)}};", text, re.DOTALL)
    fields = (field.strip().rsplit(" ", 1) for field in body.split(";")[:-1])
    return np.dtype([(name, struct_dtype(kind)) for kind, name in fields])
