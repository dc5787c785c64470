"""What a batch of linear programs is, and how the arguments of a call become one."""

from .model import Problem

__all__ = ["Problem"]
