"""How a caller follows a run, and stops it."""

from __future__ import annotations


class Monitor:
    """Does nothing. Override what you need; every call comes from the solving thread."""

    def progress(self, fraction: float) -> None:
        """Called several times a second with the share of the work done."""

    def improved(self, objective: float) -> None:
        """A valid plan better than all before it was found."""

    def log(self, message: str) -> None:
        """Something worth knowing."""

    def warn(self, message: str) -> None:
        """Something that the user may want to change."""

    def cancelled(self) -> bool:
        """Return True to end the run with `CancelledError`."""
        return False
