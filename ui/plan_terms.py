"""What the fields of a plan's layers do not tell, kept with the layer of servers.

Custom properties are part of a layer's style, so they are saved in its GeoPackage or `.qml` file.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields

from qgis.core import QgsVectorLayer

from .nouns import Nouns


@dataclass(frozen=True)
class PlanTerms:
    """Each is empty where it is not known, as for a layer that release 1.0.0 wrote."""

    #: The name of the input layer.
    source: str = ""
    #: The unit of the costs, and what they are: "in a straight line".
    unit: str = ""
    travel: str = ""
    server_noun: str = ""
    workload_noun: str = ""
    #: A sentence that whoever reads the plan should see.
    remark: str = ""

    @classmethod
    def of(cls, servers: QgsVectorLayer) -> PlanTerms:
        return cls(*(str(servers.customProperty(f"pack/{f.name}") or "") for f in fields(cls)))

    def store(self, servers: QgsVectorLayer) -> None:
        for name, value in asdict(self).items():
            servers.setCustomProperty(f"pack/{name}", value)

    @property
    def nouns(self) -> Nouns:
        return Nouns(self.server_noun, self.workload_noun)
