"""Prepared travel: from the parameters or a file, and joined to the points and sites of a run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...core import Costs, InputError, Network
from ...core.errors import listing
from ...core.travel import Roads, Terrain, Timetable, Travel, read_travel
from ..call import Call
from ..options import Options
from ..parameters.definitions import Parameter
from ..parameters.rasters import TERRAIN
from ..parameters.timetables import TIMETABLES
from ..parameters.travel import ROADS
from .ends import Ends, followed, progress_of
from .friction import prepare_terrain
from .ground import Ground
from .islands import leaving_out, stranded
from .network import prepare_roads
from .road_ends import join_roads
from .timetables import prepare_timetable


def join_plainly(call: Call, travel: Travel, ends: Ends) -> tuple[Costs, None]:
    joined = travel.join(ends.straight, progress_of(call))
    if joined.islands is not None:
        crossing = stranded(call, ends.setups, ends.sites, joined.islands.label)
        if crossing.any():
            joined = joined.islands.crossed(crossing)
            call.log(f"To leave out the points on small islands instead, {leaving_out(call)}.")
    ends.tell(call, joined.remarks)
    return joined.costs, None


@dataclass(frozen=True)
class Source:
    """One kind of travel, as Prepare travel offers it."""

    kind: type[Travel]
    #: In the order of the dialog. Setting the first one chooses this source.
    parameters: Sequence[Parameter]
    prepare: Callable[[Call, Options], Travel]
    #: First parameters of other sources that this one reads too, as a timetable does `NETWORK`.
    also_reads: tuple[str, ...] = ()
    #: Gives the costs, and a network if the plan's lines can follow one.
    join: Callable[..., tuple[Costs, Network | None]] = join_plainly

    @property
    def name(self) -> str:
        return self.parameters[0].name


SOURCES = (
    Source(Roads, ROADS, prepare_roads, join=join_roads),
    Source(Timetable, TIMETABLES, prepare_timetable, also_reads=("NETWORK",)),
    Source(Terrain, TERRAIN, prepare_terrain),
)


def prepare_travel(call: Call, options: Options) -> Travel:
    """From the one source whose parameters are set."""
    given = [source for source in SOURCES if call.is_set(source.name)]
    chosen = [one for one in given if not any(one.name in other.also_reads for other in given)]
    if len(chosen) != 1:
        labels = listing([f"“{call.label(source.name)}”" for source in chosen or SOURCES])
        raise InputError(f"Give {'only ' * bool(chosen)}one of these: {labels}.")
    return chosen[0].prepare(call, options)


def open_travel(call: Call, ground: Ground) -> Travel:
    """The file `TRAVEL`."""
    path = call.algorithm.parameterAsFile(call.parameters, "TRAVEL", call.context)
    travel = followed(call, lambda progress: read_travel(path, progress))
    if travel.on_earth != ground.on_earth:
        lacking = "The points have" if travel.on_earth else "The prepared network had"
        raise InputError(
            f"{lacking} no CRS, so the points and “{call.label('TRAVEL')}” cannot be laid over "
            "each other. Assign the layer its CRS."
        )
    return travel


def join_travel(call: Call, travel: Travel, ends: Ends) -> tuple[Costs, Network | None]:
    source = next(source for source in SOURCES if isinstance(travel, source.kind))
    return source.join(call, travel, ends)
