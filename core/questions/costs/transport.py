"""Quick estimates of what a choice costs, on a dense table of merged points by options.

A choice's transport cost is a linear program. Its dual has only one price for each server, and is
maximised here by Newton's method with entropic smoothing (Cuturi 2013). Every step gives a true
bound, so most bad choices are given up after one or two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, chunks, row_labels, totals
from ...search.run import Run
from .facilities import Facilities
from .knapsacks import Knapsacks, solve_knapsacks
from .relaxation import DualSolution, subsidy

# Merged points for each server, and at the least.
ROWS_EACH, FEWEST_ROWS = 40, 1600
# The cells of a table that a unit of work looks at.
CELLS_PER_WORK = 3e8
# The widths of the smoothing, as shares of a row's usual trip: coarse, then fine.
SMOOTHINGS = (0.04, 0.01)
MOST_STEPS = 14
# The width whose Hessian best predicts how prices respond to a change of servers.
RESPONSE_SMOOTHING = 0.12
# A server that is this many smoothing widths dearer than the best gets no share.
NEGLIGIBLE = 9.0
# A Newton step that promises less than this share of the trips ends its level.
SETTLED = 3e-5
# Rows with the same nearest sites are merged. Comparing more sites than this gains nothing.
MOST_NEAREST = 6


@dataclass(frozen=True, eq=False)
class Estimate:
    choice: Ints
    #: The opening and transport cost. Only a bound, if it is above the cutoff.
    value: float
    #: (k,)
    prices: Floats


@dataclass(frozen=True, eq=False)
class RowAssignment:
    """Where the rows go at given prices."""

    #: (k, rows) the share that each server holds.
    shares: Floats
    #: (rows,) the priced cost of the last copy, and that of the next server.
    last: Floats
    following: Floats
    #: (k,) what the rows of a server would lose without it.
    loss: Floats
    #: (rows,) the servers of the last copy and of the next.
    holder: Ints
    runner_up: Ints


def row_count(servers: int) -> int:
    """How many merged points are enough to place this many servers."""
    return max(ROWS_EACH * servers, FEWEST_ROWS)


class TransportTable:
    def __init__(
        self, facilities: Facilities, dual: DualSolution, copies: Floats, rows: int, run: Run
    ) -> None:
        """These (n,) copies of the points, merged into at most about `rows` rows."""
        instance, points = facilities.instance, np.flatnonzero(copies > 1e-6)
        copies, multipliers = copies[points], dual.multipliers
        self.facilities, self.dual, self.run = facilities, dual, run
        self.rate = subsidy(facilities, multipliers)
        sites, site = np.unique(facilities.site, return_inverse=True)
        label = _merged(facilities, points, copies, sites, rows)
        size = int(label.max()) + 1
        members = sparse.csc_matrix((np.minimum(copies, 1), (label, np.arange(len(points)))))
        cost = np.zeros((size, len(sites)))
        for some in chunks(np.arange(len(points)), len(sites)):
            cost += members[:, some] @ instance.block(points[some], sites)
        #: (options, rows)
        self.cost = np.ascontiguousarray(cost.T[site])
        if not instance.fractional and facilities.load:
            heaviest = np.zeros(size)
            np.maximum.at(heaviest, label, instance.workload[points])
            self.cost[heaviest > facilities.upper[:, None] * (1 + 1e-9)] = np.inf
        self.copies = totals(label, np.maximum(copies, 1), size) / np.bincount(label)
        self.workload, self.weight, self.multipliers, self.first, backup = (
            members @ values[points]
            for values in (
                instance.workload,
                instance.weight,
                multipliers,
                instance.first_penalty,
                instance.backup_penalty,
            )
        )
        #: How many copies come before the last one, and what the last one's share and penalty are.
        self.earlier = np.ceil(self.copies - 1e-9).astype(int) - 1
        self.amount = self.copies - self.earlier
        self.penalty = np.where(self.earlier > 0, backup, self.first)
        self.critical = [np.flatnonzero(self.earlier > r) for r in range(self.earlier.max())]
        self.limited = bool(facilities.lower.any() or np.isfinite(facilities.upper).any())
        self.trip = self.weight.copy()

    def count(self, cells: float) -> None:
        self.run.work += cells / CELLS_PER_WORK

    def focus(self, choice: Ints) -> None:
        """Take the length of a usual trip, which differs between rows, from this choice."""
        cost = np.sort(self.cost[choice], axis=0)[: 2 + len(self.critical)]
        trip = np.where(np.isfinite(cost), cost, 0.0).max(axis=0)
        usual = float(trip.sum() / self.weight.sum()) or 1.0
        self.trip = np.clip(trip, 0.02 * usual * self.weight, 10 * usual * self.weight)

    def evaluate(self, choice: Ints, prices: Floats, cutoff: float = math.inf) -> Estimate:
        """Start from these prices, and give up once the value is known to be above `cutoff`."""
        opening = float(self.facilities.cost[choice].sum())
        dual = _TransportDual(self, choice)
        value, prices = dual.maximise(prices, cutoff - opening)
        return Estimate(choice, opening + value, prices)

    def assignment(self, estimate: Estimate) -> RowAssignment:
        priced = self.cost[estimate.choice] + estimate.prices[:, None] * self.workload
        shares, every = np.zeros(priced.shape), np.arange(priced.shape[1])
        left = priced.copy()
        for rows in [*self.critical, every]:
            server = left[:, rows].argmin(axis=0)
            last = np.minimum(left[server, rows], self.penalty[rows])
            shares[server, rows] += left[server, rows] < self.first[rows]
            left[server, rows] = np.inf
        shares[server, every] *= self.amount
        following = np.minimum(left.min(axis=0), self.penalty)
        loss = (shares * np.maximum(following - priced, 0)).sum(axis=1)
        return RowAssignment(shares, last, following, loss, server, left.argmin(axis=0))

    def response(self, estimate: Estimate) -> Floats:
        """(k, k) about how far the prices must rise to shed a unit of load at each server."""
        return _TransportDual(self, estimate.choice).response(estimate.prices)

    def solve_knapsacks(
        self, multipliers: Floats, options: Ints | None = None
    ) -> tuple[Knapsacks, Ints, Ints]:
        """The options' best loads, at one row of multipliers or at one for each option.

        Also the option and the row of each of the knapsacks' items.
        """
        facilities = self.facilities
        cost = self.cost if options is None else self.cost[options]
        lower, upper = (
            v if options is None else v[options] for v in (facilities.lower, facilities.upper)
        )
        at = np.flatnonzero(
            cost < (multipliers + self.rate * self.workload if self.rate else multipliers)
        )
        option, row = np.divmod(at, cost.shape[1])
        reduced = cost.take(at) - multipliers.take(row if multipliers.ndim == 1 else at)
        self.count(cost.size / 4 + 10 * len(at))
        return (
            solve_knapsacks(option, reduced, self.workload[row], lower, upper, self.rate),
            option,
            row,
        )


class _TransportDual:
    """The transport cost of one choice, as a concave function of the servers' prices."""

    def __init__(self, table: TransportTable, choice: Ints) -> None:
        self.table, self.cost = table, table.cost[choice]
        self.lower, self.upper = table.facilities.lower[choice], table.facilities.upper[choice]
        most = table.facilities.instance.breach_penalty
        self.least = np.where(self.lower > 0, -most, 0.0)
        self.most = np.where(np.isfinite(self.upper), most, 0.0)
        self.state: tuple[Floats, Floats, Floats]

    def maximise(self, prices: Floats, cutoff: float) -> tuple[float, Floats]:
        table = self.table
        prices = np.clip(prices, self.least, self.most)
        best, best_prices = self._price(prices), prices
        if not table.limited or best > cutoff:
            return best, prices
        trips, load = float(table.trip.sum()), float(table.workload.sum()) + 1e-300
        # Damping, in load per unit of price, for servers whose points have no near alternative.
        stiffness, damping = load / len(prices) / (trips / load), 1.0
        steps, exact = 0, best
        for smoothing in SMOOTHINGS:
            smooth = exact + self._smooth(smoothing)
            slope, curvature = self._derivatives(prices, smoothing)
            while True:
                trial = self._step(prices, slope, curvature, damping * stiffness)
                promised = float(slope @ (trial - prices))
                if steps >= MOST_STEPS or 0 <= promised < SETTLED * trips * min(1, 1 / damping):
                    break
                steps += 1
                state, value = self.state, self._price(trial)
                if value > best:
                    best, best_prices = value, trial
                if best > cutoff:
                    return best, best_prices
                smoothed = value + self._smooth(smoothing)
                if smoothed <= smooth:
                    self.state, damping = state, max(6 * damping, 0.5)
                    continue
                damping /= 4 if smoothed - smooth > 0.4 * promised else 1
                prices, exact, smooth = trial, value, smoothed
                slope, curvature = self._derivatives(prices, smoothing)
        # Unconverged prices understate the cost, so the gain of the next step is added.
        unsettled = max(promised, 0.0) if steps >= MOST_STEPS else 0.0
        return best + unsettled, best_prices

    def response(self, prices: Floats) -> Floats:
        self._price(prices)
        self._smooth(RESPONSE_SMOOTHING)
        curvature = self._derivatives(prices, RESPONSE_SMOOTHING)[1]
        bound = prices != 0
        if bound.all():
            bound[np.abs(prices).argmin()] = False
        at, response = np.ix_(bound, bound), np.zeros(curvature.shape)
        least = 1e-3 * np.diag(curvature).mean() + 1e-12
        response[at] = np.linalg.inv(curvature[at] + least * np.eye(bound.sum()))
        return response

    def _price(self, prices: Floats) -> float:
        """The true dual value. Leaves what `_smooth` needs in `state`."""
        table = self.table
        priced = prices[:, None] * table.workload
        priced += self.cost
        table.count(priced.size + 20_000)
        value, loads = 0.0, np.zeros(len(prices))
        for rows in table.critical:
            server = priced[:, rows].argmin(axis=0)
            served = priced[server, rows] < table.first[rows]
            value += float(np.minimum(priced[server, rows], table.first[rows]).sum())
            loads += totals(server, table.workload[rows] * served, len(prices))
            priced[server, rows] = np.inf
        least = np.minimum(priced.min(axis=0), table.penalty)
        self.state = priced, least, loads
        binding = np.where(prices > 0, self.upper, self.lower)
        return value + float(least @ table.amount - prices @ binding)

    def _smooth(self, smoothing: float) -> float:
        """What smoothing takes off the dual value. Leaves the smoothed shares in `shares`."""
        table, (priced, least, _) = self.table, self.state
        width = smoothing * table.trip
        at = np.flatnonzero(priced < least + NEGLIGIBLE * width)
        server, row = np.divmod(at, len(least))
        share = np.exp((least[row] - priced.take(at)) / width[row])
        total = totals(row, share, len(least)) + np.exp(
            np.maximum((least - table.penalty) / width, -40)
        )
        self.shares = server, row, share / total[row]
        table.count(priced.size + 30 * len(at) + 90_000)
        return -float((width * table.amount) @ np.log(total))

    def _derivatives(self, prices: Floats, smoothing: float) -> tuple[Floats, Floats]:
        table, (server, row, share), k = self.table, self.shares, len(prices)
        moved = table.workload * table.amount
        loads = self.state[2] + totals(server, share * moved[row], k)
        split = share < 1 - 1e-9
        server, row, share = server[split], row[split], share[split]
        pull = (moved * table.workload / (smoothing * table.trip))[row]
        contested = np.zeros(len(moved), bool)
        contested[row] = True
        roots = np.zeros((k, int(contested.sum())))
        roots[server, np.cumsum(contested)[row] - 1] = share * np.sqrt(pull)
        curvature = np.diag(totals(server, share * pull, k)) - roots @ roots.T
        aim = np.where(prices > 0, self.upper, self.lower)
        aim = np.where(prices == 0, np.clip(loads, self.lower, self.upper), aim)
        return loads - aim, curvature

    def _step(self, prices: Floats, slope: Floats, curvature: Floats, damping: float) -> Floats:
        """A damped Newton step, in which a price that would cross 0 stops there."""
        free = (prices != 0) | (slope != 0)
        side, step = np.where(prices == 0, np.sign(slope), np.sign(prices)), np.zeros(len(prices))
        matrix = curvature + np.diag(damping + 1e-5 * np.abs(np.diag(curvature)))
        for _ in range(3):
            at = np.flatnonzero(free)
            step[at] = 0.0
            rows = matrix[at]
            step[at] = np.linalg.solve(rows[:, at], slope[at] - rows @ step)
            crossing = free & ((prices + step) * side < 0)
            if not crossing.any():
                break
            step[crossing], free = -prices[crossing], free & ~crossing
        return np.clip(prices + step, self.least, self.most)


def _merged(facilities: Facilities, points: Ints, copies: Floats, sites: Ints, rows: int) -> Ints:
    """Labels that are equal for points of one kind which have the same nearest sites."""
    if len(points) <= rows:
        return np.arange(len(points))
    instance, depth = facilities.instance, min(MOST_NEAREST, len(sites))
    keys = np.zeros((len(points), 3 + depth))
    keys[:, 0] = np.maximum(copies, 1)
    if not instance.fractional:
        keys[:, 1] = np.searchsorted(np.unique(facilities.upper), instance.workload[points])
    marks = np.sqrt(np.arange(2, len(sites) + 2) + 0.123)
    for some in chunks(np.arange(len(points)), len(sites)):
        block = instance.block(points[some], sites)
        if not instance.complete:
            keys[some, 2] = np.round(np.isfinite(block) @ marks, 7)
        for column in range(3, 3 + depth):
            keys[some, column] = nearest = block.argmin(axis=1)
            block[np.arange(len(some)), nearest] = np.inf
    label = row_labels(keys[:, :4])
    for width in range(5, 4 + depth):
        finer = row_labels(keys[:, :width])
        if finer.max() >= rows:
            break
        label = finer
    return label
