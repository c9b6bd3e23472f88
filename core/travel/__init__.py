"""What it costs to get from a point to a site. It knows nothing of location problems."""

from . import earth
from .roads import modes
from .roads.junctions import join_ends
from .roads.lines import segments_of, snap_vertices
from .roads.modes import PACE, Road, TravelMode

__all__ = [
    "PACE",
    "Road",
    "TravelMode",
    "earth",
    "join_ends",
    "modes",
    "segments_of",
    "snap_vertices",
]
