"""Takes the objects of pandas, xarray and polars apart into numbers and labels."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, as_real, is_instance
from .labels import Index, Names, is_default, order_of_names

_PLAIN = frozenset([np.ndarray, list, tuple, float, int, type(None), np.float64])
_TABLES = (
    ("pandas", "Series"),
    ("pandas", "DataFrame"),
    ("xarray", "DataArray"),
    ("polars", "Series"),
    ("polars", "DataFrame"),
)


class Axis(NamedTuple):
    """One axis of a table."""

    index_: Index | tuple[str, ...] | None = None  # polars has only the names of its columns
    dim: Any = None  # xarray's name for it

    @property
    def names(self) -> Names:
        """Labels are compared as text, which is how a problem keeps its names."""
        if isinstance(self.index_, tuple):
            return self.index_
        return None if is_default(self.index_) else tuple(map(str, self.index_))  # type: ignore[arg-type]

    @property
    def is_text(self) -> bool:
        return self.index_ is not None and all(isinstance(label, str) for label in self.index_)


class Table(NamedTuple):
    values: Array
    axes: tuple[Axis, ...]
    narrow: tuple[np.dtype, ...] = ()  # of columns that were widened to join the others

    def moved(self, source: list[int], target: list[int]) -> "Table":
        order = np.moveaxis(np.empty(range(len(self.axes))), source, target).shape
        return Table(self.values.transpose(order), tuple(self.axes[k] for k in order), self.narrow)

    def with_last(self, names: tuple[str, ...]) -> "Table":
        """With the axis that has these names as its text labels last, if there is one."""
        for place in range(-1, -len(self.axes) - 1, -1):
            axis = self.axes[place]
            fits = self.values.shape[place] == len(names) and axis.is_text
            if fits and set(axis.names or ()) == set(names):
                return self.moved([place], [-1])
        return self

    def taken(self, order: Array | None, axis: int) -> "Table":
        """Only the values are put in `order`: the labels have then served."""
        return self if order is None else self._replace(values=self.values.take(order, axis))


def any_table(*values: Any) -> bool:
    """Quick for plain arrays and lists."""
    for value in values:
        if type(value) is list or type(value) is tuple:
            plain = not value or (type(value[0]) in _PLAIN and type(value[-1]) in _PLAIN)
            if not plain and (is_table(value[0]) or is_table(value[-1])):
                return True
        elif type(value) not in _PLAIN and is_table(value):
            return True
    return False


def is_table(value: Any) -> bool:
    return any(is_instance(value, *kind) for kind in _TABLES)


def as_table(value: Any, name: str, none: float | None = None) -> Table | None:
    """None for anything that cannot carry labels; `none` is as for `as_real`."""
    if not any_table(value):
        return None
    if isinstance(value, list | tuple):
        return _stacked(value, name, none)
    if is_instance(value, "xarray", "DataArray"):
        numbered = sys.modules["pandas"].RangeIndex
        axes = [
            Axis(value.indexes[dim] if dim in value.indexes else numbered(length, name=dim), dim)
            for dim, length in value.sizes.items()
        ]
        return Table(as_real(value.values, name, none), tuple(axes))
    if is_instance(value, "polars", "Series"):
        return Table(_from_polars(value, name), (Axis(),))
    if is_instance(value, "polars", "DataFrame"):
        names = tuple(value.columns)
        default = names == tuple(f"column_{k}" for k in range(len(names)))
        columns = [_from_polars(column, name) for column in value.get_columns()]
        return _joined(columns, (Axis(), Axis(None if default else names)))
    if value.ndim == 1:
        return Table(_from_pandas(value, name, none), (Axis(value.index),))
    both, kinds = (Axis(value.index), Axis(value.columns)), set(value.dtypes)
    if len(kinds) < 2 and all(isinstance(kind, np.dtype) for kind in kinds):
        return Table(as_real(value.to_numpy(), name, none), both)
    return _joined([_from_pandas(column, name, none) for _, column in value.items()], both)


def _from_pandas(series: Any, name: str, none: float | None) -> Array:
    kind = getattr(series.dtype, "numpy_dtype", None)  # of a column that can hold NA
    if kind is not None and kind.kind in "fiub":
        return series.to_numpy(kind if kind.kind == "f" else np.float64, na_value=np.nan)
    return as_real(series.to_numpy(), name, none)


def _from_polars(series: Any, name: str) -> Array:
    polars = sys.modules["polars"]
    # Left to itself, polars turns small integers with nulls into float32.
    if series.dtype.is_integer() or series.dtype in (polars.Boolean, polars.Null):
        series = series.cast(polars.Float64)
    return as_real(series.to_numpy(), name)


def _joined(parts: list[Array], axes: tuple[Axis, ...], axis: int = -1) -> Table:
    kinds = {part.dtype for part in parts if part.dtype.kind == "f"}
    values = np.stack(parts, axis) if parts else np.empty((0, 0))
    return Table(values, axes, tuple(kind for kind in kinds if kind != values.dtype))


def _stacked(items: Any, name: str, none: float | None) -> Table:
    """A list of tables, each in the order of the first that has labels."""
    tables = [as_table(item, name, none) for item in items]
    parts = [t.values if t else as_real(i, name, none) for t, i in zip(tables, items, strict=True)]
    if len({part.shape for part in parts}) > 1:
        raise ValueError(f"{name} must be a rectangular array of numbers, but its items differ")
    axes = [Axis()] * parts[0].ndim
    for k, table in enumerate(tables):
        for place, axis in enumerate(table.axes if table else ()):
            if not (want := axes[place].names):
                axes[place] = axis
            elif have := axis.names:
                whose = f"the labels of {name}[{k}] and those of the items before it"
                if (order := order_of_names(have, want, whose)) is not None:
                    parts[k] = parts[k].take(order, place)
    whole = _joined(parts, (Axis(), *axes), 0)
    return whole._replace(narrow=sum((t.narrow for t in tables if t), whole.narrow))
