"""Greedy construction and simulated annealing for any covering instance.

A move takes one server out and draws its new site from the Boltzmann distribution of the gains.
Without limits a server holds every point in its reach. With limits it holds what the others have
left, as far as it has room, so the state is always an assignment within the upper limits.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ..budget import Budget
from ..run import Run
from .instance import Choice, CoveringInstance

ABSENT = -1
# The most pairs kept in the sites' neighbourhoods: 120 MB.
REMEMBERED_PAIRS = 30_000_000
# After more moves than this, all gains are worked out anew rather than updated.
MOST_PENDING = 64
# A site this many temperatures below the best is never drawn.
DRAW_WINDOW = 7.0
# Annealing cools from the first to the second share of what a usual server is worth.
HOT, COLD = 0.03, 0.004
# The score of a second server at one place, which gains nothing without limits.
LAST_RESORT = -1e200
# A full server first takes the points that have the least spare room in reach. This is what another
# server adds to that: one that is full, one that has room, and one below its lower limit.
SPARE_ROOM = (0.1, 0.5, 2.0)


class CoverState:
    def __init__(self, cover: CoveringInstance, run: Run) -> None:
        self.cover, self.run = cover, run
        #: The site of each server, or `ABSENT`. The fixed ones come first.
        self.sites: list[int] = []
        #: (n,) the copies of each point that servers hold.
        self.held = np.zeros(cover.n)
        #: (n,) scales each point's worth, so that a search can insist on some.
        self.weight = np.ones(cover.n)
        self._shares: list[Floats | float] = []
        self._spare_room: list[float] = []
        self._room_nearby = np.zeros(cover.n)
        self._slots = cover.sites.slots.copy()
        self._barred = np.zeros(cover.m)
        self._spent, self._heaviest = 0.0, float(cover.points.workload.max(initial=0.0)) or 1.0
        self._noise = 1e-13 * float(cover.points.first.sum())
        self._neighbourhoods: dict[int, sparse.csc_matrix] = {}
        self._remembered, self._ones = 0, np.ones(0)
        self.recount()
        for site in cover.fixed.tolist():
            self.add(site)

    @property
    def movable(self) -> range:
        return range(len(self.cover.fixed), len(self.sites))

    @property
    def chosen(self) -> Ints:
        return np.array([site for site in self.sites if site != ABSENT], int)

    @property
    def served(self) -> tuple[float, float]:
        """The worth of the first copies that are held, and of the backups."""
        points, first = self.cover.points, np.minimum(self.held, 1.0)
        backups = np.minimum(self.held, points.copies) - first
        return float((points.first * first).sum()), float((points.backup * backups).sum())

    def choice(self) -> Choice:
        cover = self.cover
        if not cover.limited:
            return Choice(cover.sites.columns[self.chosen], self.served)
        present = [server for server, site in enumerate(self.sites) if site != ABSENT]
        rows = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for number, server in enumerate(present):
            points, shares = cover.points_of(self.sites[server]), np.asarray(self._shares[server])
            used = np.flatnonzero(shares)
            rows.append((cover.points.rows[points[used]], np.full(len(used), number), shares[used]))
        point, holder, share = (np.concatenate(part) for part in zip(*rows))
        return Choice(cover.sites.columns[self.chosen], self.served, (point, holder, share))

    def recount(self) -> None:
        """Work out anew what a further server would gain at each site."""
        self._wanted, self._waiting = self._margins(slice(None))
        #: Changes that the gains do not have yet: a site, and those of its points' two margins.
        self._pending: list[tuple[int, Floats, Floats]] = []
        self._gain = self.cover.reach.T @ self._wanted
        self._load = self.cover.reach.T @ self._waiting if self.cover.limited else self._gain
        self.run.work += 1e-4 + 2e-9 * self.cover.reach.nnz

    def add(self, site: int = ABSENT) -> int:
        """A further server."""
        self.sites.append(ABSENT)
        self._shares.append(0.0)
        self._spare_room.append(0.0)
        self.put(len(self.sites) - 1, site)
        return len(self.sites) - 1

    def remove(self, server: int) -> None:
        self.take_out(server)
        for values in (self.sites, self._shares, self._spare_room):
            del values[server]

    def move_to(self, chosen: Ints) -> None:
        for server in reversed(self.movable):
            self.remove(server)
        for site in chosen[len(self.cover.fixed) :].tolist():
            self.add(site)

    def grow(self, price: float = 0.0, useful: bool = False) -> bool:
        """Add a server at the best site, if there is any; with `useful`, only if it gains."""
        self.run.poll()
        server = self.add()
        self.resample(server, 0.0, price, useful)
        if self.sites[server] != ABSENT:
            return True
        self.remove(server)
        return False

    def grow_to(self, count: int, useful: bool, worth: float = math.inf) -> None:
        """Add servers greedily, up to `count` or until the first copies served have this worth."""
        while len(self.sites) < count:
            missing = worth - self.served[0] if worth < math.inf else worth
            if missing <= 0:
                return
            hurried = self.run.expired() and self._add_batch(count, missing)
            if not hurried and not self.grow(useful=useful):
                return

    def _add_batch(self, count: int, missing: float) -> bool:
        """Add servers wherever they gain at least half as much as the best. False if none do.

        This is the threshold greedy algorithm (Badanidiyuru and Vondrák 2014). It updates the
        gains once for a whole batch, so that a run whose time is up ends with a plan at once.
        """
        cover, score, before = self.cover, self._scores(0.0), len(self.sites)
        threshold = max(score.max() / 2, self._noise)
        good = np.flatnonzero(score > threshold)
        for site in good[np.argsort(-score[good], kind="stable")].tolist():
            gain = min(float(self._wanted[cover.points_of(site)].sum()), score[site])
            affordable = self._spent + cover.sites.cost[site] <= cover.budget * (1 + 1e-10)
            if gain > threshold and affordable and not self._barred[site]:
                self.add(site)
                missing -= gain
                if len(self.sites) >= count or missing <= 0:
                    break
        return len(self.sites) > before

    def sweep(self, temperature: float = 0.0, price: float = 0.0, most: int | None = None) -> None:
        """Resample every server. With `most`, servers go and come as they pay, up to that many."""
        servers = self.run.random.permutation(len(self.sites)).tolist()
        for number, server in enumerate(servers):
            if not number % 64 and self.run.expired():
                break
            if server in self.movable:
                self.resample(server, temperature, price, most is not None)
            elif self.cover.limited:
                self.put(server, self.take_out(server))
        for server in reversed(self.movable):
            if self.sites[server] == ABSENT:
                self.remove(server)
        while most is not None and len(self.sites) < most and not self.run.expired():
            if not self.grow(price, useful=True):
                break

    def anneal(
        self,
        work: float,
        sweeps: int,
        heat: float = 1.0,
        price: float = 0.0,
        most: int | None = None,
        after_sweep: Callable[[], object] = lambda: None,
    ) -> None:
        """Cool down within this much work and this many sweeps, and then only take gains."""
        if self.run.expired():
            return
        worth, budget = self.usual_worth(), Budget(self.run, work)
        for number in range(sweeps):
            done = max(number / sweeps, budget.spent / work)
            if done >= 1 or self.run.expired():
                break
            self.sweep(worth * heat * HOT * (COLD / HOT) ** done, price, most)
            self.run.advance(done)
            after_sweep()
        for _ in range(2):
            self.sweep(most=most)
            after_sweep()

    def usual_worth(self) -> float:
        losses = self.losses()
        return float(np.median(losses[losses > 0])) if losses.any() else 0.0

    def resample(
        self, server: int, temperature: float = 0.0, price: float = 0.0, optional: bool = False
    ) -> None:
        """Draw the server's site with a chance that grows as exp(gain / temperature).

        Money counts at `price`. An optional server that gains nothing stays absent.
        """
        old = self.take_out(server)
        score = self._scores(price)
        site = int(score.argmax())
        if temperature and score[site] > -math.inf:
            near = np.flatnonzero(score >= score[site] - DRAW_WINDOW * temperature)
            noise = temperature * self.run.random.gumbel(size=len(near))
            site = int(near[(score[near] + noise).argmax()])
        elif old != ABSENT and score[old] >= score[site]:
            site = old
        self.put(server, site if score[site] > (self._noise if optional else -math.inf) else ABSENT)

    def losses(self) -> Floats:
        """For each movable server, about what would be lost without it."""
        points, losses = self.cover.points, []
        for server in self.movable:
            some, shares = self.cover.points_of(self.sites[server]), self._shares[server]
            held = self.held[some]
            needed = np.clip(points.copies[some] - (held - shares), 0.0, shares)
            worth = np.where(held <= 1, points.first[some], points.backup[some])
            losses.append(float((worth * needed).sum()))
        self.run.work += 2e-5 * len(losses)
        return np.array(losses)

    def take_out(self, server: int) -> int:
        site, self.sites[server] = self.sites[server], ABSENT
        if site != ABSENT:
            self._occupy(site, -1)
            if self.cover.limited:
                self._room_nearby[self.cover.points_of(site)] -= self._spare_room[server]
            self._hold(site, -self._shares[server])
        return site

    def put(self, server: int, site: int) -> None:
        if site == ABSENT:
            return
        shares = self._vacant(site) if self.cover.has_backups else 1.0
        if self.cover.limited:
            shares, self._spare_room[server] = self._fill(site, shares)
            self._room_nearby[self.cover.points_of(site)] += self._spare_room[server]
        self.sites[server], self._shares[server] = site, shares
        self._occupy(site, 1)
        self._hold(site, shares)

    def _scores(self, price: float) -> Floats:
        cover, sites = self.cover, self.cover.sites
        self._update_gains()
        score = self._gain + self._barred
        if cover.limited:
            rate = self._gain / np.maximum(self._load, 1e-9 * self._heaviest)
            beyond = np.maximum(np.maximum(self._load - sites.upper, sites.lower - self._load), 0)
            score -= beyond * np.where(self._load > sites.upper, rate, 1.0)
        if cover.budget < math.inf:
            score -= price * sites.cost
            score[sites.cost > cover.budget * (1 + 1e-10) - self._spent] = -math.inf
        return score

    def _occupy(self, site: int, servers: int) -> None:
        sites = self.cover.sites
        self._slots[site] -= servers
        self._spent += servers * sites.cost[site]
        if not self.cover.stacked or self.cover.limited:
            crowded = not self.cover.limited and self._slots[site] < sites.slots[site]
            self._barred[site] = LAST_RESORT * crowded if self._slots[site] else -math.inf
            return
        place = np.flatnonzero(sites.place == sites.place[site])
        crowded = (self._slots[place] < sites.slots[place]).any()
        self._barred[place] = np.where(self._slots[place] > 0, LAST_RESORT * crowded, -math.inf)

    def _hold(self, site: int, shares: Floats | float) -> None:
        points = self.cover.points_of(site).astype(np.intp)
        self.held[points] += shares
        wanted, waiting = self._margins(points)
        self._pending.append((site, wanted - self._wanted[points], waiting - self._waiting[points]))
        self._wanted[points], self._waiting[points] = wanted, waiting

    def _update_gains(self) -> None:
        cover = self.cover
        if len(self._pending) > MOST_PENDING:
            self.recount()
        for site, wanted, waiting in self._pending:
            around = self._neighbourhood(site)
            self._gain += around @ wanted
            if cover.limited:
                self._load += around @ waiting
            work = 5e-5 + 1.5e-9 * around.nnz + 3e-9 * cover.m + 2e-8 * len(wanted)
            self.run.work += work * (1 + 1.5 * cover.limited)
        self._pending.clear()

    def _margins(self, which: Ints | slice) -> tuple[Floats, Floats]:
        """What one more server could gain from each point, and the load that it would take on."""
        points, held = self.cover.points, self.held[which]
        share = np.maximum(1 - held, 0.0)
        worth = points.first[which] * share
        if self.cover.has_backups:
            first, share = share, np.clip(points.copies[which] - held, 0.0, 1.0)
            worth += points.backup[which] * (share - first)
        worth *= self.weight[which]
        return worth, points.workload[which] * share if self.cover.limited else worth

    def _vacant(self, site: int) -> Floats | float:
        """The share of each point in reach that no other server at this place holds."""
        cover, place = self.cover, self.cover.sites.place
        if not cover.stacked and self._slots[site] == cover.sites.slots[site]:
            return 1.0
        others = [s for s, at in enumerate(self.sites) if at != ABSENT and place[at] == place[site]]
        if not others:
            return 1.0
        vacant = np.ones(cover.n)
        for server in others:
            vacant[cover.points_of(self.sites[server])] -= self._shares[server]
        return np.maximum(vacant[cover.points_of(site)], 0.0)

    def _fill(self, site: int, vacant: Floats | float) -> tuple[Floats, float]:
        """The shares that a server takes here, and its entry of `SPARE_ROOM`."""
        cover, points = self.cover, self.cover.points_of(site)
        lower, upper = cover.sites.lower[site], cover.sites.upper[site]
        shares = np.clip(cover.points.copies[points] - self.held[points], 0.0, vacant)
        shares[shares < 1e-9] = 0.0
        loads = cover.points.workload[points] * shares
        total = loads.sum()
        if total <= upper:
            return shares, SPARE_ROOM[2 if total < lower else 1]
        waiting = self._waiting[points]
        priority = self._wanted[points] / np.where(waiting > 0, waiting, np.inf)
        noise = 0.1 * self.run.random.random(len(points))
        order = np.argsort(-priority / (1 + self._room_nearby[points] + noise))
        fitting = int(np.searchsorted(np.cumsum(loads[order]), upper, "right"))
        room, rest = upper - loads[order[:fitting]].sum(), order[fitting:]
        taken = np.where(loads > 0, 0.0, shares)
        taken[order[:fitting]] = shares[order[:fitting]]
        if cover.fractional and len(rest):
            taken[rest[0]] = max(room, 0.0) / cover.points.workload[points[rest[0]]]
            return taken, SPARE_ROOM[0]
        while len(rest := rest[(loads[rest] <= room) & (loads[rest] > 0)]):
            taken[rest[0]], room, rest = shares[rest[0]], room - loads[rest[0]], rest[1:]
        return taken, SPARE_ROOM[0]

    def _neighbourhood(self, site: int) -> sparse.csc_matrix:
        """(m, the site's points) ones where a site reaches the point."""
        around = self._neighbourhoods.get(site)
        if around is None:
            around = self.cover.by_point[self.cover.points_of(site)].T
            if self._remembered + around.nnz > REMEMBERED_PAIRS:
                self._neighbourhoods, self._remembered = {}, 0
            if around.nnz > len(self._ones):
                self._ones = np.ones(2 * around.nnz)
            # All share one array of ones, which saves two thirds of the memory.
            around.data = self._ones[: around.nnz]
            self._neighbourhoods[site] = around
            self._remembered += around.nnz
            self.run.work += 2.5e-4 + 5e-9 * around.nnz
        return around
