"""The user's words for a server, a point and workload. They shape no plan."""

from .definitions import Parameter, text

NOUNS = (
    Parameter(
        "SERVER_NOUN",
        "What to call a server",
        "Such as clinic or depot, for layer names, legends, the report and layouts. Field names "
        "stay. Give an unusual plural after a bar: bureau|bureaux.",
        text,
    ),
    Parameter(
        "WORKLOAD_NOUN",
        "What to call the workload",
        "Such as patients or demand, for the same places.",
        text,
    ),
    Parameter(
        "POINT_NOUN",
        "What to call a point",
        "Such as county or customer. Unset, the polygons of a territory are called units.",
        text,
    ),
)
