"""What a plan's outputs call things and what they add. None of it shapes the plan."""

from .definitions import Parameter, added, field, fields, flag, text, ticked

REPORT_COMMAND = Parameter(
    "REPORT_COMMAND",
    "Show the command and the parameters' names in the report",
    "Untick it for a report that goes to a client: the command names your folders.",
    added(ticked),
)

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
        Parameter(
            "BANDS",
            "Distance bands (m, or the unit of the cost)",
            "Such as 500,1000,2000: the share of the workload within each is told. Unset, round "
            "ones are picked.",
            text,
        ),
        Parameter(
            "BREAKDOWN_FIELD",
            "Field to break the figures down by",
            "Such as the district or the income group. Each value gets its own distances and "
            "bands, for today and for the plan.",
            field("INPUT"),
        ),
        Parameter(
            "TRIM_REGIONS",
            "Trim the regions to where there are points or roads",
            "Leaves out wide areas that have neither, such as a lake beside the city. Regions of "
            "polygons stay as they are.",
            added(flag),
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
