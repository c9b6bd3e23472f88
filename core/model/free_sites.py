"""Where new servers may stand, for questions that choose one server a site."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..errors import InfeasibleError, counted
from .problem import Problem


def free_sites(problem: Problem, exact: bool) -> tuple[Ints, int]:
    """The sites that could take a new server, and how many new ones there are, or may be."""
    existing, free = (
        len(problem.existing),
        np.flatnonzero(~problem.is_existing & (problem.slots > 0)),
    )
    new = problem.server_count - existing
    if new < 0:
        raise InfeasibleError(
            f"The number of servers, {problem.server_count:,}, includes the existing ones. Ask for "
            f"at least {existing:,}."
        )
    if exact and new > len(free):
        raise InfeasibleError(
            f"The sites have room for {counted(existing + len(free), 'server')}, not for "
            f"{problem.server_count:,}. Ask for fewer, or add candidate sites."
        )
    return free, min(new, len(free))


def with_sites_added(problem: Problem, chosen: Ints, free: Ints) -> Ints:
    """(k,) the existing sites, the chosen ones, and other free ones to make up the number."""
    sites = np.concatenate([problem.existing, chosen, np.setdiff1d(free, chosen)])
    return sites[: problem.server_count].astype(int)
