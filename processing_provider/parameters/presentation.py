"""What a plan's outputs call things and what they add. None of it shapes the plan."""

from .definitions import Parameter, field, fields

#: By the layer that each one needs.
PRESENTATION = {
    "INPUT": (
        Parameter(
            "NAME_FIELD",
            "Point name field",
            "Names for people, in the report, the workbook and print. A server that stands on a "
            "point takes its name. Names may repeat.",
            field("INPUT"),
        ),
        Parameter(
            "SUM_FIELDS",
            "Fields to sum up",
            "Summed for each server, as sum_1, sum_2 and so on. They are not balanced.",
            fields("INPUT"),
        ),
    ),
    "CANDIDATES": (
        Parameter(
            "CANDIDATE_NAME_FIELD",
            "Candidate name field",
            "A server takes the name of its site.",
            field("CANDIDATES"),
        ),
    ),
    "EXISTING": (
        Parameter(
            "EXISTING_NAME_FIELD",
            "Existing server name field",
            "Names the existing servers on the map, in tables and in print.",
            field("EXISTING"),
        ),
    ),
}
