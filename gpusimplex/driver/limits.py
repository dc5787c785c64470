"""The right-hand sides and bounds that a result keeps, in order to give SciPy's residuals."""

from math import prod

import numpy as np

from ..core.arrays import Array, on_device, on_other_device, to_host
from ..problem.model import Problem
from ..problem.operands import linprog_limits
from .chunks import Box
from .options import Options


class KeptLimits:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.arrays: dict[str, Array] = {}
        self._by_box: dict[str, Array] = {}  # still to be copied
        if problem._inequalities is None:
            return
        for name, array in linprog_limits(problem._operands, options.fields).items():
            if on_device(array):
                self.arrays[name] = to_host(array) if on_other_device(array) else array.copy()
            elif array.nbytes > options.working_memory and _is_read_only_file(array):
                self.arrays[name] = array
            elif array.shape[:-1] == problem.shape and prod(problem.shape) > 1:
                self.arrays[name], self._by_box[name] = np.empty(array.shape, _dtype(array)), array
            else:
                self.arrays[name] = array.astype(_dtype(array))

    @property
    def bytes_to_come(self) -> int:
        return sum(array.nbytes for array in self._by_box.values())

    def copy(self, box: Box) -> None:
        """Best done just before the box is solved, as it brings them into cache."""
        for name, array in self._by_box.items():
            self.arrays[name][box.where] = array[box.where]


def _dtype(array: Array) -> np.dtype:
    return array.dtype if array.itemsize <= 8 else np.dtype(np.float64)


def _is_read_only_file(array: Array) -> bool:
    """The caller cannot overwrite such an array, so a result may refer to it and need no copy."""
    while array is not None and not isinstance(array, np.memmap):
        array = getattr(array, "base", None)
    return array is not None and array.mode == "r"
