"""`pack:winmarket`"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsProcessing, QgsWkbTypes

from ...core import Answer, DecayKind, InputError, Market, Question
from ...ui.themes import style_rivals
from ..call import Call
from ..options import Options
from ..parameters import Dialog
from ..parameters.decay import DECAY_NUMBERS, decay_choice
from ..parameters.definitions import PLACES, Parameter, choice, count, field, layer, number
from ..reading.decay import layer_numbers, read_decay, site_numbers
from ..reading.inputs import Inputs
from ..reading.places import Places
from ..reading.problems import build_problem
from ..writing.records import own_numbers
from ..writing.sinks import Columns, add_sink, fields_of, rows_of, write_features
from .plan import PlanAlgorithm

_ATTRACTION = "Such as the floor area. It must be above 0. Without the field, it is 1."
PARAMETERS = (
    Parameter(
        "RIVALS", "Rivals' stores", "A cost matrix lists them as it does sites.", layer(PLACES)
    ),
    *(
        Parameter(
            f"{prefix}_ATTRACTION_FIELD", f"Attraction field of {whose}", _ATTRACTION, field(of)
        )
        for prefix, whose, of in (
            ("CANDIDATE", "the candidates", "CANDIDATES"),
            ("EXISTING", "our stores", "EXISTING"),
            ("RIVAL", "the rivals", "RIVALS"),
        )
    ),
    decay_choice(DecayKind.POWER),
    *DECAY_NUMBERS,
    Parameter(
        "ATTRACTION_POWER",
        "Power of the attraction",
        "A store's utility is its attraction to this power, times the decay.",
        number(1.0),
    ),
    Parameter("RIVAL_ID_FIELD", "Rival id field", "Names them in a cost matrix.", field("RIVALS")),
    Parameter("RIVAL_NAME_FIELD", "Rival name field", "Names them in the report.", field("RIVALS")),
    Parameter(
        "OUTSIDE_UTILITY",
        "Utility of buying elsewhere",
        "Such as online. It counts like one more rival, who is equally near to everyone.",
        number(0.0),
    ),
    Parameter(
        "CHOICES",
        "Stores that a point considers",
        "It weighs only so many of our stores, and so many of the rivals': its best. Unset, all.",
        count(least=1),
    ),
    Parameter(
        "MARKET",
        "Kind of market",
        "For attendance there are no rivals: a point brings the share of its workload that the "
        "decay gives, at most all, to our nearest store.",
        choice("Shares among rivals", "Attendance"),
    ),
    Parameter(
        "MARGIN",
        "Or the margin on a unit of workload",
        "Finds the stores with the most profit: this margin on all that we capture, less the costs "
        "of the new stores.",
        number(),
    ),
)
#: Where a shared parameter has other words or another default here.
CHANGES: dict[str, dict[str, Any]] = {
    "WORKLOAD_FIELD": {"label": "Field with the spending, or the people"},
    "SERVER_COUNT": {
        "label": "Number of our stores, today's included",
        "help": "With a budget, a target or a margin it is the most. Without any of these, leave "
        "it unset for today's figures alone.",
    },
    "EXISTING": {"label": "Our stores today"},
    "TARGET_PERCENT": {
        "label": "Or the share of the market to win (%)",
        "help": "Finds the fewest stores that capture this much of the workload.",
        "make": number(),
    },
}


@dataclass(frozen=True)
class MarketOptions:
    candidate_attraction_field: str | None = None
    existing_attraction_field: str | None = None
    rival_attraction_field: str | None = None
    rival_name_field: str | None = None
    rival_id_field: str | None = None
    attraction_power: float = 1.0
    outside_utility: float = 0.0
    choices: int | None = None
    market: int = 0
    margin: float | None = None
    target_percent: float | None = None


class WinMarket(PlanAlgorithm):
    NAME = "winmarket"
    TITLE = "Win market share"
    GUIDE = "markets.md#Win market share"
    TAGS = "huff,logit,market,share,retail,store,competitor,rival,capture,cannibalisation,gravity"
    HELP = (
        "Chooses the sites that win the most from rivals, net of what they take from your own "
        "stores.",
        "Each point splits its spending among all stores, by their attraction and their distance "
        "(Huff's model). Give the points, the rivals, your stores of today and how many you want.",
        "In place of a number of stores, the advanced parameters take a budget, a target share or "
        "a margin. With none of these, you get today's shares and trade areas.",
    )
    IN_PANEL = "Which sites win the most from rivals?"
    IN_SCENARIOS = "Market: the most won from rivals"
    QUESTION = Market
    NUMBERS: ClassVar[dict[str, str]] = {
        "CAPTURED": "Workload that our stores capture",
        "CAPTURED_BOUND": "Upper bound on the captured workload",
        "MARKET_PERCENT": "Our share of the workload (%)",
        "TODAY_CAPTURED": "Workload that our stores capture today",
        "CANNIBALISED": "Workload that today's stores lose to the new ones",
        "PROFIT": "Margin on the captured workload, less the cost of the new stores",
        **own_numbers("SERVERS OPENING_COST"),
    }
    DIALOG = Dialog(
        "INPUT WORKLOAD_FIELD SERVER_COUNT CANDIDATES CANDIDATE_ATTRACTION_FIELD EXISTING "
        "EXISTING_ATTRACTION_FIELD RIVALS RIVAL_ATTRACTION_FIELD DECAY DECAY_RATE TRAVEL",
        "NETWORK TRAVEL_MODE NETWORK_COST EFFORT MAX_DISTANCE BUDGET TARGET_PERCENT MARGIN "
        "OPEN_COST CANDIDATE_COST_FIELD",
        without="MINIMIZE AVERSION OBJECTIVE_WEIGHT METHOD SOLVER",
        changes=CHANGES,
        own=PARAMETERS,
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        super().initAlgorithm()
        about = "Each rival's store, with its sales in the plan (load) and today."
        add_sink(self, "OUTPUT_RIVALS", "Rivals", QgsProcessing.SourceType.TypeVectorPoint, about)

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        own, rivals = options.own(MarketOptions), inputs.rivals
        # In a comparison, the target share is about a distance.
        target = None if call.has("SERVER_COUNTS") else own.target_percent
        problem = build_problem(call, inputs, options, may_be_open=True)
        if all(aim is None for aim in (options.server_count, options.budget, own.margin, target)):
            if not len(problem.existing):
                raise InputError(
                    "Give a number of stores, a budget, a target share or a margin; or our stores "
                    "of today, for their figures."
                )
            problem = replace(problem, server_count=len(problem.existing))
        cost = inputs.sites.cost
        if options.open_cost is not None or (options.budget is None and own.margin is None):
            cost = np.where(np.isnan(cost), options.open_cost or 0.0, cost)
        elif np.isnan(cost).all():
            raise InputError(
                f"A budget or a margin needs “{call.label('OPEN_COST')}”, or a field of costs."
            )
        fields = own.candidate_attraction_field, own.existing_attraction_field
        _mind_missing_attractions(call, own, len(problem.existing) < problem.server_count)
        theirs: Any = 1.0
        if rivals is not None and own.rival_attraction_field:
            theirs = layer_numbers(call, inputs, "RIVALS", own.rival_attraction_field, True)
        if rivals is None and not own.outside_utility and not own.market:
            call.warn("There are no rivals, so our stores capture every point within reach.")
        return Market(
            problem,
            rivals.costs if rivals else None,
            read_decay(call, options, DecayKind.POWER),
            site_numbers(call, inputs, fields, 1.0, positive=True),
            theirs,
            own.attraction_power,
            own.outside_utility,
            own.choices,
            attendance=own.market == 1,
            site_cost=cost,
            budget=options.budget,
            target_percent=target,
            margin=own.margin,
            rival_names=_rival_names(rivals.places, own) if rivals else None,
        )

    def write(self, call: Call, inputs: Inputs, options: Options, found: Answer) -> dict[str, Any]:
        written = super().write(call, inputs, options, found)
        if inputs.rivals is None:
            return written
        answer: Any = found
        places = inputs.rivals.places
        columns: Columns = {
            "rival_id": (places.id_type, list(places.ids)),
            "name": (str, list(answer.question.rival_names)),
            "load": (float, answer.rival_loads),
            "today": (float, answer.rival_today),
        }
        if call.styling is not None:
            call.styling = replace(call.styling, further={"OUTPUT_RIVALS": style_rivals})
        shapes = (QgsGeometry(QgsPoint(x, y)) for x, y in places.xy.tolist())
        rows, kind = zip(shapes, rows_of(columns)), QgsWkbTypes.Type.Point
        fields, crs = fields_of(columns), inputs.ground.crs
        return written | write_features(call, "OUTPUT_RIVALS", fields, rows, kind, crs)


def _rival_names(places: Places, own: MarketOptions) -> list[str]:
    names = places.table.texts(own.rival_name_field) if own.rival_name_field else None
    usual = [
        each if own.rival_id_field and not each.isdigit() else f"Rival {each}"
        for each in places.ids
    ]
    return [name or other for name, other in zip(names or usual, usual)]


def _mind_missing_attractions(call: Call, own: MarketOptions, opens_new: bool) -> None:
    """An attraction of 1 beside floor areas would win nothing, or everything."""
    given = {
        "the new stores": (opens_new, own.candidate_attraction_field and call.is_set("CANDIDATES")),
        "our stores of today": (call.is_set("EXISTING"), own.existing_attraction_field),
        "the rivals": (call.is_set("RIVALS"), own.rival_attraction_field),
    }
    lacking = [whose for whose, (counts, name) in given.items() if counts and not name]
    if lacking and any(counts and name for counts, name in given.values()):
        call.warn(
            f"The attraction of {' and '.join(lacking)} is 1, while others have theirs from a "
            "field. Give a field for each layer of stores."
        )
