"""Puts new files in the place of old ones, all or none. It needs neither QGIS nor GDAL."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from uuid import uuid4

from ...ui.disk import plain_reason

_FAMILIES = (
    (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    (".tab", ".dat", ".map", ".id", ".ind"),
    (".mif", ".mid"),
    (".gml", ".xsd", ".gfs"),
)


class Stage:
    """A folder beside a file, from which a move to it is instant. Raises `OSError`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # Not `mkdtemp`. On Windows it tries a forbidden folder two billion times, and makes one
        # whose files only their owner can open, even after they have moved.
        self._folder = path.with_name(f".pack-{uuid4().hex[:8]}")
        self._folder.mkdir()
        #: Where to write. Other files in its folder move with it.
        self.file = self._folder / "new" / path.name
        try:
            for part in ("new", "old"):
                (self._folder / part).mkdir()
        except OSError:
            self.close()
            raise

    def move_in(self, undo: ExitStack) -> None:
        """An earlier result's files all give way: its spatial index would hide the new features."""
        path, arriving = self._path, list(self.file.parent.iterdir())
        for file in filter(Path.is_file, self.file.parent.rglob("*")):
            # A network drive may only now find that it has no room.
            with file.open("r+b") as written:
                os.fsync(written.fileno())
        journals = [path.with_name(path.name + ending) for ending in ("-wal", "-shm")]
        leaving = [*family(path), *journals, *(path.with_name(file.name) for file in arriving)]
        moves = [(file, self._folder / "old" / file.name) for file in dict.fromkeys(leaving)]
        for start, end in moves + [(file, path.with_name(file.name)) for file in arriving]:
            # A journal's name may be too long to exist, which `Path.exists` takes for a fault.
            if os.path.lexists(start):
                start.replace(end)
                undo.callback(end.replace, start)

    def close(self, delivered: bool = False) -> None:
        # An earlier result that could not be moved back is better left than lost.
        if delivered or not any(self._folder.glob("old/*")):
            shutil.rmtree(self._folder, ignore_errors=True)


def replace_file(path: Path, content: bytes) -> None:
    """Raises `OSError`, and then the earlier file is as it was."""
    with closing(Stage(path)) as stage:
        stage.file.write_bytes(content)
        stage.file.replace(path)


@contextmanager
def restored_on_failure(path: Path) -> Iterator[None]:
    """Around a change in place. It keeps a copy meanwhile, or raises `OSError`."""
    with closing(Stage(path)) as stage:
        copies = {file: stage.file.with_name(file.name) for file in family(path) if file.is_file()}
        for file, copy in copies.items():
            shutil.copy(file, copy)
        try:
            yield
        except BaseException:
            # Where letter case does not count, two names are one file.
            for file in (file for file, copy in copies.items() if copy.exists()):
                try:
                    copies[file].replace(file)
                except PermissionError:
                    # On Windows, a file that QGIS has open can be written but not replaced.
                    shutil.copyfile(copies[file], file)
            raise


def family(path: Path) -> list[Path]:
    """The file, and those beside it that its format may keep a part of the layer in."""
    suffixes = next((each for each in _FAMILIES if path.suffix.lower() in each[:3]), ())
    spellings = (path.with_suffix(case(s)) for s in suffixes for case in (str.lower, str.upper))
    return list(dict.fromkeys([path, *spellings]))


def why_unwritable(path: Path, in_place: bool = False) -> str | None:
    """Why the file cannot be replaced, or changed `in_place`. It is tried, and nothing changes.

    Asking is not enough: on Windows, `os.access` allows every folder and every open file.
    """
    try:
        if not path.parent.is_dir():
            return "its folder does not exist"
        if path.exists() and not path.is_file():
            return "that is a folder" if path.is_dir() else "that is not an ordinary file"
        if path.exists() and not os.access(path, os.W_OK):
            return "it is read-only"
        for file in [] if in_place else filter(Path.is_file, family(path)):
            # Windows refuses even this while any program has the file open.
            file.replace(file)
    except OSError as error:
        return plain_reason(error)
    try:
        Stage(path).close()
    except OSError as error:
        return (
            "its folder is read-only" if isinstance(error, PermissionError) else plain_reason(error)
        )
    return None
