"""The tables of one feed, in a ZIP file or a folder, read a row at a time."""

from __future__ import annotations

import codecs
import csv
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ....errors import InputError, counted, listing
from ...prepared import Progress

MOST_TABLE_BYTES = 8_000_000_000
# Real tables shrink to between a third and a fiftieth. One that was made to hang a reader shrinks
# to a thousandth.
MOST_PACKING, SMALL_BYTES = 200, 10_000_000
MOST_ROWS = 10_000_000
# Characters between two reports of progress. No line is that long.
CHUNK = 100_000
# The header may stand below so many lines of a title.
HEADER_ROWS = 10
# How zipfile reports bytes that it cannot make sense of, or a password.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


class Feed:
    def __init__(self, path: Path, warn: Callable[[str], None], progress: Progress) -> None:

        self.path = path
        self.name, self.warn, self._progress = self.path.name, warn, progress
        if not path.exists():
            raise InputError(f"The feed {path} does not exist.")
        with self._reading(), ExitStack() as stack:
            sizes = self._sizes(stack)
        self._tables = self._beside_stop_times(sizes)
        self._bytes = {table: sizes[name] for table, name in self._tables.items()}
        self._done = 0
        self._table, self._reader = "", csv.reader(())
        self._unknown: dict[str, dict[str, None]] = {}

    def has(self, table: str) -> bool:
        return table in self._tables

    def rows(
        self, table: str, required: str, optional: str = "", most: int = MOST_ROWS
    ) -> Iterator[tuple[str, ...]]:
        """The cells of two or more columns, whose names are parted by spaces, without padding.

        A table that the feed lacks has no rows, and an optional column that it lacks is empty.
        """
        if not self.has(table):
            return
        with self._reading(), ExitStack() as stack:
            self._table = table
            chunks = self._chunks(self._open(table, stack), stack)
            first = next(chunks, io.StringIO())
            delimiter = max(",;\t", key=first.getvalue().count)
            lines = chain(first, chain.from_iterable(chunks))
            self._reader = reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            try:
                header = self._header(required.split())
                width, wanted = len(header), f"{required} {optional}".split()
                pick = itemgetter(*(header.index(n) if n in header else width for n in wanted))
                for row in islice(reader, most):
                    if len(row) != width:
                        if "".join(row[width:]).strip():
                            raise self.fault(
                                "has more cells than the header. Put quotes around values that "
                                f"contain '{delimiter}'"
                            )
                        row = (row + [""] * width)[:width]
                    row.append("")
                    cells = tuple(map(str.strip, pick(row)))
                    # Tables that were pasted together repeat the header.
                    if any(cells) and cells[0] != wanted[0]:
                        yield cells
                if next(reader, None) is not None:
                    raise self._too_large(table, f"has more than the limit of {most:,} rows")
            except csv.Error as error:
                raise self.fault(f"is broken: {error}") from None
        self._done += self._bytes[table]
        while self._unknown:
            kind, names = self._unknown.popitem()
            self.warn(
                f"In “{self.name}”, {table} names {counted(len(names), kind)} that the feed does "
                f"not define: skipped ({listing(list(names))})."
            )

    def skip_unknown(self, kind: str, name: str) -> None:
        """Notes an id that refers to nothing, for one warning at the end of the table."""
        names = self._unknown.setdefault(kind, {})
        if len(names) < MOST_ROWS:
            names[name[:80] or "an empty id"] = None

    def fault(self, what: str) -> InputError:
        """About the row that was read last. `what` completes "line 5 of stops.txt ..."."""
        return InputError(
            f"In “{self.name}”, line {self._reader.line_num} of {self._table} {what}."
        )

    def bad_value(self, column: str, text: str, wanted: str) -> InputError:
        return self.fault(f"has “{text[:40]}” as its {column}, which is not {wanted}")

    def _header(self, required: Sequence[str]) -> list[str]:
        """Empty for a table with nothing in it."""
        missing: list[str] = []
        for row in islice(filter(any, self._reader), HEADER_ROWS):
            header = [cell.strip('\ufeff" \t\xa0').lower() for cell in row]
            lacks = [name for name in required if name not in header]
            if not lacks:
                return header
            missing = min(missing or lacks, lacks, key=len)
        if missing:
            raise InputError(f"In “{self.name}”, {self._table} has no column {missing[0]}.")
        return []

    def _chunks(self, stream: Any, stack: ExitStack) -> Iterator[io.StringIO]:
        is_wide = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        # Only ids matter, and those match whatever the encoding, if no byte is lost.
        text = io.TextIOWrapper(stream, "utf-16" if is_wide else "utf-8-sig", "backslashreplace")
        stack.enter_context(text)
        total = sum(self._bytes.values())
        while chunk := text.read(CHUNK):
            self._progress(min(1.0, (self._done + stream.tell()) / max(total, 1)))
            rest = text.readline(CHUNK)
            if len(rest) == CHUNK:
                raise self._too_large(self._table, f"has a line of over {CHUNK:,} characters")
            yield io.StringIO((chunk + rest).replace("\0", "").rstrip("\x1a"))

    def _open(self, table: str, stack: ExitStack) -> IO[bytes]:
        size = self._bytes[table]
        if size > MOST_TABLE_BYTES:
            raise self._too_large(table, f"is larger than {MOST_TABLE_BYTES / 1e9:g} GB")
        if self.path.is_dir():
            return stack.enter_context((self.path / self._tables[table]).open("rb"))
        archive = stack.enter_context(zipfile.ZipFile(self.path))
        member = archive.getinfo(self._tables[table])
        # Only with these methods does zipfile stop at the size that the archive states.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"“{self.name}” is packed in an unusual way. Unpack it to a folder.")
        packed = min(member.compress_size, self.path.stat().st_size)
        if size > max(SMALL_BYTES, MOST_PACKING * packed):
            raise InputError(
                f"In “{self.name}”, {table} unpacks to over {MOST_PACKING} times its size, as no "
                "real timetable does. If you trust it, unpack it to a folder."
            )
        return stack.enter_context(archive.open(member))

    def _sizes(self, stack: ExitStack) -> dict[str, int]:
        if self.path.is_dir():
            files = filter(Path.is_file, chain(self.path.glob("*"), self.path.glob("*/*")))
            return {file.relative_to(self.path).as_posix(): file.stat().st_size for file in files}
        archive = stack.enter_context(zipfile.ZipFile(self.path))
        return {member.filename: member.file_size for member in archive.infolist()}

    def _beside_stop_times(self, sizes: dict[str, int]) -> dict[str, str]:
        """The paths of the tables by their names. They may lie in a folder of the feed."""
        paths = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in sizes}
        folders = {path.parent for path in paths.values() if path.name == "stop_times.txt"}
        if len(folders) > 1 and PurePosixPath() not in folders:
            raise InputError(f"“{self.name}” holds several feeds. Unpack it, and give each one.")
        home = min(folders, key=lambda folder: len(folder.parts), default=None)
        tables = {path.name: name for name, path in paths.items() if path.parent == home}
        for choices in ("stop_times", "stops", "trips", "calendar calendar_dates"):
            names = [f"{name}.txt" for name in choices.split()]
            if tables.keys().isdisjoint(names):
                nested = any(path.suffix == ".zip" for path in paths.values())
                raise InputError(
                    f"“{self.name}” has no {' or '.join(names)}, so it is no GTFS feed."
                    + " Give the ZIP files that are in it." * nested
                )
        read = ("stop", "trips", "calendar", "frequencies", "transfers")
        return {table: name for table, name in tables.items() if table.startswith(read)}

    def _too_large(self, table: str, what: str) -> InputError:
        return InputError(f"In “{self.name}”, {table} {what}. Use a smaller feed.")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _ZIP_FAULTS as error:
            raise InputError(
                f"“{self.name}” cannot be read as a GTFS feed: {str(error).rstrip('.')}."
            ) from None
