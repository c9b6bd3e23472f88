"""Which question is asked."""

from .definitions import Parameter, added, choice

QUESTION = Parameter(
    "QUESTION",
    "Question",
    "What each scenario asks, as Place servers, Cover points or Choose by cost would.",
    added(choice("Distance: the shortest trips", "Coverage: the most in reach", "Cost: the least")),
    advanced=False,
)

ANYWHERE = Parameter(
    "PLACEMENT",
    "Placement",
    "Anywhere puts each new server at the centre of gravity of its points or, for plain distance, "
    "at their geometric median; inside the boundary, if there is one. Straight lines only.",
    added(choice("On sites: the points or the candidates", "Anywhere")),
)
