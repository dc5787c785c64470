"""The right-hand sides and bounds that a result keeps, in order to give SciPy's residuals."""

from collections.abc import Collection, Sequence
from math import prod

import numpy as np

from ..core.arrays import Array, compact, on_device, on_other_device, to_host
from ..core.varied import whole
from ..problem.batch import Batch
from ..problem.operands import LINPROG_BOUNDS, Operands
from .options import Options

_SHORT = 2**16  # bytes that are copied at once, and not box by box


class ResidualBounds:
    def __init__(self, batch: Batch, options: Options, given: Collection[int]) -> None:
        self._shape, self._memory, self.bytes = batch.shape, options.working_memory, 0
        self._constant: dict[str, Array] = {}  # every result may refer to these
        self._short: list[tuple[str, int]] = []
        self._long: list[tuple[str, int]] = []
        for name, operand in {} if batch.inequalities is None else LINPROG_BOUNDS.items():
            if options.fields is not None and name not in options.fields:
                continue
            array = batch.operands[slot := Operands._fields.index(operand)]
            if type(array) is not np.ndarray or not _is_short(array):
                self._long.append((name, slot))
                self.bytes += self._bytes_of(array)
            elif slot in given or array.ndim > 1:
                self._short.append((name, slot))
            else:
                self._constant[name] = array.copy()
        self.are_short = not self._long

    def short(self, operands: Sequence[Array]) -> dict[str, Array]:
        kept = self._constant.copy()
        for name, slot in self._short:
            kept[name] = operands[slot].copy()
        return kept

    def begin(self, operands: Sequence[Array]) -> tuple[dict[str, Array], dict[str, Array]]:
        """What the result keeps, and the arrays that are still to be copied into that."""
        kept, uncopied = self.short(operands), {}
        for name, slot in self._long:
            array = compact(whole(operands[slot]), 1)
            if on_device(array):
                kept[name] = to_host(array) if on_other_device(array) else array.copy()
            elif self._needs_no_copy(array):
                kept[name] = array
            elif array.shape[:-1] == self._shape and prod(self._shape) > 1:
                kept[name], uncopied[name] = np.empty(array.shape, _dtype(array)), array
            else:
                kept[name] = array.astype(_dtype(array))
        return kept, uncopied

    def _bytes_of(self, array: Array) -> int:
        if type(array) is not np.ndarray:
            return 0 if on_device(array) else 8 * array.size
        return 0 if self._needs_no_copy(array) else compact(array, 1).nbytes

    def _needs_no_copy(self, array: Array) -> bool:
        """The caller cannot overwrite a read-only file, so a result may refer to a large one."""
        if array.nbytes <= self._memory:
            return False
        while array is not None and not isinstance(array, np.memmap):
            array = getattr(array, "base", None)
        return array is not None and array.mode == "r"


def _is_short(array: np.ndarray) -> bool:
    return array.nbytes <= _SHORT and array.itemsize <= 8 and compact(array, 1) is array


def _dtype(array: Array) -> np.dtype:
    return array.dtype if array.itemsize <= 8 else np.dtype(np.float64)
