"""A road network as a kind of prepared travel."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ...arrays import Bools
from ...errors import InputError
from ..costs import Coordinates
from ..prepared import DamageError, Joined, Progress, Stored, Travel, no_progress, require
from .contraction import Hierarchy, edges_of, graph_of
from .graph import NetworkCost, RoadGraph
from .lines import Direction, Lines
from .modes import MANNERS, TravelMode
from .routing import Network, far_from_roads

_UNITS = {NetworkCost.TIME: "s", NetworkCost.HOPS: "hops", NetworkCost.MINUTES: "min"}
# Stored numbers lie within this factor of 1, so that no sum or quotient of them overflows.
_LARGEST = 1e30


@dataclass(eq=False)
class Roads(Travel):
    """Lines that are open to one mode of travel, and what it costs to follow them."""

    KIND = "roads"

    lines: Lines
    cost: NetworkCost = NetworkCost.LENGTH
    #: On the straight legs between the lines and a point or site, in lengths a second.
    leg_speed: float = 1.0
    mode: TravelMode = TravelMode.LAYER
    on_earth: bool = True
    #: Of the lines' own costs.
    cost_unit: str = ""
    #: How many ferries the mode could have taken, had they been asked for.
    ferries_left_out: int = 0
    _graph: RoadGraph | None = field(default=None, init=False, repr=False)

    @property
    def unit(self) -> str:
        if self.cost == NetworkCost.FIELD:
            return self.cost_unit or "cost units"
        return _UNITS.get(self.cost, "m" if self.on_earth else "map units")

    @property
    def manner(self) -> str:
        return f"along the network {MANNERS.get(self.mode, '')}".strip()

    @property
    def graph(self) -> RoadGraph:
        if self._graph is None:
            self._graph = RoadGraph(self.lines, self.cost, self.on_earth)
        return self._graph

    def network(self, straight: Coordinates, crossing: Bools | bool = False) -> Network:
        """With the points and sites. Those that are `crossing` leave their island, however far."""
        slack = far_from_roads(straight) if self.mode else 0.0
        given = (self.lines, straight, self.cost, self.leg_speed, slack)
        return Network(*given, crossing=crossing, graph=self.graph)

    def join(self, straight: Coordinates, progress: Progress = no_progress) -> Joined:
        return Joined(self.network(straight).costs(lambda: progress(0.0), progress=progress))

    def fingerprint(self, straight: Coordinates) -> bytes:
        """Equal only for equal roads, points and sites."""
        arrays = [getattr(self.lines, each.name) for each in fields(self.lines)]
        arrays += [straight.points, straight.sites]
        shapes = [np.shape(array) for array in arrays]
        digest = hashlib.sha256(repr((self.cost, self.leg_speed, self.mode, shapes)).encode())
        for array in arrays:
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        return digest.digest()

    def stored(self) -> dict[str, Any]:
        lines, hierarchy = self.lines, self.graph.contracted()
        tail, head, cost = edges_of(hierarchy.graph)
        optional = {"line_cost": lines.cost, "joinable": lines.joinable}
        return {
            "cost": int(self.cost),
            "cost_unit": self.cost_unit,
            "leg_speed": self.leg_speed,
            "mode": int(self.mode),
            "on_earth": self.on_earth,
            "ferries_left_out": self.ferries_left_out,
            "vertices": lines.vertices,
            "line": lines.line.astype(np.int32),
            "direction": lines.direction.astype(np.int8),
            "speed": lines.speed,
            **{name: values for name, values in optional.items() if values is not None},
            "hierarchy": {
                "junction": self.graph.junction.astype(np.int32),
                "level": hierarchy.level.astype(np.int16),
                "tail": tail.astype(np.int32),
                "head": head.astype(np.int32),
                "cost": cost,
            },
        }

    @classmethod
    def restored(cls, stored: Stored) -> Roads:
        on_earth = stored.value("on_earth", bool)
        try:
            roads = cls(
                _restored_lines(stored, 3 if on_earth else 2),
                stored.choice("cost", NetworkCost),
                stored.number("leg_speed", 1 / _LARGEST),
                stored.choice("mode", TravelMode),
                on_earth,
                stored.value("cost_unit", str),
                int(stored.number("ferries_left_out")),
            )
            roads._graph = _restored_graph(roads, stored.part("hierarchy"))
        except InputError as error:
            raise DamageError(f"its lines are not valid ({str(error).rstrip('.')})") from None
        return roads


def _restored_lines(stored: Stored, axes: int) -> Lines:
    direction = stored.indices("direction", len(Direction))
    each = direction.shape
    return Lines(
        stored.array("vertices", float, (None, axes), (-_LARGEST, _LARGEST)),
        stored.indices("line", len(direction)),
        direction,
        stored.array("speed", float, each, (1 / _LARGEST, _LARGEST)),
        stored.array("line_cost", float, each, (0, _LARGEST)) if "line_cost" in stored else None,
        stored.array("joinable", bool, each) if "joinable" in stored else None,
    )


def _restored_graph(roads: Roads, stored: Stored) -> RoadGraph:
    line = roads.lines.line
    junction = stored.array("junction", np.int64, line.shape, (-1, len(line) - 1))
    changes = np.diff(line) != 0
    require((junction[np.append(True, changes) | np.append(changes, True)] >= 0).all(), "junction")
    graph = RoadGraph(roads.lines, roads.cost, roads.on_earth, junction)
    level = stored.indices("level", 2**15, (graph.links.size,))
    tail = stored.indices("tail", len(level))
    head = stored.indices("head", len(level), tail.shape)
    cost = stored.array("cost", float, tail.shape, (0, _LARGEST**3))
    require((level[tail][level[tail] == level[head]] == level.max()).all(), "level")
    graph.hierarchy = Hierarchy(level, graph_of(tail, head, cost, len(level)))
    return graph
