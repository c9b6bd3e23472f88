"""CSV files as spreadsheets and people save them."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from ..errors import InputError
from .headers import header_row

# The header and the delimiter are worked out from this many lines.
SAMPLE_LINES = 200
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Python's "surrogateescape" makes of bytes that it cannot decode.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


class CsvFile:
    """Finds the encoding, the delimiter and the header, which may stand below a title.

    The header is the first row with one of the `expected` names, if there is such a row.
    """

    def __init__(
        self,
        path: Path,
        warn: Callable[[str], None],
        encoding: str | None = None,
        expected: Sequence[str] = (),
    ) -> None:
        self.name = path.name
        try:
            text = _decode(path.read_bytes(), encoding, lambda m: warn(f"{path.name} {m}"))
            # Fixed-width exports pad with NUL. As bytes, the text is small and cheap to read again.
            self._data = text.replace("\0", "").encode()
        except (OSError, UnicodeError) as error:
            raise InputError(f"{path.name} cannot be read: {error}.") from error
        stated = re.match(r'"?sep=([^"\r\n\0])"?\s*[\r\n]', text, re.IGNORECASE)
        samples = {mark: self._sample(mark) for mark in (stated[1] if stated else "\t;|,")}
        self._delimiter = max(samples, key=lambda mark: _regularity(samples[mark]))
        rows = samples[self._delimiter]
        if not rows:
            raise InputError(f"{path.name} is empty.")
        at = header_row([row for _, row in rows], expected)
        self._header_line = rows[at][0]
        self.header = [cell.strip() for cell in rows[at][1]]

    def columns(
        self, wanted: list[int], poll: Callable[[], None], most: float = math.inf
    ) -> tuple[list[int], list[list[str]]]:
        """The line number of each row, and the wanted columns.

        Empty rows are left out, and so is the header where files were pasted together. The
        reading ends soon after `most` rows.
        """
        lines: list[int] = []
        columns: list[list[str]] = [[] for _ in wanted]
        width, rows = len(self.header), self._rows(self._delimiter)
        last = self.header[-1]
        while len(lines) <= most and (batch := list(islice(rows, 5_000))):
            poll()
            batch = [
                (line, row)
                for line, row in batch
                if line > self._header_line and not (last in row[-1] and self._is_header(row))
            ]
            for line, row in batch:
                if len(row) != width:
                    if "".join(row[width:]).strip():
                        raise InputError(
                            f"Line {line} of {self.name} has more cells than the header. Put "
                            f"quotes around values that contain '{self._delimiter}'."
                        )
                    row.extend([""] * (width - len(row)))
            lines += [line for line, _ in batch]
            for column, at in zip(columns, wanted):
                column += [row[at] for _, row in batch]
        return lines, columns

    def _is_header(self, row: list[str]) -> bool:
        return [cell.strip().lstrip("\ufeff").strip('"') for cell in row] == self.header

    def _sample(self, delimiter: str) -> list[tuple[int, list[str]]]:
        try:
            return list(islice(self._rows(delimiter), SAMPLE_LINES))
        except InputError:
            return []

    def _rows(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        stream = io.TextIOWrapper(io.BytesIO(self._data), "utf-8", newline="")
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if row and (row[0].strip() or "".join(row).strip()):
                    yield reader.line_num, row
        except csv.Error as error:
            raise InputError(
                f"Line {reader.line_num} of {self.name} is broken: {error}."
            ) from error


def count_lines(path: Path) -> int:
    """Quickly and in little memory, whichever the line ends."""
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            feeds += block.count(b"\n")
            returns += 0 if feeds else block.count(b"\r")
    return feeds or returns


def _regularity(rows: list[tuple[int, list[str]]]) -> float:
    """The share of rows with the usual number of cells, if that is more than one."""
    widths = Counter(len(row) for _, row in rows if len(row) > 1)
    return max(widths.values()) / len(rows) if widths else 0.0


def _decode(data: bytes, encoding: str | None, warn: Callable[[str], None]) -> str:
    for mark, stated in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(stated).rstrip("\x1a")
    if data[:200].count(0) > len(data[:200]) // 4:
        return data.decode(
            "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
        )
    marked, data = data.startswith(codecs.BOM_UTF8), data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8").rstrip("\x1a")
    except UnicodeDecodeError:
        if encoding not in (None, "cp1252", "iso8859-1") and not marked:
            return data.decode(str(encoding), errors="replace").rstrip("\x1a")
    # Rows from two systems may share a file, so only the bytes that are not UTF-8 fall back.
    text = data.decode("utf-8", "surrogateescape")
    lines = [line for line in text.splitlines() if not line.isascii()]
    mixed = marked or not all(map(_STRAY_BYTES.search, lines))
    if encoding is None:
        first = text.count("\n", 0, next(_STRAY_BYTES.finditer(text)).start()) + 1
        what = f"has text that is not UTF-8, first at line {first}, which is"
        warn(
            f"{what if mixed else 'is not UTF-8, and is'} read as Western European "
            "(Windows-1252). If letters come out wrong, save it as UTF-8, or set the layer's "
            "encoding."
        )
    if not mixed:
        return data.decode("cp1252", errors="replace").rstrip("\x1a")
    return _STRAY_BYTES.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    ).rstrip("\x1a")
