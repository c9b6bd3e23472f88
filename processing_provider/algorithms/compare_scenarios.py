"""`pack:comparescenarios`"""

from __future__ import annotations

from typing import Any

from ...core import PackError, Settings, answer_many
from .. import parameters
from ..call import Call
from ..cluster import executor_for
from ..parameters.costs import COSTS
from ..reading.inputs import read_inputs
from ..reading.options import read_options
from ..reading.questions import build_question
from ..reading.scenarios import read_scenarios
from ..writing.comparison import add_comparison_outputs, write_comparison
from ..writing.destinations import prepare_destinations
from .base import PackAlgorithm


class CompareScenarios(PackAlgorithm):
    NAME = "comparescenarios"
    TITLE = "Compare scenarios"
    GUIDE = "Find how many servers you need"
    TAGS = "scenario,compare,how many,sensitivity,coverage,target,location,allocation"
    HELP = (
        "Places servers for a range of server counts, a table of setups, or both, and compares "
        "the plans side by side.",
        "With a target such as 95% of the load within 2,000 m, the report names the fewest "
        "servers that met it. A scenario that has no plan becomes a row with its reason.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        seldom = ["SERVER_COUNT", "ID_FIELD", "PRIORITY_FIELD", "CRITICAL_FIELD"]
        seldom += [parameter.name for parameter in COSTS]
        parameters.add(self, parameters.COMPARISON, optional=[*seldom, "TRAVEL"])
        add_comparison_outputs(self)

    def work(self, call: Call) -> dict[str, Any]:
        options = read_options(call)
        scenarios = read_scenarios(call, options)
        prepare_destinations(call)
        inputs = read_inputs(call, [scenario.options for scenario in scenarios])
        jobs = []
        for scenario in scenarios:
            if scenario.outcome is None:
                try:
                    settings = scenario.options.own(Settings)
                    jobs.append((build_question(call, inputs, scenario.options), settings))
                except PackError as error:
                    scenario.outcome = error
        with executor_for(call, options.dask_scheduler) as executor, call.stage(0.1, 0.9):
            outcomes = iter(answer_many(jobs, executor, call))
        for scenario in scenarios:
            scenario.outcome = scenario.outcome or next(outcomes)
        return write_comparison(call, inputs, options, scenarios)
