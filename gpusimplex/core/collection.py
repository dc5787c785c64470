"""Lets `dask.compute` and `dask.persist` see into an object that holds Dask arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .arrays import Array, is_lazy

Maker = Callable[[dict[str, Array]], Any]


class Collection:
    """Dask's protocol for a custom collection. With no lazy array, the object is not one."""

    __slots__ = ()

    def _parts(self) -> dict[str, Array]:
        raise NotImplementedError

    def _maker(self, computed: bool) -> Maker:
        """Makes a like object from its parts. It may travel to a worker, so holds no graph."""
        raise NotImplementedError

    def __dask_graph__(self) -> Any:
        if not (graphs := [array.__dask_graph__() for array in self._split()[0].values()]):
            return None
        from dask.highlevelgraph import HighLevelGraph

        return HighLevelGraph.merge(*graphs)

    def __dask_keys__(self) -> list[Any]:
        return [array.__dask_keys__() for array in self._split()[0].values()]

    def __dask_layers__(self) -> tuple[str, ...]:
        return tuple(name for a in self._split()[0].values() for name in a.__dask_layers__())

    @property
    def __dask_optimize__(self) -> Any:
        return _of_arrays("__dask_optimize__", self)

    @property
    def __dask_scheduler__(self) -> Any:
        return _of_arrays("__dask_scheduler__", self)

    def __dask_postcompute__(self) -> tuple[Any, tuple[()]]:
        lazy, fixed = self._split()
        steps = {name: array.__dask_postcompute__() for name, array in lazy.items()}
        return partial(_computed, self._maker(True), fixed, steps), ()

    def __dask_postpersist__(self) -> tuple[Any, tuple[()]]:
        lazy, fixed = self._split()
        steps = {name: array.__dask_postpersist__() for name, array in lazy.items()}
        return partial(_persisted, self._maker(False), fixed, steps), ()

    def _split(self) -> tuple[dict[str, Array], dict[str, Array]]:
        parts = self._parts()
        lazy = {name: array for name, array in parts.items() if is_lazy(array)}
        return lazy, {name: array for name, array in parts.items() if name not in lazy}


def _of_arrays(name: str, owner: Collection) -> Any:
    """The arrays' own, so that what is computed together is also optimised together."""
    return getattr(next(iter(owner._split()[0].values()), None), name)


def _computed(make: Maker, fixed: dict[str, Array], steps: dict[str, Any], blocks: Any) -> Any:
    pairs = zip(steps.items(), blocks, strict=True)
    return make(fixed | {name: join(own, *extra) for (name, (join, extra)), own in pairs})


def _persisted(
    make: Maker, fixed: dict[str, Array], steps: dict[str, Any], graph: Any, **options: Any
) -> Any:
    return make(
        fixed | {name: new(graph, *extra, **options) for name, (new, extra) in steps.items()}
    )
