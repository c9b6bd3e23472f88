"""Lays tables out on as many pages as they need: narrow ones in two columns, wide ones across."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..exhibits import Exhibit
from .page import GREY, TABLE_ROW, Box, Page, column_widths
from .text import literal

TITLE_HEIGHT, NOTE_HEIGHT, GAP = 7.0, 7.0, 8.0


def add_tables(
    tables: Sequence[tuple[Exhibit, Sequence[int]]], new_page: Callable[[], Page], room: Box
) -> None:
    """Each table comes with its columns of text."""
    half = (room.width - GAP) / 2
    page, bottoms = None, [room.y, room.y]

    def is_wide(exhibit: Exhibit) -> bool:
        return sum(column_widths(exhibit.header, exhibit.rows)) > half

    for number, (exhibit, left) in enumerate(sorted(tables, key=lambda t: is_wide(t[0])), 1):
        rows = (len(exhibit.rows) + 1) * (TABLE_ROW + 0.1) + 0.5
        height = TITLE_HEIGHT + rows + NOTE_HEIGHT * bool(exhibit.note)
        columns = [0, 1] if is_wide(exhibit) else [bottoms.index(min(bottoms))]
        y = max(bottoms[column] for column in columns)
        if page is None or (y > room.y and y + height > room.y + room.height):
            page, bottoms, y = new_page(), [room.y, room.y], room.y
            columns = columns if is_wide(exhibit) else [0]
        width = room.width if len(columns) > 1 else half
        box, name = (
            Box(room.x + columns[0] * (half + GAP), y, width, TITLE_HEIGHT),
            f"table {number}",
        )
        page.label(f"{name} title", literal(exhibit.title), box, 11, bold=True)
        box = box._replace(y=y + TITLE_HEIGHT, height=rows)
        page.table(name, exhibit.header, exhibit.rows, left, box)
        if exhibit.note:
            below = box._replace(y=box.y + rows + 0.5, height=NOTE_HEIGHT)
            page.label(f"{name} note", literal(exhibit.note), below, 7, GREY, wrapped=True)
        for column in columns:
            bottoms[column] = y + height + GAP / 2
