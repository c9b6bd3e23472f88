"""Connects to a Dask scheduler, if the user names one."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from ..core import InputError
from ..core.errors import counted
from .call import Call

CONNECT_SECONDS = 10


@contextmanager
def executor_for(call: Call, address: str | None) -> Iterator[Executor | None]:
    """The cluster's executor, or None for this machine's threads."""
    if not address:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A Dask scheduler is given, but Dask is not installed in QGIS's Python. Run "
            "'python -m pip install distributed' there, or leave the scheduler empty."
        ) from None
    connecting = call.in_background(
        lambda: Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    )
    try:
        try:
            client = call.wait_for(connecting)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
        workers = len(client.nthreads())
        if not workers:
            call.warn("The Dask scheduler has no workers yet. The run waits until one joins.")
        call.log(
            f"Solving on the Dask cluster at {address}, which has {counted(workers, 'worker')}."
        )
        yield client.get_executor(pure=False)
    finally:
        connecting.add_done_callback(lambda done: done.exception() or done.result().close())
