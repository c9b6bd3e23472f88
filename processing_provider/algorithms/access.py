"""`pack:measureaccess` and `pack:improveaccess`"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...core import Access, DecayKind, Question
from ..call import Call
from ..options import Options
from ..parameters import ROADS, Dialog
from ..parameters.decay import DECAY_NUMBERS, decay_choice
from ..parameters.definitions import Parameter, field, number
from ..reading.decay import read_decay, site_numbers
from ..reading.inputs import Inputs
from ..reading.places import read_places
from ..reading.problems import build_problem
from .base import Group
from .plan import PlanAlgorithm

TODAY = (
    Parameter(
        "SUPPLY_FIELD",
        "Supply field of the existing servers",
        "Such as beds, doctors or school places. Without the field, each server supplies 1.",
        field("EXISTING"),
    ),
    decay_choice(DecayKind.NONE),
    *DECAY_NUMBERS,
    Parameter(
        "INCOME_FIELD",
        "Income field",
        "Gives the Palma ratio: the access of the richest 10% over that of the poorest 40%. Points "
        "where it is empty are left out of that.",
        field("INPUT"),
    ),
    Parameter(
        "TARGET_ACCESS",
        "Access that everyone should have",
        "In supply for a unit of workload, such as 0.003 beds a person. Unset, today's mean.",
        number(),
    ),
)
NEW = (
    Parameter(
        "NEW_SUPPLY",
        "Supply of a new server",
        "In the unit of the existing servers' supply. Unset, it is 1.",
        number(),
    ),
    Parameter(
        "CANDIDATE_SUPPLY_FIELD",
        "Supply field of the candidates",
        "Replaces the supply of a new server.",
        field("CANDIDATES"),
    ),
)
_REACH = {
    "label": "Reach of a server (m, or the unit of the cost)",
    "help": "Its catchment ends here. Without decay, everyone within it counts alike.",
}
_UNUSED = "MINIMIZE AVERSION OBJECTIVE_WEIGHT METHOD SOLVER"


@dataclass(frozen=True)
class AccessOptions:
    supply_field: str | None = None
    candidate_supply_field: str | None = None
    new_supply: float | None = None
    income_field: str | None = None
    target_access: float | None = None


class ImproveAccess(PlanAlgorithm):
    NAME = "improveaccess"
    TITLE = "Improve access"
    GUIDE = "access.md#Improve access"
    TAGS = "access,accessibility,2SFCA,catchment,equity,fair,health,school,shortfall,location"
    HELP: ClassVar[tuple[str, ...]] = (
        "Chooses the new sites that do most for those whose access is below a target.",
        "Access is the supply within a point's reach, shared with everyone else who reaches it "
        "(two-step floating catchments). Give the points, the existing servers, a reach and the "
        "number of servers that there will be.",
    )
    IN_PANEL = "Which sites help those with poor access most?"
    IN_SCENARIOS = "Access: the least shortfall"
    QUESTION = Access
    NUMBERS: ClassVar[dict[str, str]] = {
        "MEAN_ACCESS": "Mean access",
        "ACCESS_GINI": "Gini coefficient of access",
        "ACCESS_PALMA": "Palma ratio of access",
        "SHORTFALL": "Supply that is lacking for the target",
        "SHORTFALL_BOUND": "Lower bound on the shortfall",
        "TODAY_SHORTFALL": "Supply that is lacking for the target today",
    }
    DIALOG = Dialog(
        "INPUT WORKLOAD_FIELD EXISTING SUPPLY_FIELD MAX_DISTANCE SERVER_COUNT NEW_SUPPLY "
        f"CANDIDATES {ROADS}",
        "EFFORT TARGET_ACCESS CANDIDATE_SUPPLY_FIELD",
        without=_UNUSED,
        changes={"MAX_DISTANCE": _REACH},
        own=(*TODAY, *NEW),
    )

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        own, problem = options.own(AccessOptions), build_problem(call, inputs, options)
        decay = read_decay(call, options, DecayKind.NONE)
        if decay.kind is DecayKind.NONE and problem.reach.everywhere:
            call.warn(
                "Every point reaches every server, so all have the same access. Set "
                f"“{call.label('MAX_DISTANCE')}”, or a decay."
            )
        unset = own.new_supply is None and not own.candidate_supply_field
        if own.supply_field and unset and problem.server_count > len(problem.existing):
            call.warn(f"“{call.label('NEW_SUPPLY')}” is not set, so a new server supplies 1.")
        fields = own.candidate_supply_field, own.supply_field
        new = 1.0 if own.new_supply is None else own.new_supply
        income = None
        if own.income_field:
            table = read_places(call, "INPUT", inputs.ground, None, [own.income_field]).table
            income = table.numbers(own.income_field, call.warn, signed=True)
        supply = site_numbers(call, inputs, fields, new, positive=False)
        return Access(problem, supply, decay, own.target_access, income)


class MeasureAccess(ImproveAccess):
    """With the existing servers as the only sites."""

    NAME = "measureaccess"
    TITLE = "Measure access"
    GROUP = Group.MEASURE
    GUIDE = "access.md#Measure access"
    TAGS = "access,accessibility,2SFCA,catchment,equity,gini,palma,cumulative,gravity,health"
    HELP = (
        "Tells who has poor access today: the supply within each point's reach, shared with "
        "everyone else who reaches it (two-step floating catchments).",
        "Give the points, the servers and a reach. The report has a map, the Lorenz curve and, "
        "with a field to break the figures down by, each group's access.",
    )
    IN_PANEL = "Who has poor access today?"
    IN_SCENARIOS = ""
    DIALOG = Dialog(
        "INPUT WORKLOAD_FIELD EXISTING SUPPLY_FIELD MAX_DISTANCE DECAY DECAY_RATE "
        f"INCOME_FIELD {ROADS}",
        without=f"{_UNUSED} SERVER CANDIDATE EFFORT TIME_LIMIT SEED",
        changes={"MAX_DISTANCE": _REACH, "EXISTING": {"optional": False}},
        own=TODAY,
    )
