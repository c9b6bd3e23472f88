"""The operators that work on all servers at once, and so can shift what no neighbourhood can."""

from __future__ import annotations

from dataclasses import replace

from ....search import tasks
from ....search.allocation import allocate
from ....search.descent import descend, descend_whole
from ....search.exchange import exchange_points
from ....search.instance import Instance
from ....search.location import relocate
from ....search.operators import Attempt, Operator
from ....search.run import Run
from ....search.solution import Solution, better
from ....search.subset_sum import fill_exactly
from ....travel.costs import Coordinates
from .recombination import recombine
from .seeds import seed_task, seeded
from .state import SearchState

# After another operator's gain, adjusting all servers is expected to gain this share of it again.
FOLLOW_UP = 0.3
# Each further relaxation on a level is expected to gain this share of what the one before did.
RENEWAL = 0.6
# With more servers than this, the luck of single districts averages out.
MANY_SERVERS = 30


def _descent_work(instance: Instance) -> float:
    searches = 30 * instance.k * instance.costs.search_work
    return (
        0.03 + 4e-5 * instance.n + 2e-3 * instance.k * (1 + 6 * instance.single_source) + searches
    )


class Restart(Operator[Solution]):
    """Rounds the relaxation to new sites. Its expected gain returns when the relaxation moves
    on."""

    def __init__(self, state: SearchState, variation: float) -> None:
        """New starts differ in cost by about the share `variation`."""
        instance = state.instance
        self.state, self._seen, self._fresh = state, state.proof.latest, 1.0
        self._gain = state.expected_gain * min(1.0, MANY_SERVERS / instance.k) ** 0.5
        self._gain *= state.granularity**2 if instance.single_source else 1.0
        gain = 0.0 if self._seen is None else max(self._gain / 2, variation)
        super().__init__(gain, _descent_work(instance), coverage=0.35)

    def observe(self, gain: float) -> None:
        latest = self.state.proof.latest
        if latest is not self._seen and latest is not None:
            finer = self._seen is None or latest.level is not self._seen.level
            self._seen, self._fresh = latest, 1 if finer or latest.final else self._fresh * RENEWAL
            self.expected_gain = max(self.expected_gain, self._fresh * self._gain / 3)

    def start(self, incumbent: Solution, run: Run, parallel: bool) -> Attempt[Solution]:
        state, instance = self.state, incumbent.instance
        # Only coordinates are small enough to send with all their sites.
        if not parallel or not isinstance(instance.costs, Coordinates):
            return lambda best: seeded(best, state.guide(best).openness, run)
        request = {**instance.to_arrays(), **incumbent.to_arrays()}
        request["openness"] = state.guide(incumbent).openness
        wait = tasks.begin(seed_task, request, run, parallel)

        def attempt(best: Solution) -> Solution | None:
            answer = wait() or {}
            return Solution.from_arrays(instance, answer) if "sites" in answer else None

        return attempt


class Descent(Operator[Solution]):
    """Lets the shares and sites of all servers adjust to the changes in some."""

    def __init__(self, state: SearchState) -> None:
        whole = state.instance.single_source
        self._share = state.granularity**2 if whole else 1.0
        work = _descent_work(state.instance) / (1 if whole else 2)
        super().__init__(state.expected_gain / 4 * whole * self._share, work)

    def observe(self, gain: float) -> None:
        self.expected_gain += FOLLOW_UP * gain * self._share

    def apply(self, incumbent: Solution, run: Run) -> Solution:
        relaxed = allocate(incumbent.instance, incumbent.sites, run, incumbent, 1e-5)
        return descend_whole(descend(relaxed, run, 8, 1e-5), run, 1)


class BorderExchange(Operator[Solution]):
    """Exchanges border points between all neighbours, and moves the servers after them."""

    def __init__(self, state: SearchState) -> None:
        super().__init__(state.expected_gain / 3, _descent_work(state.instance) / 3)

    def observe(self, gain: float) -> None:
        self.expected_gain += FOLLOW_UP * gain

    def apply(self, incumbent: Solution, run: Run) -> Solution:
        prices = allocate(incumbent.instance, incumbent.sites, run, incumbent, 1e-4).prices
        found = fill_exactly(exchange_points(replace(incumbent, prices=prices), run, 4, 1e-5), run)
        return better(found, replace(found, sites=relocate(found)))


class SetPartitioning(Operator[Solution]):
    """Set partitioning over the clusters that all neighbourhoods have come across."""

    NODES = 200

    def __init__(self, state: SearchState) -> None:
        super().__init__(0.0, 0.2 + (state.instance.n / 700) ** 2)
        self.state = state

    def observe(self, gain: float) -> None:
        """Each attempt adds to the pool."""
        share = 0.008 * min(1.0, MANY_SERVERS / self.state.instance.k)
        self.expected_gain += share * self.state.expected_gain

    def start(self, incumbent: Solution, run: Run, parallel: bool) -> Attempt[Solution]:
        # The same pool would give the same answer.
        self.expected_gain = 0.0
        return lambda best: recombine(self.state.pool, best, run, 0, self.NODES)
