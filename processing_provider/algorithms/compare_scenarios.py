"""`pack:comparescenarios`"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core import InputError, PackError, Settings, answer_many
from ...core.model import declaration_of
from ..call import Call
from ..cluster import executor_for
from ..options import Asked, Objective, Options, Placement
from ..parameters import ROADS, Dialog
from ..parameters.costs import COSTS
from ..parameters.definitions import unset
from ..parameters.questions import question_parameter
from ..parameters.resilience import RESILIENCE
from ..reading.inputs import read_inputs
from ..reading.options import read_options
from ..reading.questions import naming_the_parameter
from ..reading.resilience import with_resilience
from ..reading.scenarios import read_scenarios
from ..writing.comparison import add_comparison_outputs, write_comparison
from ..writing.destinations import prepare_destinations
from .base import Group, PackAlgorithm
from .plan import compared_algorithms


class CompareScenarios(PackAlgorithm):
    NAME = "comparescenarios"
    TITLE = "Compare scenarios"
    GROUP = Group.MEASURE
    GUIDE = "Find how many servers you need"
    TAGS = "scenario,compare,how many,sensitivity,coverage,target,location,allocation"
    HELP = (
        "Places servers for a range of server counts, a table of setups, or both, and compares "
        "the plans side by side.",
        "With a target such as 95% of the load within 2,000 m, the report names the fewest "
        "servers that met it. A scenario that has no plan becomes a row with its reason.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        compared = compared_algorithms()
        question = question_parameter(*(algorithm.IN_SCENARIOS for algorithm in compared))
        Dialog(
            "INPUT SERVER_COUNTS SCENARIOS QUESTION TARGET_DISTANCE TARGET_PERCENT WORKLOAD_FIELD "
            f"BALANCE {ROADS}",
            "EFFORT PERIOD_FIELDS SURVIVE_FAILURE FAILOVER_DISTANCE "
            "MIN_LOAD MAX_LOAD CANDIDATES EXISTING PLACEMENT DASK_SCHEDULER "
            + " ".join(parameter.name for parameter in COSTS),
            without="PARENT_COUNT",
            own=[
                question,
                *(replace(p, make=unset(p.make)) for each in compared for p in each.DIALOG.own),
            ],
        ).add_to(self, {o for each in compared for o in declaration_of(each.QUESTION).supports})
        add_comparison_outputs(self)

    def work(self, call: Call) -> dict[str, Any]:
        options = read_options(call)
        own = (p.name for each in compared_algorithms() for p in each.DIALOG.own)
        kinds = ("number", "enum", "boolean")
        variable = [name for name in own if self.parameterDefinition(name).type() in kinds]
        scenarios = read_scenarios(call, options, [*variable, *(p.name for p in RESILIENCE)])
        prepare_destinations(call)
        inputs = read_inputs(call, [scenario.options for scenario in scenarios])
        jobs = []
        for scenario in scenarios:
            if scenario.outcome is None:
                try:
                    with naming_the_parameter(call):
                        asked = compared_algorithms()[scenario.options.question]
                        _refuse_distance_options(call, scenario.options)
                        settings = scenario.options.own(Settings)
                        question = asked.ask(call, inputs, scenario.options)
                        jobs.append(
                            (with_resilience(call, inputs, scenario.options, question), settings)
                        )
                except PackError as error:
                    scenario.outcome = error
        with executor_for(call, options.dask_scheduler) as executor, call.stage(0.1, 0.9):
            outcomes = iter(answer_many(jobs, executor, call))
        for scenario in scenarios:
            scenario.outcome = scenario.outcome or next(outcomes)
        return write_comparison(call, inputs, options, scenarios)


def _refuse_distance_options(call: Call, options: Options) -> None:
    for name, is_chosen in (
        ("PLACEMENT", options.placement is Placement.ANYWHERE),
        ("MINIMIZE", options.minimize in (Objective.LONGEST, Objective.FAIR)),
    ):
        if is_chosen and options.question != Asked.DISTANCE:
            raise InputError(
                f"This choice of “{call.label(name)}” ({name}) goes with the question of distance "
                f"only. Reset it, or “{call.label('QUESTION')}” (QUESTION)."
            )
