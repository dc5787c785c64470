"""How the fields of a record are declared: an annotation gives the type, and a marker says who
fills the field in. One with no marker is state, which starts as zero and which the kernel changes.
"""

from collections.abc import Callable
from enum import Enum, auto
from inspect import get_annotations
from typing import Annotated, Any, NamedTuple, TypeAlias

from ..native.target import WIDTH

Length: TypeAlias = Callable[[Any], int]  # in words, from a Shape


class Kind(NamedTuple):
    """The type of a field."""

    element: str  # as NumPy and Numba name it
    is_pointer: bool = False
    words: int = 1


Int: TypeAlias = Annotated[int, Kind("int64")]
Real: TypeAlias = Annotated[float, Kind("float64")]
IntVec: TypeAlias = Annotated[Any, Kind("int64", words=WIDTH)]
RealVec: TypeAlias = Annotated[Any, Kind("float64", words=WIDTH)]
Ints: TypeAlias = Annotated[Any, Kind("int64", is_pointer=True)]
Int8s: TypeAlias = Annotated[Any, Kind("int8", is_pointer=True)]
Int32s: TypeAlias = Annotated[Any, Kind("int32", is_pointer=True)]
Reals: TypeAlias = Annotated[Any, Kind("float64", is_pointer=True)]


class Source(Enum):
    CALL = auto()
    SHARED_START = auto()
    SHAPE = auto()
    ZEROED = auto()
    UNSET = auto()
    PART = auto()
    STATE = auto()


def no_length(shape: Any) -> int:
    return 0


class Field(NamedTuple):
    source: Source
    length: Length = no_length  # for a part, where it starts in its whole
    whole: str = ""
    kind: Kind = Kind("float64")


def of_call() -> Any:
    return Field(Source.CALL)


def of_start(length: Length = no_length) -> Any:
    """In the memory of the shared start. With a length, it is made empty for the kernel to fill."""
    return Field(Source.SHARED_START, length)


def of_shape() -> Any:
    """The Shape's attribute of the same name."""
    return Field(Source.SHAPE)


def zeroed(length: Length) -> Any:
    """An array that starts as zeros."""
    return Field(Source.ZEROED, length)


def unset(length: Length) -> Any:
    """An array that is written before it is read, so that it costs nothing while it is not used."""
    return Field(Source.UNSET, length)


def part_of(whole: str, start: Length = no_length) -> Any:
    """Another name for the array `whole`, from `start` on."""
    return Field(Source.PART, start, whole)


def fields_of(record: type) -> dict[str, Field]:
    """Those that it declares itself, without the records that it holds."""
    return {
        name: vars(record).get(name, Field(Source.STATE))._replace(kind=annotation.__metadata__[0])
        for name, annotation in get_annotations(record).items()
        if not isinstance(annotation, type)
    }
