"""A limit on what this process may write."""

import resource
from contextlib import contextmanager


@contextmanager
def files_limited_to(size):
    """Writing past so many bytes of any file fails, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
