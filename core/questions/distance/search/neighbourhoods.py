"""Large neighbourhood search: solves a group of adjacent servers again, in another process."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....arrays import Arrays, Bools, Floats, Ints, smallest, totals
from ....search import tasks
from ....search.nearby import apart
from ....search.operators import Attempt, Operator
from ....search.run import Run
from ....search.solution import Solution
from ....search.subproblem import Subproblem, cut_out, shared_rows, with_copies_apart
from ....travel.costs import Coordinates
from .local import PassParams, neighbourhood_job, solve_neighbourhood
from .state import Guide, SearchState

# The most servers in a neighbourhood that is sized by its points: with shares, and with whole ones.
MOST_SERVERS = (25, 60)
# With few servers, neighbourhoods overlap so much that each counts for this share of a sweep.
MOST_COVERAGE = 0.3
# This share of the neighbourhoods join two distant districts, so that a server can migrate.
DISTANT_SHARE = 0.25
# However large fractional clusters are, a neighbourhood keeps this share of the expected gain.
LEAST_GRANULARITY = 0.25
# Sites on which a neighbourhood's bound works at first, for each of its servers.
WORKING_SITES = 8
# Sites of a neighbourhood whose costs go as a table, for each server: at hand, and searched for.
TABLED_SITES, SEARCHED_SITES = 60, 20


class Neighbourhoods(Operator[Solution]):
    """Each has about so many `points`, but at least so many `servers`."""

    def __init__(
        self, state: SearchState, params: PassParams, *, points: int, servers: int, gain: float
    ) -> None:
        """`gain` is its share of the state's expected gain."""
        instance, self.state, self._params = state.instance, state, params
        whole, k = instance.single_source, instance.k
        by_points = min(round(points * k / instance.n), MOST_SERVERS[whole])
        self._size = size = min(k, max(servers, by_points))
        # Among large clusters, restarts and exchanges find most of what there is to gain.
        gain *= state.granularity**1.5 if whole else max(state.granularity, LEAST_GRANULARITY)
        super().__init__(
            gain * state.expected_gain,
            params.work(instance, size) + 20 * size * instance.costs.search_work,
            min(size / k, MOST_COVERAGE if size < k else 2 * MOST_COVERAGE),
        )

    def start(self, incumbent: Solution, run: Run, parallel: bool) -> Attempt[Solution]:
        state, guide = self.state, self.state.guide(incumbent)
        servers = _choose(incumbent, guide, state.visits, self._size, run)
        # Servers that are being worked on are avoided.
        state.visits[servers] += np.linspace(1.0, 0.2, len(servers)) + 2
        cut = cut_part(state, incumbent, servers, run)
        if cut is not None:
            part, working = cut
            # Multipliers that turn points away hold for the whole problem, and not for a part.
            known = (
                None if incumbent.missing.any() else guide.multipliers[part.points] * part.portion
            )
            request = neighbourhood_job(part.solution, working, known, self._params)
            wait = tasks.begin(solve_neighbourhood, request, run, parallel)

        def attempt(best: Solution) -> Solution | None:
            state.visits[servers] -= 2
            return None if cut is None else self._merged(best, part, wait())

        return attempt

    def _merged(self, best: Solution, part: Subproblem, answer: Arrays | None) -> Solution | None:
        if answer is None:
            return None
        self.state.pool.add_arrays(answer, part.points, part.sites)
        if "sites" not in answer:
            return None
        self.state.visits[part.servers] -= 0.3
        return merge_part(best, part, Solution.from_arrays(part.solution.instance, answer))


