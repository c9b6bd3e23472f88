"""Values as people type them: numbers, yes and no, ids, times and CSV files."""

from .coordinates import LATITUDES, CoordinateFields, coordinate_fields, read_coordinates
from .csvfile import SAMPLE_LINES, CsvFile, count_lines
from .faults import ValuesError
from .headers import name_key, named_row
from .ids import id_text, match_ids, read_ids
from .numbers import YES, is_empty, read_flags, read_numbers, without_blanks
from .speeds import read_speed
from .tags import unpack_tags
from .times import read_times

__all__ = [
    "LATITUDES",
    "SAMPLE_LINES",
    "YES",
    "CoordinateFields",
    "CsvFile",
    "ValuesError",
    "coordinate_fields",
    "count_lines",
    "id_text",
    "is_empty",
    "match_ids",
    "name_key",
    "named_row",
    "read_coordinates",
    "read_flags",
    "read_ids",
    "read_numbers",
    "read_speed",
    "read_times",
    "unpack_tags",
    "without_blanks",
]
