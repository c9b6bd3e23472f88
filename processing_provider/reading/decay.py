"""The decay with distance, and the numbers that weigh each site in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Decay, DecayKind
from ...core.arrays import Floats
from ...core.text import ValuesError
from ..call import Call
from ..options import Options
from .inputs import Inputs
from .places import read_places


@dataclass(frozen=True)
class _DecayOptions:
    decay: int | None = None
    decay_rate: float | None = None
    least_distance: float = 0.0


def read_decay(call: Call, options: Options, usual: DecayKind) -> Decay:
    own = options.own(_DecayOptions)
    kind = usual if own.decay is None else DecayKind(own.decay)
    decay = Decay(kind, own.decay_rate, own.least_distance)
    if own.decay_rate is not None and decay.rate is None:
        call.warn(f"“{call.label('DECAY_RATE')}” has no effect with this kind of decay.")
    return decay


def layer_numbers(call: Call, inputs: Inputs, layer: str, field: str, positive: bool) -> Floats:
    """A number for each place of a layer. None may be empty."""
    table = read_places(call, layer, inputs.ground, None, [field]).table
    numbers = table.numbers(field, call.warn)
    with table.reading(field):
        if np.isnan(numbers).any():
            rows = np.flatnonzero(np.isnan(numbers)).tolist()
            raise ValuesError("are empty", rows, "Fill them in, or filter these features out.")
        if positive and not numbers.all():
            rows = np.flatnonzero(numbers == 0).tolist()
            raise ValuesError("are 0", rows, "Give a number above 0, or filter these features out.")
    return numbers


def site_numbers(
    call: Call, inputs: Inputs, fields: tuple[str | None, str | None], new: float, positive: bool
) -> Floats:
    """(m,) from the fields of the candidates and of the existing servers; or else `new` and 1."""
    is_existing = np.isin(np.arange(len(inputs.sites.ids)), inputs.sites.existing)
    numbers = np.where(is_existing, 1.0, new)
    for layer, field, sites in zip(("CANDIDATES", "EXISTING"), fields, (~is_existing, is_existing)):
        if field and call.is_set(layer):
            numbers[sites] = layer_numbers(call, inputs, layer, field, positive)
    return numbers
