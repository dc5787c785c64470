"""Model files in MPS format."""

from .errors import MpsWarning
from .reader import read_mps
from .writer import write_mps

__all__ = ["MpsWarning", "read_mps", "write_mps"]
