"""Finds the row or column that a key of `vary` stands for."""

import numbers
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from ..core.notices import warn_caller


class Places:
    """The rows or the columns, by name or by index."""

    def __init__(self, kind: str, names: Sequence[str] | None, count: int) -> None:
        self.names, self._kind, self._count = names, kind, count
        self._places: dict[str, list[int]] = {}
        for index, name in enumerate(names or ()):
            self._places.setdefault(name, []).append(index)

    def has(self, label: Any) -> bool:
        return str(label) in self._places

    def find_all(self, keys: Sequence[Any], argument: str, as_labels: bool) -> list[int]:
        """Integers are positions, unless they are a table's labels and all of them are names."""
        if as_labels and all(map(self.has, keys)):
            keys = [str(key) for key in keys]
        places = [self._find(key, argument) for key in keys]
        self._warn_of_namesakes(zip(keys, places, strict=True), argument)
        return places

    def _find(self, key: Any, argument: str) -> int:
        kind, count = self._kind, self._count
        if _is_integer(key):
            if not -count <= int(key) < count:
                hint = f"; pass {str(key)!r} for the {kind} of that name" if self.has(key) else ""
                raise ValueError(
                    f"{argument} names {kind} {key}, but there are {count} {kind}s{hint}"
                )
            return int(key) % count
        if not isinstance(key, str) and not self.has(key):
            raise TypeError(f"{argument} must name a {kind} by name or index, but has {key!r}")
        places = self._places.get(str(key), [])
        if len(places) > 1:
            raise ValueError(
                f"{argument} names {key!r}, which is the name of {kind}s {places}; use the index"
            )
        if not places:
            raise ValueError(f"{argument} names {key!r}, which is not a {kind}; {self._hint(key)}")
        return places[0]

    def _warn_of_namesakes(self, found: Iterable[tuple[Any, int]], argument: str) -> None:
        for key, place in found:
            if _is_integer(key) and place not in (named := self._places.get(str(key), [place])):
                warn_caller(
                    f"{argument} takes the key {key} for a position, but it is also the name of "
                    f"the {self._kind} at position {named[0]}; pass a name as text: {str(key)!r}"
                )
                return

    def _hint(self, key: str) -> str:
        if not self._places:
            return f"the {self._kind}s have no names, so use an index"
        folded = {name.casefold(): name for name in self._places}
        if close := get_close_matches(key.casefold(), folded):
            return f"did you mean {' or '.join(repr(folded[name]) for name in close)}?"
        more = ", ..." if len(self._places) > 8 else ""
        return f"the {self._kind}s are {', '.join(map(repr, list(self._places)[:8]))}{more}"


def _is_integer(key: Any) -> bool:
    return isinstance(key, numbers.Integral) and not isinstance(key, bool)
