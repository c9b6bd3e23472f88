"""Changing a plan by hand: the edits, their history, and solving again around what is locked."""

from . import edits
from .editor import Editor, Version
from .free_sites import FreeSites
from .locks import MOVE_SLACK, ResidualProblem, can_realign
from .measures import Measure, automatic_names, measures_of
from .patch import GONE, History, Lock, Patch
from .update import CarriedPlan, KnownSite, carry_over, known_sites, match_rows

__all__ = [
    "GONE",
    "MOVE_SLACK",
    "CarriedPlan",
    "Editor",
    "FreeSites",
    "History",
    "KnownSite",
    "Lock",
    "Measure",
    "Patch",
    "ResidualProblem",
    "Version",
    "automatic_names",
    "can_realign",
    "carry_over",
    "edits",
    "known_sites",
    "match_rows",
    "measures_of",
]
