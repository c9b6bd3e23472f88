"""Runs one peer in the peers' own Python, and prints its objective and seconds, imports apart."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

Peer = Callable[[Any], float]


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


if __name__ == "__main__":
    peer = {f.__name__: f for f in (spopt, k_means_constrained, fasterpam, straight)}[sys.argv[1]]()
    arrays = dict(np.load(sys.argv[2]))
    start = time.perf_counter()
    objective = peer(arrays)
    print(json.dumps([objective, time.perf_counter() - start]))
