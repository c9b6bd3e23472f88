"""Outputs are written aside, and take their places together once the whole run has succeeded."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...core import PackError
from .datasets import is_database, layers_of, open_dataset
from .merging import Merger
from .staging import Stage
from .targets import Target


@dataclass(eq=False)
class _Parcel:
    """What goes to one file."""

    target: Target
    stage: Stage
    #: The file is a GeoPackage that exists. Others may have it open, so it is changed in place.
    merges: bool
    counts: dict[str, int] = field(default_factory=dict)


class Delivery:
    def __init__(self) -> None:
        #: By output name. Skipped outputs have none.
        self.targets: dict[str, Target] = {}
        self._parcels: dict[Path, _Parcel] = {}
        self._postponed: list[Callable[[], dict[str, str]]] = []
        self._delivered = False

    def aside(self, target: Target) -> Path:
        """Where to write the target's file for now. The tables of one file get the same path."""
        if target.path not in self._parcels:
            merges = target.suffix == ".gpkg" and is_database(target.path)
            with target.explaining():
                parcel = self._parcels[target.path] = _Parcel(target, Stage(target.path), merges)
                if target.table and target.suffix != ".gpkg" and target.path.exists():
                    shutil.copyfile(target.path, parcel.stage.file)
        return self._parcels[target.path].stage.file

    def merges(self, target: Target) -> bool:
        return self._parcels[target.path].merges

    def expect(self, target: Target, file: Path, count: int) -> None:
        """Count what was written aside, because a writer may drop features without a word."""
        self._parcels[target.path].counts[target.table] = count
        dataset = open_dataset(file) if count else None
        # GDAL can write an SQL dump, but not read one.
        if dataset is not None or target.suffix != ".sql":
            refuse_shortfall(target, _held(dataset, target.table), count)

    def postpone(self, write: Callable[[], dict[str, str]]) -> None:
        """For a database that cannot be written aside: it is not touched until the end."""
        self._postponed.append(write)

    def deliver(self, poll: Callable[[], None]) -> dict[str, str]:
        """All files change, or none. Returns the destinations of the postponed outputs."""
        results: dict[str, str] = {}
        with ExitStack() as undo:
            mergers = {p: _merge(p, undo, poll) for p in self._parcels.values() if p.merges}
            poll()
            for parcel in self._parcels.values():
                if not parcel.merges:
                    with parcel.target.explaining():
                        parcel.stage.move_in(undo)
            for parcel, merger in mergers.items():
                with parcel.target.explaining():
                    merger.commit()
            undo.pop_all()
        self._delivered = True
        for write in self._postponed:
            results |= write()
        return results

    def close(self) -> None:
        self._postponed.clear()
        for parcel in self._parcels.values():
            parcel.stage.close(self._delivered)


def refuse_shortfall(target: Target, held: int, count: int) -> None:
    if held < count:
        raise PackError(
            f"“{target.label}” holds only {held:,} of its {count:,} features. Check that the disk "
            "has room, and that the format takes every feature, also one without a geometry."
        )


def _held(dataset: Any, table: str) -> int:
    named = (x for x in layers_of(dataset) if not table or x.GetName().lower() == table.lower())
    return sum(layer.GetFeatureCount() for layer in named)


def _merge(parcel: _Parcel, undo: ExitStack, poll: Callable[[], None]) -> Merger:
    """All but the commit."""
    with parcel.target.explaining():
        merger = Merger(parcel.stage.file, parcel.target.path)
        undo.callback(merger.roll_back)
        held = merger.copy(poll)
    for table, count in parcel.counts.items():
        refuse_shortfall(parcel.target, held.get(table, 0), count)
    return merger
