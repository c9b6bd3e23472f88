"""Runs one peer in the peers' own Python, and prints its answer and seconds, imports apart."""

from __future__ import annotations

import json
import signal
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from random import Random
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

#: Returns the objective, or the territory of each unit; max-p adds its CPU seconds.
Peer = Callable[[Any], Any]
# GerryChain's bursts start at one step, which did best in short runs, and double in length after
# this many without a gain.
PATIENCE = 300


def spopt() -> Peer:
    import pulp
    from spopt.locate import PMedian

    def run(given: Any) -> float:
        distance, demand = cdist(given["xy"], given["xy"]), given["demand"]
        # spopt weights each distance by the demand, and these instances do not.
        capacities = np.full(len(demand), float(given["capacity"]))
        model = PMedian.from_cost_matrix(
            distance / demand[:, None], demand, int(given["k"]), facility_capacities=capacities
        )
        model.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=60))
        return float(model.problem.objective.value())

    return run


def k_means_constrained() -> Peer:
    from k_means_constrained import KMeansConstrained

    def run(given: Any) -> float:
        model = KMeansConstrained(*given["k_low_high"].tolist(), n_init=1, random_state=0)
        labels, xyz = model.fit_predict(given["xyz"]), given["xyz"]
        return float(
            sum(
                ((xyz[labels == c] - xyz[labels == c].mean(axis=0)) ** 2).sum() for c in set(labels)
            )
        )

    return run


def fasterpam() -> Peer:
    import kmedoids

    return lambda given: float(
        kmedoids.fasterpam(
            cdist(given["xy"], given["xy"]), int(given["k"]), random_state=int(given["seed"])
        ).loss
    )


def straight() -> Peer:
    """One start of the paper's Algorithm 1, as one would first write it on PuLP and CBC."""
    import pulp

    def allocate(cost: Any, workload: Any, low: float, high: float) -> Any:
        n, k = cost.shape
        model = pulp.LpProblem("allocation", pulp.LpMinimize)
        y = [[pulp.LpVariable(f"y_{i}_{j}", cat="Binary") for j in range(k)] for i in range(n)]
        model += pulp.lpSum(cost[i, j] * y[i][j] for i in range(n) for j in range(k))
        for shares in y:
            model += pulp.lpSum(shares) == 1
        for j in range(k):
            load = pulp.lpSum(workload[i] * y[i][j] for i in range(n))
            model += load >= low
            model += load <= high
        model.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=20))
        return np.array([[share.value() for share in shares] for shares in y]).round()

    def run(given: Any) -> float:
        random, workload = np.random.default_rng(int(given["seed"])), given["workload"]
        k, low, high = given["k_low_high"].tolist()
        cost = workload[:, None] * cdist(given["xyz"], given["xyz"], "sqeuclidean") / 1e6
        sites = [int(random.integers(len(cost)))]
        while len(sites) < k:
            away = cost[:, sites].min(axis=1)
            sites.append(int(random.choice(len(cost), p=away / away.sum())))
        seen = []
        while sites not in seen:
            seen.append(sites)
            totals = allocate(cost[:, sites], workload, low, high).T @ cost
            sites = totals.argmin(axis=1).tolist()
        return float(totals.min(axis=1).sum() * 1e6)

    return run


def gerrychain() -> Peer:
    """Short bursts of recombination from a random plan, until its CPU seconds are spent."""
    import networkx
    from gerrychain import Graph, Partition
    from gerrychain.optimization import SingleMetricOptimizer
    from gerrychain.partition.initial_partition_generators import recursive_tree_part
    from gerrychain.proposals.tree_proposals import MetagraphError, recom
    from gerrychain.tree import PopulationBalanceError, ReselectException, bipartition_tree

    # Districts that are hard to cut are given up for others, where the default would insist.
    cut = partial(bipartition_tree, max_attempts=200, allow_pair_reselection=True)
    draw = partial(recursive_tree_part, bipartition_tree_fn=cut)

    def spent(*_: Any) -> None:
        raise TimeoutError

    def run(given: Any) -> list[int] | None:
        people, cost, (k, low, high) = given["people"], given["cost"], given["k_low_high"].tolist()
        graph = networkx.Graph()
        graph.add_nodes_from((at, {"people": count}) for at, count in enumerate(people.tolist()))
        graph.add_edges_from(given["neighbours"].tolist())
        even = {"pop_col": "people", "epsilon": (high - low) / (high + low)}
        step = partial(recom, **even, pop_target=(low + high) / 2, bipartition_tree_fn=cut)

        @lru_cache(1000)
        def cost_of(district: frozenset[int]) -> float:
            units = np.fromiter(district, int)
            if not low <= people[units].sum() <= high:
                return np.inf
            return float(cost[np.ix_(units, units)].sum(axis=0).min())

        def score(plan: Any) -> float:
            return sum(map(cost_of, plan.parts.values()))

        random, searches = Random(0), []
        signal.signal(signal.SIGPROF, spent)
        signal.setitimer(signal.ITIMER_PROF, float(given["seconds"]))
        with suppress(TimeoutError):
            while True:
                with suppress(MetagraphError, PopulationBalanceError, ReselectException):
                    start = Partition.from_random_assignment(
                        Graph.from_networkx(graph), k, **even, partition_fn=draw, rng=random
                    )
                    search = SingleMetricOptimizer(step, [], start, score, False, rng=random)
                    searches.append(search)
                    deque(search.variable_length_short_bursts(sys.maxsize, PATIENCE), 0)
        plans = [
            search.best_part for search in searches if np.isfinite(search.best_score or np.inf)
        ]
        best = min(plans, key=score, default=None)
        return best and [best.assignment[unit] for unit in range(len(people))]

    return run


