"""Named arrays as bytes, for a pipe or a network. Nothing that arrives is ever executed."""

from __future__ import annotations

import io
import struct
import zlib
from typing import IO

import numpy as np

from ..arrays import Arrays

# A message is its length and then its body, each followed by a checksum. Without the first, stray
# output, such as a greeting from Python's start-up, would pass for a length and be waited for.
_LENGTH, _CHECKSUM = struct.Struct("<Q"), struct.Struct("<I")


def send(stream: IO[bytes], arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type, unused-ignore]
    parts = (_LENGTH.pack(buffer.tell()), buffer.getvalue())
    stream.write(b"".join(x for part in parts for x in (part, _CHECKSUM.pack(zlib.crc32(part)))))
    stream.flush()


def receive(stream: IO[bytes]) -> Arrays:
    """The next message. Raises EOFError if the other side has gone, and OSError if damaged."""
    (length,) = _LENGTH.unpack(_read(stream, _LENGTH.size))
    with np.load(io.BytesIO(_read(stream, length)), allow_pickle=False) as archive:
        return {name: archive[name] for name in archive.files}


def _read(stream: IO[bytes], length: int) -> bytes:
    data, checksum = stream.read(length), stream.read(_CHECKSUM.size)
    if len(data) < length or len(checksum) < _CHECKSUM.size:
        raise EOFError("the process ended")
    if checksum != _CHECKSUM.pack(zlib.crc32(data)):
        raise OSError("a message between processes is damaged")
    return data
