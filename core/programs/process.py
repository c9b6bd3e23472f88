"""One child Python that does jobs, and everything it starts."""

from __future__ import annotations

import contextlib
import subprocess  # nosec B404
from pathlib import Path
from typing import IO, cast

from ..arrays import Arrays
from . import interpreter, wire


class Process:
    """Works in `folder`, so that all its files go when the folder does."""

    def __init__(self, python: str, folder: str) -> None:
        self._child = interpreter.Child(
            [python, str(Path(__file__).resolve().with_name("child.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Nothing is read from this one. It tells the child when we are gone.
            stderr=subprocess.PIPE,
            cwd=folder,
            env=interpreter.environment_for(folder),
        )
        pipes = [self._child.stdin, self._child.stdout, self._child.stderr]
        self._pipes = cast("list[IO[bytes]]", pipes)

    def ask(self, request: Arrays) -> Arrays:
        """Blocks until the answer comes. Raises EOFError or OSError if the child dies."""
        wire.send(self._pipes[0], request)
        return wire.receive(self._pipes[1])

    def kill(self) -> None:
        """End the child and any solver that it has started."""
        self._child.end()

    def close(self) -> None:
        self.kill()
        for pipe in self._pipes:
            with contextlib.suppress(OSError):
                pipe.close()