def cut_part(
    state: SearchState, best: Solution, servers: Ints, run: Run
) -> tuple[Subproblem, Ints] | None:
    """These servers with the sites and unserved points near them, and its most promising sites."""
    instance, inside = best.instance, np.isin(best.server, servers)
    unserved = np.flatnonzero(best.missing)
    if len(unserved):
        away = instance.block(unserved, best.sites[servers]).min(axis=1) / instance.weight[unserved]
        away = np.minimum(away, 1e200) * run.random.uniform(1, 2, len(unserved))
        unserved = unserved[smallest(away, int(inside.sum()) // 2 + 5)]
    part = cut_out(best, servers, unserved=unserved)
    if not len(part.points):
        return None
    tabled = shared_rows(part).any() or not isinstance(instance.costs, Coordinates)
    ranked, own = _offered_sites(state, part, run), best.sites[servers]
    most = (SEARCHED_SITES if instance.costs.search_work else TABLED_SITES) * len(servers)
    sites = np.union1d(ranked[:most] if tabled else ranked, own)
    part = cut_out(best, servers, sites=sites, unserved=unserved)
    part = with_copies_apart(part) if tabled else part
    run.work += 2e-7 * instance.n + len(sites) * instance.costs.search_work
    working = np.searchsorted(sites, np.union1d(ranked[: WORKING_SITES * len(servers)], own))
    return (part, working) if np.isfinite(part.solution.cost) else None


def _offered_sites(state: SearchState, part: Subproblem, run: Run) -> Ints:
    """The free sites among the part's points: the open ones first, the rest in a random order."""
    instance, best, (anchor, home) = state.instance, part.origin, state.anchors
    here = np.zeros(instance.n, bool)
    here[part.points] = True
    near = here[anchor] | (len(part.servers) == instance.k)
    near[home[part.points]] = True
    taken = np.bincount(np.delete(best.sites, part.servers), minlength=instance.m)
    free = np.flatnonzero(near & (instance.slots > taken) & ~instance.fixed)
    merit = np.log(instance.weight[anchor[free]] + 0.2 * instance.weight.mean())
    merit += run.random.gumbel(size=len(free)) + 200 * state.guide(best).openness[free]
    return free[np.argsort(-merit, kind="stable")]


def merge_part(best: Solution, part: Subproblem, found: Solution) -> Solution | None:
    """The incumbent with the part's changed clusters.

    If those have changed there meanwhile, the solution that the part was cut from takes them.
    """
    kept_old, kept_new = _unchanged(part.solution, found)
    servers, new = part.servers[~kept_old], np.flatnonzero(~kept_new)
    if (_hashes(best)[servers] != _hashes(part.origin)[servers]).any():
        best = part.origin
    rows = ~kept_new[found.server]
    shares = found.point[rows], np.searchsorted(new, found.server[rows]), found.share[rows]
    changed = Solution(found.instance, found.sites[new], *shares, found.prices[new])
    part = replace(part, origin=best, servers=servers, inside=np.isin(best.server, servers))
    merged = part.merged(changed)
    return merged if merged.consistent else None


def _hashes(solution: Solution) -> Floats:
    """(k,) numbers that are equal for equal clusters at equal sites."""
    keys = np.random.default_rng(0).random(solution.instance.n + solution.instance.m)
    members = totals(solution.server, keys[solution.point] * solution.share, len(solution.sites))
    return np.round(members + keys[-1 - solution.sites], 9)


def _unchanged(old: Solution, new: Solution) -> tuple[Bools, Bools]:
    """Which clusters of each solution are in the other one too."""
    keys = [_hashes(old), _hashes(new)]
    if min(len(np.unique(key)) for key in keys) < len(old.sites):
        return np.zeros(len(old.sites), bool), np.zeros(len(old.sites), bool)
    return np.isin(keys[0], keys[1]), np.isin(keys[1], keys[0])


def _choose(best: Solution, guide: Guide, visits: Floats, size: int, run: Run) -> Ints:
    """Servers around a seldom visited one, nearest first."""
    instance, rng = best.instance, run.random
    if size == instance.k:
        return np.arange(size)
    # Each cluster's reduced cost.
    paid = totals(best.server, guide.multipliers[best.point] * best.share, instance.k)
    regret = totals(best.server, best.costs, instance.k) - paid - guide.threshold
    regret = np.where(instance.fixed[best.sites], 0.0, np.maximum(regret, 0))
    regret /= regret.mean() + 1e-300
    priority = np.log(regret + 0.3) - 1.5 * visits + 0.5 * rng.gumbel(size=instance.k)
    centres = [best.sites[priority.argmax()]]
    if rng.random() < DISTANT_SHARE and size >= 6:
        centres.append(_other_district(best, guide, centres[0], size, run))
    distance = apart(instance, np.array(centres), best.sites) * rng.uniform(1, 1.5, instance.k)
    rank = np.argsort(np.argsort(distance, axis=1), axis=1).min(axis=0)
    return np.argsort(rank, kind="stable")[: max(2, round(size * rng.uniform(0.8, 1.2)))]


def _other_district(best: Solution, guide: Guide, centre: int, size: int, run: Run) -> int:
    """A site whose district lacks servers if the centre's has too many, or the reverse."""
    instance = best.instance
    surplus = np.bincount(best.sites, minlength=instance.m) - guide.openness
    sites = np.flatnonzero(np.abs(surplus) > 0.02)
    if not len(sites):
        return centre
    others = np.append(centre, run.random.choice(best.sites, 12))
    distance = apart(instance, others, sites)
    reach = np.sort(apart(instance, others, best.sites), axis=1)[:, min(size // 2, instance.k - 1)]
    balance = np.exp(-((distance / (reach[:, None] + 1e-300)).clip(max=9) ** 2)) @ surplus[sites]
    return int(others[1 + (balance[1:] * np.sign(balance[0])).argmin()])
