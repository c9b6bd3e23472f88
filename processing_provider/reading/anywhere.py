"""From the layers and options to servers that stand anywhere, and their places back to layers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Answer, Anywhere, AnywhereAnswer, InputError
from ...core.arrays import Floats
from ...core.model import Option, declaration_of
from ...ui.coordinates import convert, wgs84
from ..call import Call
from ..options import Objective, Options
from .inputs import Inputs
from .outline import outline_of
from .problems import build_problem


def anywhere_question(call: Call, inputs: Inputs, options: Options) -> Anywhere:
    declaration_of(Anywhere).refuse_unsupported([Option.SIZES] * call.is_set("SIZES"))
    clashes = {}
    if call.is_set("CANDIDATES"):
        clashes["CANDIDATES"] = "no site is used; a boundary confines the servers instead"
    if options.minimize in (Objective.LONGEST, Objective.FAIR):
        clashes["MINIMIZE"] = "the total distance, plain or squared, is minimised"
    for name, why in clashes.items():
        raise InputError(
            f"“{call.label('PLACEMENT')}” is “Anywhere”, where {why}. Reset “{call.label(name)}” "
            f"({name}), or place the servers on sites."
        )
    if options.servers_per_site != 1:
        call.warn(f"“{call.label('SERVERS_PER_SITE')}” has no effect on servers placed anywhere.")
    boundary = _rings(call, inputs) if call.is_set("BOUNDARY") else None
    problem = build_problem(call, inputs, options)
    call.log(f"The objective is weight × {'squared ' * problem.squared}distance in {inputs.unit}.")
    return Anywhere(problem, boundary)


def with_sites_of(inputs: Inputs, answer: Answer) -> Inputs:
    """With the places of servers that stand on no site as further sites, which have no id."""
    if not isinstance(answer, AnywhereAnswer):
        return inputs
    sites = inputs.sites
    new = answer.places[answer.plan.sites >= len(sites.ids)]
    xy = np.vstack([sites.xy, inputs.ground.to_output(new)])
    return replace(inputs, sites=replace(sites, ground=np.vstack([sites.ground, new]), xy=xy))


def _rings(call: Call, inputs: Inputs) -> list[Floats]:
    """The boundary on the ground, a hair smaller, so that its edge is inside it in any CRS."""
    ground, flat_map = inputs.ground, inputs.flat_map
    outline = outline_of(call, flat_map, inputs.points.ground)
    size = max(outline.boundingBox().width(), outline.boundingBox().height())
    # On the Earth, an edge that is straight in one CRS sags in another, as its length squared.
    outline = outline.buffer(-(0.01 + 5e-12 * size**2 if ground.on_earth else 1e-8 * size), 1)
    if outline.isEmpty():
        raise InputError("The boundary is too narrow for a server to stand in.")
    outline.convertToMultiType()
    rings = [
        np.array([(vertex.x(), vertex.y()) for vertex in ring])
        for polygon in call.each(outline.asMultiPolygon())
        for ring in polygon
    ]
    if not ground.on_earth:
        return rings
    to_ground = ground.transform(flat_map.crs, wgs84())
    return [convert(ring, to_ground) for ring in call.each(rings)]
