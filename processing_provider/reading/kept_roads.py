"""Roads that the panel has had prepared before, so that its runs do not read them again."""

from __future__ import annotations

import json
from contextlib import suppress
from uuid import uuid4

from ...core import InputError
from ...core.travel import Travel, read_travel, write_travel
from ..call import Call
from ..options import Options
from .ends import followed, progress_of
from .ground import Ground
from .network import contracted, read_roads


def kept_roads(call: Call, options: Options, ground: Ground) -> Travel:
    """As `read_roads`, with the same warnings. A file that cannot be used is made again."""
    path = call.link.travel_file
    if path is None:
        return read_roads(call, options, ground)
    notes = path.with_suffix(".json")
    with suppress(InputError, OSError, ValueError, TypeError):
        warnings = list(json.loads(notes.read_text(encoding="utf-8")))
        travel = followed(call, lambda progress: read_travel(path, progress))
        for warning in warnings:
            call.warn(str(warning))
        return travel
    known = len(call.warnings)
    roads = contracted(call, read_roads(call, options, ground))
    # Under another name until it is whole, since a second QGIS may be reading.
    part = path.with_suffix(f".{uuid4().hex}")
    with suppress(OSError):
        try:
            write_travel(roads, part, progress_of(call))
            notes.write_text(json.dumps(call.warnings[known:]), encoding="utf-8")
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
    return roads
