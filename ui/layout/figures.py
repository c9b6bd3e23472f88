"""What the pages say: key figures of the plan, and expressions for those of each server."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...core import InputError
from ...core.arrays import Floats
from ...core.errors import counted
from ...core.text import ValuesError, id_text, read_numbers
from ..nouns import verbatim
from ..plan_terms import PlanTerms
from ..qgis_versions import without_null
from ..wording import NONE, Ruler, decimals_for, gap_percent, number, percent
from .emphasis import tint
from .layers import PlanLayers, server_column
from .text import expression, literal, quoted

#: The text of a label in large type, and its caption in our words.
Figure = tuple[str, str]
# The side of a page has room for this many.
MOST_FIGURES = 8
# A unit with more letters has no room beside a server's figure, or in the head of a column.
SHORT_UNIT = 4


class Figures:
    """`numbers` are a run's results by output name. Without them, the layers tell most."""

    def __init__(self, layers: PlanLayers, terms: PlanTerms, numbers: Mapping[str, Any]) -> None:
        self._layers, self._terms = layers, terms
        self._numbers = {
            name: float(value) for name, value in numbers.items() if isinstance(value, (int, float))
        }
        self._loads, self._means, longest, self._existing, limits = _columns(
            layers.servers, "load", "mean_dist", "max_dist", "existing", "max_load"
        )
        self.count, self._total = len(self._loads), float(self._loads.sum())
        self._mean = float(self._means @ self._loads) / self._total if self._total else None
        self._longest, self._limited = float(longest.max()), bool(limits.any())
        self._ruler = Ruler(terms.unit, self._mean)

    def lead(self) -> str:
        """A sentence or two for the top of the overview, in our words."""
        existing, points = int(self._existing.sum()), self._layers.points
        text = counted(self.count, "server")
        if 0 < existing < self.count:
            text += f" ({existing} existing, {self.count - existing} new)"
        if points is not None:
            request = QgsFeatureRequest().setFilterExpression(f"{server_column(points)} IS NULL")
            total, unserved = points.featureCount(), sum(1 for _ in points.getFeatures(request))
            text += f" serve{'s' * (self.count == 1)} "
            text += f"{total - unserved:,} of " * bool(unserved) + counted(total, "point")
        if self._terms.travel:
            text += f". {self._ruler.noun.capitalize()}s are taken {self._terms.travel}"
        return f"{text}. {self._terms.remark}".strip()

    def of_plan(self) -> list[Figure]:
        ruler, given = self._ruler, self._numbers.get
        low, high = (f"{load:,.{self._load_places}f}" for load in np.sort(self._loads)[[0, -1]])
        lines = self._layers.lines
        backups = lines is not None and "backup" in lines.uniqueValues(
            lines.fields().lookupField("role")
        )
        total = "Load, with backups" if backups else "Load served"
        figures = [
            (f"{self.count:,}", "Server" if self.count == 1 else "Servers"),
            (f"{self._total:,.{self._load_places}f}", total),
            (ruler(self._mean), f"Mean {ruler.noun}"),
            (ruler(self._longest), f"Longest {ruler.noun}"),
            (low if low == high else f"{low}–{high}", "Load per server"),
        ]
        if (covered := given("COVERED_PERCENT")) is not None:
            figures.append((percent(covered / 100), "Workload within reach"))
        for name, caption in (
            ("UNSERVED_LOAD", "Workload not served"),
            ("BREACH", "Load outside the limits"),
            ("OPENING_COST", "Opening cost"),
            ("TRANSPORT_COST", "Transport cost"),
            ("MOVED_LOAD", "Workload moved"),
        ):
            if given(name):
                figures.append((number(given(name)), caption))
        if given("Q95_DISTANCE") is not None:
            figures.append((ruler(given("Q95_DISTANCE")), "Reaches 95% of the load"))
        if given("GAP") is not None:
            figures.append((gap_percent(given("GAP")), "Most any plan could save"))
        return [(literal(value.strip()), caption) for value, caption in figures[:MOST_FIGURES]]

    def of_server(self) -> list[Figure]:
        """Labels that follow the atlas."""
        noun, unit = self._ruler.noun, self._ruler.unit
        if len(unit) > SHORT_UNIT:
            noun, unit = f"{noun} ({verbatim(unit)})", ""
        unit = f" || {quoted(f' {unit}'.rstrip())}"
        figures = [
            (self._load(), "Load"),
            (_formatted(f'100 * "load" / {self._total!r}', 1) + " || '%'", "Share of all load"),
            (self._distance("mean_dist") + unit, f"Mean {noun}"),
            (self._distance("max_dist") + unit, f"Longest {noun}"),
            (_formatted('"points"', 0), "Points"),
        ]
        if self._limited:
            used = _formatted('100 * "load" / "max_load"', 0)
            figures.append((f"{used} || '%'", "Of its upper limit"))
        return [(expression(f"coalesce({value}, '{NONE}')"), text) for value, text in figures]

    def place_of_server(self) -> str:
        """A label that follows the atlas."""
        kind = "'At'"
        if 0 < self._existing.sum() < self.count:
            kind = """if("existing" = 1, 'Existing, at', 'New, at')"""
        return expression(f"""coalesce({kind} || ' site ' || "site_id", '')""")

    def table(self, most_rows: int) -> tuple[list[str], list[tuple[QColor, list[str]]]]:
        """The first servers: a header in our words, and each one's colour and cells."""
        servers, ruler, name = self._layers.servers, self._ruler, self.name_field
        unit = f" ({ruler.unit})" if 0 < len(ruler.unit) <= SHORT_UNIT else ""
        places, rows = decimals_for((self._mean or 0) * ruler.factor), []
        for at, feature in enumerate(islice(servers.getFeatures(), most_rows)):
            ids = without_null([feature["server_id"], feature[name or "site_id"]])
            load, mean = self._loads[at], self._means[at] * ruler.factor
            cells = [*map(id_text, ids), f"{load:,.{self._load_places}f}"]
            rows.append((tint(servers, feature), [*cells, f"{mean:,.{places}f}" if load else NONE]))
        return ["No.", "Name" if name else "Site", "Load", f"Mean{unit}"], rows

    @property
    def name_field(self) -> str | None:
        """None if no server has a name. Layers of release 1.1.0 have `territory` at most."""
        servers = self._layers.servers
        for field in ("name", "territory"):
            at = servers.fields().lookupField(field)
            if at >= 0 and any(map(id_text, without_null(list(servers.uniqueValues(at))))):
                return field
        return None

    @property
    def _load_places(self) -> int:
        whole = np.allclose(self._loads, np.round(self._loads), rtol=1e-9, atol=0)
        return 0 if whole else decimals_for(float(self._loads.max()))

    def _load(self) -> str:
        return _formatted('"load"', self._load_places)

    def _distance(self, field: str) -> str:
        factor = self._ruler.factor
        return _formatted(f'"{field}" * {factor!r}', decimals_for((self._mean or 0) * factor))


def _formatted(value: str, places: int) -> str:
    """An expression that is NULL for an empty value."""
    return f"try(format_number({value} + 0, {places}, 'en'))"


def _columns(servers: QgsVectorLayer, *names: str) -> list[Floats]:
    """Numbers, with 0 for an empty value or a missing field."""
    rows = [without_null(feature.attributes()) for feature in servers.getFeatures()]
    if not rows:
        raise InputError(f"“{servers.name()}” has no servers to show.")
    columns = []
    for name in names:
        at = servers.fields().lookupField(name)
        try:
            columns.append(np.nan_to_num(read_numbers([r[at] if at >= 0 else 0 for r in rows])))
        except ValuesError as error:
            raise InputError(
                f"In “{servers.name()}”, values of {name} {error.fault}. {error.remedy}"
            ) from None
    return columns
