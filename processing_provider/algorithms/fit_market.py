"""`pack:fitmarket`"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingOutputNumber

from ...core import DecayKind, fit_market
from ...core.arrays import Floats
from ...core.errors import listing
from ...core.text import ValuesError
from ...ui.qgis_versions import tr
from ...ui.wording import number
from ..call import Call
from ..parameters.decay import decay_choice
from ..parameters.definitions import TABLE, Parameter, field, layer
from ..reading.options import read_options
from ..reading.tables import Table, TableSource
from ..writing.destinations import prepare_destinations
from ..writing.sinks import Columns, add_sink, write_table
from .base import Group, PackAlgorithm

PARAMETERS = (
    Parameter(
        "INPUT",
        "Survey",
        "A row for each origin and each store, also where nobody buys.",
        layer(TABLE),
        optional=False,
    ),
    *(
        Parameter(name, label, about, field("INPUT"), optional=name == "ATTRACTION_FIELD")
        for name, label, about in (
            ("POINT_FIELD", "Origin field", "Where the customers live."),
            ("COUNT_FIELD", "Count field", "The purchases or visits. Empty counts as 0."),
            ("COST_FIELD", "Distance or time field", "In the unit that the market will have."),
            ("ATTRACTION_FIELD", "Attraction field", "Without it, only the decay is fitted."),
        )
    ),
    decay_choice(DecayKind.POWER),
)
#: The label, and the field of the fit.
NUMBERS = {
    "DECAY_RATE": ("Decay rate", "decay_rate"),
    "DECAY_RATE_SE": ("Standard error of the decay rate", "decay_rate_error"),
    "ATTRACTION_POWER": ("Power of the attraction", "attraction_power"),
    "ATTRACTION_POWER_SE": ("Standard error of that power", "attraction_power_error"),
    "LOG_LIKELIHOOD": ("Log-likelihood", "log_likelihood"),
    "R_SQUARED": ("McFadden's R²", "r_squared"),
}


@dataclass(frozen=True)
class SurveyOptions:
    point_field: str = ""
    count_field: str = ""
    cost_field: str = ""
    attraction_field: str = ""
    decay: DecayKind = DecayKind.POWER


class FitMarket(PackAlgorithm):
    NAME = "fitmarket"
    TITLE = "Fit a market model"
    GROUP = Group.PREPARE
    GUIDE = "markets.md#Fit a market model"
    TAGS = "huff,logit,calibrate,estimate,survey,decay,likelihood,retail"
    HELP = (
        "Finds the decay rate and the power of attraction that explain a survey of customers best, "
        "with their standard errors.",
        "In a model, hand the two numbers to Win market share.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in PARAMETERS:
            self.addParameter(replace(parameter, advanced=False).definition())
        about = "A row for each fitted parameter: parameter, estimate and std_error."
        add_sink(self, "OUTPUT_FIT", "Estimates", QgsProcessing.SourceType.TypeVector, about)
        for name, (label, _) in NUMBERS.items():
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))

    def work(self, call: Call) -> dict[str, Any]:
        own = read_options(call).own(SurveyOptions)
        prepare_destinations(call)
        fields = [own.point_field, own.count_field, own.cost_field, own.attraction_field]
        fields = list(dict.fromkeys(filter(None, fields)))
        table = TableSource(call, "INPUT", fields).read(fields)
        origins = table.texts(own.point_field)
        with table.reading(own.point_field):
            if rows := [row for row, origin in enumerate(origins) if origin is None]:
                raise ValuesError("are empty", rows, "Each row needs its origin.")
        table.warn_of_lookalikes(own.point_field, sorted(set(map(str, origins))), call.warn)
        if alone := [f"“{origin}”" for origin, rows in Counter(origins).items() if rows == 1]:
            call.warn(
                f"An origin with only one row shows no choice, and is ignored: {listing(alone)}. "
                "Check its spelling, or add a row for each other store."
            )
        fit = fit_market(
            origins,
            table.amounts(own.count_field, call.warn),
            _filled(call, table, own.cost_field, own.decay is DecayKind.POWER),
            _filled(call, table, own.attraction_field, True) if own.attraction_field else None,
            decay=own.decay,
        )
        found = {name: getattr(fit, source) for name, (_, source) in NUMBERS.items()}
        fitted = [name for name in ("DECAY_RATE", "ATTRACTION_POWER") if found[name] is not None]
        for name in fitted:
            value, error, label = found[name], found[f"{name}_SE"], NUMBERS[name][0]
            call.log(f"{label}: {value:.5g}, with a standard error of {error:.2g}.")
            if abs(value) < 2 * error:
                call.warn(
                    f"The survey hardly tells the {label.lower()} from 0. It takes more answers."
                )
        call.log(f"McFadden's R² is {number(fit.r_squared, 2)}. From 0.2 up counts as a good fit.")
        columns: Columns = {
            "parameter": (str, fitted),
            "estimate": (float, [found[name] for name in fitted]),
            "std_error": (float, [found[f"{name}_SE"] for name in fitted]),
        }
        return {**write_table(call, "OUTPUT_FIT", columns), **found}


def _filled(call: Call, table: Table, name: str, positive: bool) -> Floats:
    numbers = table.numbers(name, call.warn)
    with table.reading(name):
        if rows := np.flatnonzero(np.isnan(numbers) | (positive & (numbers == 0))).tolist():
            fault = "are empty or 0" if positive else "are empty"
            raise ValuesError(fault, rows, "Give a number above 0, or leave these rows out.")
    return numbers