def max_p() -> Peer:
    """With coordinates as the attributes to keep alike, so that it too seeks compact regions."""
    import pandas
    from libpysal.weights import W
    from spopt.region import MaxPHeuristic

    def run(given: Any) -> tuple[list[int], float]:
        start = time.process_time()
        units = pandas.DataFrame(given["xy"], columns=["x", "y"]).assign(people=given["people"])
        beside: dict[int, list[int]] = {unit: [] for unit in range(len(units))}
        for one, other in given["neighbours"].tolist():
            beside[one].append(other)
            beside[other].append(one)
        np.random.seed(0)
        model = MaxPHeuristic(units, W(beside), ["x", "y"], "people", float(given["least"]))
        model.solve()
        return [int(label) for label in model.labels_], time.process_time() - start

    return run


def _solved(model: Any) -> float:
    import pulp

    model.solve(pulp.PULP_CBC_CMD(msg=False), results=False)
    return float(model.problem.objective.value())


def mclp() -> Peer:
    from spopt.locate import MCLP

    return lambda given: _solved(
        MCLP.from_cost_matrix(
            given["cost"], given["demand"], float(given["reach"]), int(given["k"])
        )
    )


def lscp() -> Peer:
    from spopt.locate import LSCP

    return lambda given: _solved(LSCP.from_cost_matrix(given["cost"], float(given["reach"])))


def pcenter() -> Peer:
    from spopt.locate import PCenter

    return lambda given: _solved(PCenter.from_cost_matrix(given["cost"], int(given["k"])))


def cafein() -> Peer:
    import geopandas
    from cafein import TransportNetwork

    def run(given: Any) -> list[float]:
        """The seconds to prepare, and those for the table."""
        *feeds, extract = given["files"].tolist()
        places = geopandas.points_from_xy(*given["lonlat"].T)
        ids = [str(at) for at in range(len(places))]
        cells = geopandas.GeoDataFrame({"id": ids}, geometry=places, crs=4326)
        start = time.perf_counter()
        network = TransportNetwork.from_gtfs(feeds, osm_pbf=extract)
        prepared = time.perf_counter()
        walks = {"walking_speed_kmph": 3.6, "max_walking_time": 30}
        network.travel_time_matrix(cells, "2019-05-13 14:00", 3, departure_time_window=10, **walks)
        return [prepared - start, time.perf_counter() - prepared]

    return run


def routingkit() -> Peer:
    import routingkit_cch as kit

    def run(given: Any) -> float:
        """The seconds of the searches alone, as PACK's hierarchy is prepared too."""
        tail, head, ends = (given[name].tolist() for name in ("tail", "head", "ends"))
        lon, lat = given["lonlat"].T.tolist()
        order = kit.compute_order_inertial(len(lon), tail, head, lat, lon)
        metric = kit.CCHMetric(kit.CCH(order, tail, head, False), given["cost"].tolist())
        search, start = kit.CCHOneToMany(metric, ends), time.perf_counter()
        for node in given["starts"].tolist():
            search.distances_from(node)
        return time.perf_counter() - start

    return run


def two_step() -> Peer:
    import pandas
    from access import fca

    def run(given: Any) -> tuple[list[float], float]:
        """Each cell's access, and the seconds without those for making the data frames."""
        cells = pandas.DataFrame({name: given[name] for name in ("people", "jobs")})
        cells.index.name = "geoid"
        trips = pandas.DataFrame({name: given[name] for name in ("origin", "dest", "cost")})
        start = time.perf_counter()
        found = fca.two_stage_fca(
            cells, cells, trips, float(given["reach"]), demand_name="people", supply_name="jobs"
        )
        seconds = time.perf_counter() - start
        return found.reindex(cells.index).fillna(0).tolist(), seconds

    return run


PEERS = (
    two_step,
    routingkit,
    cafein,
    mclp,
    lscp,
    pcenter,
    spopt,
    k_means_constrained,
    fasterpam,
    straight,
    gerrychain,
    max_p,
)

if __name__ == "__main__":
    peer = {f.__name__: f for f in PEERS}[sys.argv[1]]()
    arrays = dict(np.load(sys.argv[2]))
    start = time.perf_counter()
    objective = peer(arrays)
    print(json.dumps([objective, time.perf_counter() - start]))
