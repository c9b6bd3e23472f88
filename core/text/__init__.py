"""Values as people type them: numbers, yes and no, ids, times and CSV files."""

from .bands import read_bands
from .columns import typed_column
from .coordinates import LATITUDES, CoordinateFields, coordinate_fields, in_range, read_coordinates
from .csvfile import SAMPLE_LINES, CsvFile, count_lines
from .faults import ValuesError
from .headers import header_row, name_key, named_row
from .ids import id_text, lookalikes, match_ids, read_ids
from .numbers import YES, is_empty, read_flags, read_numbers, without_blanks
from .percentages import read_percentages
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
    "header_row",
    "id_text",
    "in_range",
    "is_empty",
    "lookalikes",
    "match_ids",
    "name_key",
    "named_row",
    "read_bands",
    "read_coordinates",
    "read_flags",
    "read_ids",
    "read_numbers",
    "read_percentages",
    "read_speed",
    "read_times",
    "typed_column",
    "unpack_tags",
    "without_blanks",
]
