"""`pack:peakworkload`"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing

from ...core import peak_workloads
from ..call import Call
from ..parameters.running import LOG
from ..reading.connections import read_connections
from ..writing.destinations import prepare_destinations
from ..writing.sinks import add_sink, write_table
from .base import Group, PackAlgorithm


class PeakWorkload(PackAlgorithm):
    NAME = "peakworkload"
    TITLE = "Peak workload from a log"
    GROUP = Group.PREPARE
    GUIDE = "Get workloads from a log"
    TAGS = "log,sessions,connections,peak,concurrent,simultaneous,workload,time"
    HELP = (
        "Turns a log of connections or visits into a workload: each point's highest number of "
        "simultaneous connections.",
        "A connection lasts from its start up to, but not including, its end. Join the result to "
        "your points and use its peak as the workload.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in LOG:
            self.addParameter(parameter.definition())
        about = "One row a point: point_id, peak, mean (over the whole log's span) and sessions."
        add_sink(self, "OUTPUT", "Peak workloads", QgsProcessing.SourceType.TypeVector, about)

    def work(self, call: Call) -> dict[str, Any]:
        prepare_destinations(call)
        log = read_connections(call)
        peaks = peak_workloads(log.point, log.start, log.end, len(log.ids))
        columns = {
            "point_id": (log.id_type, log.ids),
            "peak": (int, peaks.peak),
            "mean": (float, peaks.mean),
            "sessions": (int, peaks.sessions),
        }
        return write_table(call, "OUTPUT", columns)
