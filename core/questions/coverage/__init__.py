"""The most workload within reach, or the fewest servers for a target."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, TERRITORY_RULES, Option
from .check import coverage_faults
from .planning import cover_points
from .question import Coverage

declare(
    Declaration(
        Coverage,
        title="coverage",
        sense=Sense.MAXIMISE,
        supports=ALL_OPTIONS - TERRITORY_RULES - {Option.SIZES, Option.PAPER_METHOD},
        solve=cover_points,
        check=coverage_faults,
        advice=dict.fromkeys(TERRITORY_RULES, "It leaves points out, which territories do not."),
    )
)
