"""Changing a plan by hand: the edits, their history, and solving again around what is locked."""

from . import edits
from .editor import Editor, Version
from .locks import ResidualProblem
from .patch import GONE, History, Lock, Patch

__all__ = ["GONE", "Editor", "History", "Lock", "Patch", "ResidualProblem", "Version", "edits"]
