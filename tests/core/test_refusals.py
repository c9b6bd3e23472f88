import numpy as np
import pytest
from support.problems import city

from pack_qgis.core import (
    Coordinates,
    InfeasibleError,
    InputError,
    Method,
    NoPlanError,
    Problem,
    Settings,
    solve,
)

POINTS = Coordinates([[0, 0], [1, 0], [2, 0], [10, 0], [11, 0], [50, 0]])
NAMES = {"point_names": list("ABCDEF"), "site_names": list("ABCDEF")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workload": 10, "max_load": 25}, "shortfall of 10.*at least 3 servers.*at least 30"),
        (
            {"workload": 10, "min_load": 35},
            "at most 1 server or reduce the lower limit to at most 30",
        ),
        (
            {"workload": [1, 1, 9, 1, 1, 1], "max_load": 8},
            "upper limit of 8: C. Use fractional.*at least 9",
        ),
        ({"copies": [1, 3, 1, 1, 1, 1]}, "only 2 places. The points: B"),
        ({"server_count": 7}, "room for 6"),
        ({"existing": [0, 1, 2]}, "at least 3"),
        ({"existing": [0, 3], "max_distance": 5}, "No site can reach 1 point: F.*at least 40"),
        ({"max_distance": 5}, "at least 3 are needed"),
        ({"max_distance": 20, "min_load": 2}, "can serve 1 point have less workload.*: F"),
        ({"workload": 10, "balance": 5, "max_load": 20}, "contradict.*at least 3 servers"),
        ({"workload": 10, "server_count": 4, "max_load": 15}, "above half the upper limit"),
        (
            {"workload": 10, "server_count": 4, "min_load": 12, "max_load": 20},
            "must include 10 to 20",
        ),
        ({"existing": [0, 5], "max_distance": 20, "min_load": 2}, "lower limit: F"),
        (
            {"existing": [0, 5], "max_distance": 20, "max_load": 4},
            "shortfall of 1 in workload, at the points",
        ),
        ({"workload": [5, 5, 5, 1, 1, 1], "max_load": 9.5}, "only 2"),
        ({"workload": [4, 4, 4, 4, 4, 1], "max_load": 11}, "No plan can meet"),
    ],
)
def test_an_impossible_problem_is_explained_with_numbers_that_work(options, message, workers):
    with pytest.raises(InfeasibleError, match=message):
        solve(Problem(POINTS, **{"server_count": 2, **options}, **NAMES), workers=workers)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workload": [1, -1, 1, 1, 1, 1]}, "negative at these points: B"),
        ({"priority": [1, 1, np.inf, 1, 1, 1]}, "not a finite number at these points: C"),
        ({"workload": 0}, "Every workload is zero"),
        ({"workload": [1, 2]}, "one number or 6"),
        ({"copies": 1.5}, "fractional membership"),
        ({"min_load": 5, "max_load": 4}, "above the upper limit"),
        ({"server_count": 2.5}, "whole number"),
        ({"site_min_load": [9, 0, 0, 0, 0, 0], "site_max_load": 5}, "at these sites: A"),
        ({"existing": [0, 0]}, "distinct"),
    ],
)
def test_malformed_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        Problem(POINTS, **{"server_count": 2, **options}, **NAMES)


def test_the_exact_method_refuses_a_large_problem():
    with pytest.raises(InputError, match=r"up to 40,000 pairs.*40,401"):
        solve(Problem(Coordinates(city(201)[0]), 5), Settings(Method.EXACT))


def test_running_out_of_time_is_not_called_infeasible():
    # Twelve triples that fill a server exactly: a plan exists, but no first attempt finds it.
    rng = np.random.default_rng(0)
    pairs = rng.integers(280_000, 360_000, (12, 2))
    workload = rng.permutation(np.append(pairs, 1_000_000 - pairs.sum(axis=1)))
    with pytest.raises(NoPlanError, match="time limit") as caught:
        solve(
            Problem(Coordinates(city(36)[0]), 12, workload, max_load=1_000_000),
            Settings(Method.EXACT, time_limit=1e-3),
        )
    assert caught.value.timed_out
    assert "infeasible" not in str(caught.value)
