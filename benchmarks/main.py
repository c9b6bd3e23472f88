"""Runs the benchmarks and prints their tables as Markdown. Nothing else should run meanwhile."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import tempfile
from pathlib import Path

from headless import start_qgis

#: Name to module and function.
SUITES = {
    "real": "real_cases.normal",
    "real-quick": "real_cases.quick",
    "real-thorough": "real_cases.thorough",
    "sweep": "sweep.largest_jumps",
    "sweep-large": "sweep.large",
    "large-bounds": "real_cases.large_bounds",
    "steps": "steps.without_each",
    "paper": "paper_setups.ten_setups",
    "cpmp": "quality.cpmp_normal",
    "cpmp-thorough": "quality.cpmp_thorough",
    "pmed": "quality.pmed",
    "cflp": "siting_costs.cflp",
    "service-areas": "siting_costs.service_areas",
    "cost-gaps": "siting_costs.gaps_at_quick",
    "free": "anywhere.weber",
    "coverage": "reach.coverage",
    "pcenter": "reach.pcenter",
    "reach-peers": "reach.against_spopt",
    "reach-nation": "reach.nation",
    "reach-limits": "reach.clinics_with_limits",
    "districting": "territories.published",
    "districting-release": "territories.against_the_last_release",
    "contiguity": "territories.against_pieces",
    "contiguity-scale": "territories.at_scale",
    "realignment": "territories.realignment",
    "without-pulp": "quality.without_pulp",
    "straight": "against_peers.straight_algorithm",
    "peers": "against_peers.libraries",
    "nation": "scale.nation",
    "nation-limits": "scale.nation_at_the_limits",
    "all-outputs": "scale.all_outputs",
    "log": "scale.connection_log",
    "edits": "editing.edits",
    "roads": "real_ground.roads",
    "road-tables": "road_speed.tables",
    "road-plan": "road_speed.large_plan",
    "road-again": "road_speed.another_count",
    "road-million": "road_speed.million",
    "clinics": "road_trips.clinics",
    "timetables": "transit_and_terrain.timetables",
    "rasters": "transit_and_terrain.rasters",
    "gerrychain": "territory_peers.gerrychain",
    "max-p": "territory_peers.max_p",
    "neighbours": "territory_peers.neighbours",
    "logit": "markets.logit",
    "huff": "markets.huff",
    "logit-highs": "markets.against_highs",
    "known-values": "markets.exact_values",
    "access-peer": "markets.against_access",
    "market-nation": "markets.nation",
    "periods": "resilience.periods",
    "periods-fewest": "resilience.fewest",
    "failures": "resilience.failures",
    "cancel": "cancelling.cancel",
    "stores": "real_ground.stores",
}


def main() -> None:
    parser = argparse.ArgumentParser("benchmarks/run", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)"
    )
    parser.add_argument("--data", type=Path, required=True, help="the folder of public data sets")
    parser.add_argument(
        "--peers", type=Path, help="a Python that has the peers (default: install them)"
    )
    parser.add_argument(
        "--release", metavar="COMMIT", help="then run the same suites of that commit, to compare"
    )
    arguments = parser.parse_args()
    if not set(arguments.suites) <= SUITES.keys() or not arguments.data.is_dir():
        parser.error(f"choose suites from {', '.join(SUITES)}, and a folder that exists")
    # With this set, each `qgis_process` and solver process would compile the plugin anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    start_qgis()
    import scipy
    from bench import Bench, timed
    from qgis.core import Qgis

    print(f"QGIS {Qgis.version()}, Python {platform.python_version()}, SciPy {scipy.__version__}")
    for name in arguments.suites or SUITES:
        module, function = SUITES[name].split(".")
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory(prefix="pack-benchmark-") as folder:
            bench = Bench(arguments.data.resolve(), Path(folder), arguments.peers)
            suite = getattr(importlib.import_module(module), function)
            print(f"\nThe suite took {timed(suite, bench)[1]:.1f} s.", flush=True)
            if arguments.release:
                print(f"\n## {name} at {arguments.release}\n", flush=True)
                bench.release(arguments.release).run_suite(name)


if __name__ == "__main__":
    main()
