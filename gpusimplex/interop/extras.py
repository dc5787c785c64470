"""Says how to get a library that is missing."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(name: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"gpusimplex.{name} needs {error.name}; install the extra {name}, "
            f'as in pip install ".[{name}]" in a clone',
            name=error.name,
        ) from error
