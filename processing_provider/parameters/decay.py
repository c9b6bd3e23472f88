"""How a server's pull falls with distance."""

from .definitions import Parameter, choice, number


def decay_choice(default: int) -> Parameter:
    return Parameter(
        "DECAY",
        "Decay with distance",
        "How a server's pull falls with the distance d, at the rate b. Linear falls to 0 at the "
        "maximum distance, and beyond that every pull is 0.",
        choice(
            "Power: d^-b",
            "Exponential: exp(-b d)",
            "Linear",
            "None",
            "Gaussian: exp(-d² / 2b²)",
            default=int(default),
        ),
    )


DECAY_NUMBERS = (
    Parameter(
        "DECAY_RATE",
        "Decay rate",
        "The b of the decay, for distances in metres or in the unit of the cost. For a power it "
        "is 2 unless you set it. Exponential and Gaussian decay need it.",
        number(),
    ),
    Parameter(
        "LEAST_DISTANCE",
        "Least distance (m, or the unit of the cost)",
        "A shorter distance counts as this. Where points stand for areas, give about their radius.",
        number(),
    ),
)
