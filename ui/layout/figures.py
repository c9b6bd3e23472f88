"""What the pages say: key figures of the plan, and expressions for those of each server."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...core import InputError
from ...core.arrays import Floats
from ...core.errors import counted
from ...core.text import ValuesError, id_text, read_numbers
from ..exhibits import decimals_of
from ..nouns import verbatim
from ..plan_terms import LABEL_PROPERTY, PlanTerms
from ..qgis_versions import without_null
from ..wording import NONE, Ruler, coordinates, decimals_for, gap_percent, number, percent
from .emphasis import tint
from .layers import PlanLayers, server_column, server_field
from .text import by_server, expression, literal, quoted

#: The text of a label in large type, and its caption in our words.
Figure = tuple[str, str]
# The side of a page has room for this many.
MOST_FIGURES = 8
# A unit with more letters has no room beside a server's figure, or in the head of a column.
SHORT_UNIT = 4
# The letters of a territory's list of units that its page has room for.
LISTED_LETTERS = 520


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
        self._features = list(layers.servers.getFeatures())
        self._text_cache: dict[str, list[str]] = {}
        self._ids = [text.removesuffix(".0") for text in self._texts("server_id")]
        # Layers of release 1.1.0 have no name but today's territory, and no coordinates.
        self._names = [a or b for a, b in zip(self._texts("name"), self._texts("territory"))]
        degrees = zip(self._texts("lon"), *_columns(layers.servers, "lon", "lat", signed=True))
        self._places = [coordinates(lon, lat) if given else "" for given, lon, lat in degrees]

    def lead(self) -> str:
        """A sentence or two for the top of the overview, in our words."""
        existing, points = int(self._existing.sum()), self._layers.points
        text = counted(self.count, "server")
        if 0 < existing < self.count:
            text += f" ({existing} existing, {self.count - existing} new)"
        if points is not None and not self._terms.figures:
            request = QgsFeatureRequest().setFilterExpression(f"{server_column(points)} IS NULL")
            total, unserved = points.featureCount(), sum(1 for _ in points.getFeatures(request))
            text += f" {'cover' if self._terms.territories else 'serve'}{'s' * (self.count == 1)} "
            text += f"{total - unserved:,} of " * bool(unserved) + counted(total, "point")
        if self._terms.travel:
            text += f". {self._ruler.noun.capitalize()}s are taken {self._terms.travel}"
        return " ".join(filter(None, [f"{text}.", self._terms.against_today, self._terms.remark]))

    def of_plan(self) -> list[Figure]:
        if self._terms.figures:
            own = (line.partition("|") for line in self._terms.figures.splitlines()[:MOST_FIGURES])
            return [(literal(value), caption) for value, _, caption in own]
        ruler, given = self._ruler, self._numbers.get
        low, high = (f"{load:,.{self._load_places}f}" for load in np.sort(self._loads)[[0, -1]])
        lines = self._layers.lines
        backups = lines is not None and "backup" in lines.uniqueValues(
            lines.fields().lookupField("role")
        )
        total = "Total load" if self._terms.territories else "Load served"
        total = "Load, with backups" if backups else total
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
        if self._limited and not self._terms.territories:
            used = _formatted('100 * "load" / "max_load"', 0)
            figures.append((f"{used} || '%'", "Of its upper limit"))
        for field in self._layers.servers.fields():
            if re.fullmatch(r"(extra|sum)_\d+", field.name()) and field.alias():
                (sums,) = _columns(self._layers.servers, field.name(), signed=True)
                value = _formatted(f'"{field.name()}"', decimals_of(sums.tolist()))
                figures.append((value, verbatim(field.alias())))
        shown = figures[:MOST_FIGURES]
        return [(expression(f"coalesce({value}, '{NONE}')"), text) for value, text in shown]

    def heading_of_server(self) -> str:
        """What follows the word for a server, in a label that follows the atlas."""
        headings = {s: f"{s}: {name}" if name else s for s, name in zip(self._ids, self._names)}
        return self._following(headings)

    def place_of_server(self) -> str:
        """A label that follows the atlas."""
        mixed, texts = 0 < self._existing.sum() < self.count, {}
        for at, server in enumerate(self._ids):
            parts = [("Existing" if self._existing[at] else "New") * bool(mixed)]
            if self._terms.own_site_ids and not self._terms.territories:
                parts.append(f"Site {self._texts('site_id')[at]}")
            if self._places[at]:
                parts.append("Centre at " * bool(self._terms.territories) + self._places[at])
            texts[server] = "   ·   ".join(filter(None, parts))
        return self._following(texts)

    def units_of_server(self) -> str | None:
        """A label that lists a territory's points by name. None where they have no names."""
        points = self._layers.points
        field = points.customProperty(LABEL_PROPERTY) if points is not None else None
        if points is None or not self._terms.territories or field not in points.fields().names():
            return None
        server, members = server_field(points), defaultdict(list)
        request = QgsFeatureRequest().setSubsetOfAttributes([server, field], points.fields())
        for feature in points.getFeatures(request.setFlags(QgsFeatureRequest.Flag.NoGeometry)):
            owner, name = map(id_text, without_null([feature[server], feature[field]]))
            members[owner].append(" ".join(name.split()) or NONE)
        return self._following({s: _listed(sorted(members[s])) for s in self._ids})

    def table(self, most_rows: int) -> tuple[list[str], list[list[str]], list[QColor]]:
        """The first servers: a header in our words, and each one's cells and colour."""
        servers, ruler = self._layers.servers, self._ruler
        unit = f" ({ruler.unit})" if 0 < len(ruler.unit) <= SHORT_UNIT else ""
        places, sites = decimals_for((self._mean or 0) * ruler.factor), self._places
        if self._terms.own_site_ids:
            sites = self._texts("site_id")
        rows = [
            [
                server,
                name or site,
                f"{load:,.{self._load_places}f}",
                f"{mean * ruler.factor:,.{places}f}" if load else NONE,
            ]
            for server, name, site, load, mean in zip(
                self._ids[:most_rows], self._names, sites, self._loads, self._means
            )
        ]
        second = "Name" if any(self._names) else "Centre" if self._terms.territories else "Site"
        colours = [tint(servers, feature) for feature in self._features[:most_rows]]
        return ["No.", second, "Load", f"Mean{unit}"], rows, colours

    @property
    def has_names(self) -> bool:
        return any(self._names)

    def _texts(self, field: str) -> list[str]:
        """For each server. Empty for NULL, or without the field."""
        if field not in self._text_cache:
            known = field in self._layers.servers.fields().names()
            values = [feature[field] if known else None for feature in self._features]
            self._text_cache[field] = list(map(id_text, without_null(values)))
        return self._text_cache[field]

    def _following(self, texts: Mapping[str, str]) -> str:
        values = {server: quoted(text) for server, text in texts.items()}
        # Outside the atlas the label shows the longest text, and its type is fitted to that.
        longest = quoted(max(texts.values(), key=len))
        return expression(by_server(server_column(self._layers.servers), values, longest))

    @property
    def _load_places(self) -> int:
        whole = np.allclose(self._loads, np.round(self._loads), rtol=1e-9, atol=0)
        return 0 if whole else decimals_for(float(self._loads.max()))

    def _load(self) -> str:
        return _formatted('"load"', self._load_places)

    def _distance(self, field: str) -> str:
        factor = self._ruler.factor
        return _formatted(f'"{field}" * {factor!r}', decimals_for((self._mean or 0) * factor))


def _listed(names: list[str]) -> str:
    count = int((np.cumsum([len(name) + 2 for name in names]) <= LISTED_LETTERS).sum())
    return ", ".join(names[:count]) + f" and {len(names) - count:,} more" * (count < len(names))


def _formatted(value: str, places: int) -> str:
    """An expression that is NULL for an empty value."""
    return f"try(format_number({value} + 0, {places}, 'en'))"


def _columns(servers: QgsVectorLayer, *names: str, signed: bool = False) -> list[Floats]:
    """Numbers, with 0 for an empty value or a missing field."""
    rows = [without_null(feature.attributes()) for feature in servers.getFeatures()]
    if not rows:
        raise InputError(f"“{servers.name()}” has no servers to show.")
    columns = []
    for name in names:
        at = servers.fields().lookupField(name)
        try:
            columns.append(
                np.nan_to_num(read_numbers([r[at] if at >= 0 else 0 for r in rows], signed=signed))
            )
        except ValuesError as error:
            raise InputError(
                f"In “{servers.name()}”, values of {name} {error.fault}. {error.remedy}"
            ) from None
    return columns
