"""Reads the models of other tools into plain arrays and names. Each tool has one file."""

from .tools import read_model, refuse_model

__all__ = ["read_model", "refuse_model"]
