"""What the fields of a plan's layers do not tell, kept with the layer of servers.

Custom properties are part of a layer's style, so they are saved in its GeoPackage or `.qml` file.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

from qgis.core import QgsVectorLayer

from .exhibits import Exhibit
from .nouns import Nouns
from .qgis_versions import tr

#: A custom property of the layer of points: the field that names them for people.
LABEL_PROPERTY = "pack/label_field"
# The rows of a table that fit on a printed page.
MOST_PRINTED_ROWS = 30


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
    point_noun: str = ""
    #: "yes" for a plan of territories, and where `site_id` holds the user's own ids.
    territories: str = ""
    own_site_ids: str = ""
    #: Today beside the plan: a sentence, and tables as `printed_tables` gives them.
    against_today: str = ""
    tables: str = ""
    #: For a plan that is not about distances: its title, and lines of "value|caption".
    title: str = ""
    figures: str = ""

    @classmethod
    def of(cls, servers: QgsVectorLayer) -> PlanTerms:
        return cls(*(str(servers.customProperty(f"pack/{f.name}") or "") for f in fields(cls)))

    def store(self, servers: QgsVectorLayer) -> None:
        for name, value in asdict(self).items():
            servers.setCustomProperty(f"pack/{name}", value)

    @property
    def nouns(self) -> Nouns:
        return Nouns(self.server_noun, self.workload_noun, self.point_noun, bool(self.territories))

    def layer_name(self, name: str) -> str:
        """Our name for an output layer in the plan's words. Any other name stays."""
        if self.territories and not self.server_noun.strip():
            name = {tr("Servers"): tr("Centres"), tr("Regions"): tr("Territories")}.get(name, name)
        return self.nouns(name) if name in (tr("Servers"), tr("Assigned points")) else name

    def read_tables(self) -> list[tuple[Exhibit, list[int]]]:
        """Each with its columns of text. None at all if the property has been spoilt."""
        try:
            return [
                (
                    Exhibit(
                        str(title), list(map(str, header)), _cells(rows, len(header)), str(note)
                    ),
                    list(map(int, text_columns)),
                )
                for title, header, rows, note, text_columns in json.loads(self.tables or "[]")
            ]
        except (TypeError, ValueError):
            return []


def printed_tables(exhibits: Sequence[Exhibit]) -> str:
    """As JSON, with every cell as text, and no more rows than fit on a page."""
    tables = []
    for each in exhibits:
        rows, note = _cells(each.rows, len(each.header)), each.note
        if len(each.rows) > len(rows):
            note = f"These are the first {len(rows)} rows. The report and the workbook have more."
        tables.append([each.title, list(each.header), rows, note, each.text_columns])
    return json.dumps(tables) if tables else ""


def _cells(rows: Sequence[Sequence[object]], width: int) -> list[list[str]]:
    if not width or any(len(row) != width for row in rows):
        raise ValueError("A table's rows must be as wide as its header.")
    return [list(map(str, row)) for row in rows[:MOST_PRINTED_ROWS]]
