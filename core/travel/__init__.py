"""What it costs to get from a point to a site. It knows nothing of location problems."""

from . import earth
from .file import read_travel, write_travel
from .prepared import Joined, Progress, Remark, Travel, part_of
from .roads import modes
from .roads.junctions import join_ends
from .roads.lines import cut_lines, segments_of, snap_vertices
from .roads.modes import MANNERS, PACE, Road, TravelMode
from .roads.prepared import Roads
from .roads.routing import far_from_roads
from .terrain.grid import Grid
from .terrain.prepared import BARRIER, MOST_CELLS, Terrain
from .timetables.gtfs.reading import dates_covered, read_timetable
from .timetables.prepared import LONGEST_WINDOW, Timetable
from .timetables.walks import LONGEST_LINK, Walking

__all__ = [
    "BARRIER",
    "LONGEST_LINK",
    "LONGEST_WINDOW",
    "MANNERS",
    "MOST_CELLS",
    "PACE",
    "Grid",
    "Joined",
    "Progress",
    "Remark",
    "Road",
    "Roads",
    "Terrain",
    "Timetable",
    "Travel",
    "TravelMode",
    "Walking",
    "cut_lines",
    "dates_covered",
    "earth",
    "far_from_roads",
    "join_ends",
    "modes",
    "part_of",
    "read_timetable",
    "read_travel",
    "segments_of",
    "snap_vertices",
    "write_travel",
]
