"""The labels of rows, columns and scenarios: how two sets are matched, and what is kept of them."""

import sys
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .arrays import Integers, is_lazy, to_host
from .notices import warn_caller

Index: TypeAlias = Any  # of pandas; its name is that of the axis
Names: TypeAlias = tuple[str, ...] | None


class Labels(NamedTuple):
    """What labelled data have told a problem. `rows` and `columns` are None if names were given."""

    rows: Names = None
    columns: Names = None
    scenarios: tuple[Index | None, ...] = ()  # by batch axis, counted from the right

    def by_axis(self, shape: tuple[int, ...]) -> list[Index | None]:
        """An index that was broadcast to another length says nothing any more."""
        padded = [*[None] * len(shape), *self.scenarios][len(self.scenarios) :]
        return [
            i if i is not None and len(i) == k else None for i, k in zip(padded, shape, strict=True)
        ]

    def within(self, kept: tuple[int, ...]) -> "Labels":
        """For a problem that keeps only arrays of batch shape `kept`; an axis keeps its name."""
        known = [*[None] * len(kept), *self.scenarios][len(self.scenarios) :]
        pairs = zip(known, kept, strict=True)
        return self._replace(
            scenarios=tuple(i if i is None or len(i) == k else i[:0] for i, k in pairs)
        )

    def select(self, index: Any, shape: tuple[int, ...]) -> "Labels":
        """Of the members that `index` picks from a batch of `shape`."""
        axes = self.by_axis(shape) if self.scenarios else []
        if all(axis is None for axis in axes):
            return self._replace(scenarios=()) if self.scenarios else self
        return self._replace(scenarios=_selected(axes, index, shape))


NO_LABELS = Labels()


def is_default(index: Index | None) -> bool:
    """Whether it is only the numbering that pandas gives to data without labels."""
    if index is None:
        return True
    numbered = isinstance(index, sys.modules["pandas"].RangeIndex)
    return numbered and index.start == 0 and index.step == 1


def order_of_names(have: tuple[str, ...], want: tuple[str, ...], whose: str) -> Integers | None:
    """Where each wanted label is; None to read by position. `whose` names both sets."""
    if have == want or len(have) != len(want):  # another length is an error, raised later
        return None
    places = {label: place for place, label in enumerate(have)}
    if len(places) == len(have) and places.keys() == set(want):
        return np.array([places[label] for label in want])
    if not places.keys().isdisjoint(want):
        warn_of_mismatch(have, want, whose)
    return None


def order_of_scenarios(have: Index, want: Index, whose: str) -> Integers | None:
    """The same for indexes, which may be too long to turn into text."""
    if is_default(have) or is_default(want) or len(have) != len(want) or have.equals(want):
        return None
    if have.nlevels != want.nlevels:
        return None
    if have.is_unique and want.is_unique and (order := have.get_indexer(want)).min() >= 0:
        return order
    if (known := have.isin(want)).any():
        warn_of_mismatch(tuple(map(str, have[~known][:4])), (), whose)
    return None


def warn_of_mismatch(have: tuple[str, ...], want: tuple[str, ...], whose: str) -> None:
    wanted = set(want)
    strays = [repr(label) for label in have if label not in wanted]
    listed = ", ".join(strays[:3]) + (", ..." if len(strays) > 3 else "")
    warn_caller(
        f"{whose} do not agree ({f'only the former have {listed}' if strays else 'some repeat'}), "
        "so the data are read by position; make the labels agree, or pass a plain array"
    )


def product(axes: list[Index | None], shape: tuple[int, ...]) -> Index:
    """One label for each member of a grid, in batch order."""
    pd = sys.modules["pandas"]
    levels, codes, names = [], [], []
    for k, (axis, places) in enumerate(zip(axes, np.indices(shape, sparse=True), strict=True)):
        index = pd.RangeIndex(shape[k]) if axis is None else axis
        for level in range(index.nlevels):
            own, values = (labels := index.get_level_values(level)).factorize()
            levels.append(values)
            codes.append(np.broadcast_to(own[places], shape).ravel())
            names.append(f"axis{k}" if labels.name is None else labels.name)
    return pd.MultiIndex(levels, codes, names=names)


def _selected(axes: list[Index | None], index: Any, shape: tuple[int, ...]) -> tuple[Index, ...]:
    parts = list(index) if isinstance(index, tuple) else [index]
    if any(map(is_lazy, parts)):
        return ()
    parts = [
        p if p is None or p is ... or isinstance(p, slice) else np.asarray(to_host(p))
        for p in parts
    ]
    places = [k for k, part in enumerate(parts) if isinstance(part, np.ndarray)]
    lists = [parts[k] for k in places if parts[k].ndim or parts[k].dtype == bool]
    if len(lists) > 1 or any(part.ndim != 1 for part in lists):  # picks across the axes
        members = np.arange(np.prod(shape)).reshape(shape)[tuple(parts)]
        if members.ndim != 1:
            return ()
        return (
            (axes[0] if len(axes) == 1 and axes[0] is not None else product(axes, shape))[members],
        )
    left = list(axes)
    kept: list[Index | None] = []
    skipped = len(axes) - sum(part is not None and part is not ... for part in parts)
    for part in parts:
        if part is None:
            kept.append(None)
        elif part is ...:
            kept += [left.pop(0) for _ in range(skipped)]
        elif isinstance(part, slice):
            kept.append(None if (axis := left.pop(0)) is None else axis[part])
        elif part.ndim:
            picks = part if part.size else part.astype(int)
            # NumPy moves this axis to the front if a slice parts the list from an integer.
            place = len(kept) if places[-1] - places[0] < len(places) else 0
            kept.insert(place, None if (axis := left.pop(0)) is None else axis[picks])
        else:
            left.pop(0)
    return (*kept, *left)
