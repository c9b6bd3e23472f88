"""Chooses the sites that maximise a concave function of each point's total utility.

    maximise  sum_i w[i] * g(sum of V[i, j] over the chosen sites j)

Where a point weighs only its `choices` best sites, the sum is over those. Either way the value is
submodular (Ljubić and Moreno 2018). Market share and two-step access both have this form.
"""

from .instance import MAX_UTILITY, Saturation, SelectionLimits, Share, UtilityInstance
from .search import Maximum, fewest_sites, maximise

__all__ = [
    "MAX_UTILITY",
    "Maximum",
    "Saturation",
    "SelectionLimits",
    "Share",
    "UtilityInstance",
    "fewest_sites",
    "maximise",
]
