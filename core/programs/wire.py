"""Named arrays as bytes, for a pipe or a network. Nothing that arrives is ever executed."""

from __future__ import annotations

import io
import struct
from typing import IO

import numpy as np

from ..arrays import Arrays

_LENGTH = struct.Struct("<Q")


def send(stream: IO[bytes], arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type, unused-ignore]
    stream.write(_LENGTH.pack(buffer.tell()) + buffer.getvalue())
    stream.flush()


def receive(stream: IO[bytes]) -> Arrays:
    """The next message. Raises EOFError when the other side has gone."""
    (length,) = _LENGTH.unpack(_read(stream, _LENGTH.size))
    with np.load(io.BytesIO(_read(stream, length)), allow_pickle=False) as archive:
        return {name: archive[name] for name in archive.files}


def _read(stream: IO[bytes], length: int) -> bytes:
    data = stream.read(length)
    if len(data) < length:
        raise EOFError("the process ended")
    return data
