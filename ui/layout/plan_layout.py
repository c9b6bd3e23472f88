"""Builds the layout. Its first page is the overview, and the atlas repeats the second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from qgis.core import (
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from ...core import __version__
from ..labels import FEW_SERVERS
from ..plan_terms import PlanTerms
from .emphasis import emphasise_atlas_server, outline
from .figures import Figure, Figures
from .layers import PlanLayers, server_column
from .page import GREY, HEIGHT, TABLE_ROW, WIDTH, Box, Page
from .text import expression, literal
from .views import Views, find_views

MARGIN, GAP, SIDE_WIDTH, TILE_HEIGHT = 10.0, 2.0, 80.0, 12.5
MAP = Box(MARGIN, 29.0, WIDTH - 2 * MARGIN - SIDE_WIDTH - 5, 166.0)
SIDE = Box(WIDTH - MARGIN - SIDE_WIDTH, MAP.y, SIDE_WIDTH, MAP.height)
MOST_LEGEND_ROWS = 12
# The small map is drawn on every page, so with more servers it shows them without their regions.
MOST_LOCATOR_REGIONS = 100
_PROPERTY = QgsLayoutObject.DataDefinedProperty


def add_layout(
    project: QgsProject,
    layers: Mapping[str, QgsVectorLayer | None],
    title: str = "",
    numbers: Mapping[str, Any] | None = None,
    background: Sequence[QgsMapLayer] = (),
) -> QgsPrintLayout:
    """Add a layout of a plan to the project, under a name that no other has.

    `layers` are the plan's layers in the project, by output name. `numbers` are the run's results,
    and `background` is drawn beneath the plan, top first. Raises InputError.
    """
    plan, numbers = PlanLayers.of(layers), numbers or {}
    terms = PlanTerms.of(plan.servers)
    terms = replace(terms, unit=terms.unit or numbers.get("UNIT") or "")
    title = " ".join(title.split()) or ": ".join(
        filter(None, [terms.nouns("Server plan"), terms.source])
    )
    figures, views = Figures(plan, terms, numbers), find_views(project, plan)
    layout = QgsPrintLayout(project)
    names = (
        title,
        *(f"{title} ({n})" for n in range(2, len(project.layoutManager().layouts()) + 2)),
    )
    layout.setName(next(n for n in names if project.layoutManager().layoutByName(n) is None))
    atlas = layout.atlas()
    atlas.setCoverageLayer(plan.servers)
    atlas.setPageNameExpression('"server_id"')
    atlas.setFilenameExpression('"server_id"')
    atlas.setSortFeatures(True)
    atlas.setSortExpression(server_column(plan.servers))
    atlas.setEnabled(True)
    layout.undoStack().blockCommands(True)
    pages = _Pages(layout, plan, terms, figures, views, list(background))
    pages.overview(title)
    pages.server(title)
    layout.undoStack().blockCommands(False)
    project.layoutManager().addLayout(layout)
    return layout


class _Pages:
    def __init__(
        self,
        layout: QgsPrintLayout,
        plan: PlanLayers,
        terms: PlanTerms,
        figures: Figures,
        views: Views,
        background: list[QgsMapLayer],
    ) -> None:
        self.layout, self.plan, self.figures, self.views = layout, plan, figures, views
        self.nouns, self.background = terms.nouns, background

    def say(self, text: str) -> str:
        """A label for a text in our words."""
        return literal(self.nouns(text))

    def overview(self, title: str) -> None:
        page = Page(self.layout, "overview")
        _set(page.paper, _PROPERTY.ExcludeFromExports, "coalesce(@atlas_featurenumber, 0) > 1")
        item = self._frame(page, literal(title), self.say(self.figures.lead()), "")
        self.layout.setReferenceMap(item)
        self._scale_bar(page, item, item.extent().width())
        rest = self._side(page, item, self.figures.of_plan())
        box = rest._replace(height=rest.height - TABLE_ROW)
        header, rows = self.figures.table(int(box.height / (TABLE_ROW + 0.1)) - 1)
        page.table([self.nouns(text) for text in header], rows, (0.11, 0.39, 0.26, 0.24), box)
        if len(rows) < self.figures.count:
            note = self.say(f"The table shows {len(rows)} of {self.figures.count:,} servers.")
            below = box._replace(y=box.y + box.height, height=TABLE_ROW)
            page.label("table note", note, below, 7, GREY)

    def server(self, title: str) -> None:
        page, views = Page(self.layout, "server"), self.views
        _set(page.paper, _PROPERTY.ExcludeFromExports, "attribute(@atlas_feature, 'load') IS NULL")
        heading = self.say("Server") + " " + expression('"server_id"')
        if self.figures.name_field:
            heading += expression(f"""coalesce(': ' || "{self.figures.name_field}", '')""")
        item = self._frame(page, heading, self.figures.place_of_server(), literal(title))
        self._follow_atlas(item)
        emphasise_atlas_server(item, self.plan.top_down)
        widths = (
            max(v.width(), v.height() * MAP.width / MAP.height) for v in views.servers.values()
        )
        self._scale_bar(page, item, median(widths))
        rest = self._side(page, item, self.figures.of_server())
        shown = [self.plan.servers]
        if self.plan.regions is not None and self.figures.count <= MOST_LOCATOR_REGIONS:
            shown = [self.plan.regions]
        height = min(rest.height, SIDE_WIDTH)
        box = rest._replace(y=rest.y + rest.height - height, height=height)
        locator = page.map("locator", box, shown, views.crs, views.whole)
        emphasise_atlas_server(locator, shown, labels=False)
        locator.overview().setLinkedMap(item)
        locator.overview().setFrameSymbol(outline())

    def _frame(self, page: Page, heading: str, lead: str, foot: str) -> QgsLayoutItemMap:
        """The heading, the map and the footer."""
        across = WIDTH - 2 * MARGIN
        page.label("title", heading, Box(MARGIN, 9.5, across, 10), 19, bold=True)
        page.label("lead", lead, Box(MARGIN, 20, across, 7), 10, GREY)
        layers = [*self.plan.top_down, *self.background]
        item = page.map("map", MAP, layers, self.views.crs, self.views.whole)
        credits = sorted({text for layer in self.background for text in _credits(layer)})
        notes = "   ·   ".join(filter(None, [foot, *map(literal, credits)]))
        below = HEIGHT - MARGIN - 3
        page.label("credits", notes, MAP._replace(y=below, height=5), 7, GREY)
        made = f"Made with PACK for QGIS {__version__}"
        maker = page.label("maker", made, SIDE._replace(y=below, height=5), 7, GREY)
        maker.setHAlign(Qt.AlignmentFlag.AlignRight)
        return item

    def _scale_bar(self, page: Page, item: QgsLayoutItemMap, across: float) -> None:
        page.scale_bar(item, MAP, across if self.views.crs.isValid() else None)

    def _side(self, page: Page, item: QgsLayoutItemMap, figures: list[Figure]) -> Box:
        """The key figures and the legend. Returns the room that is left below them."""
        width, step = (SIDE.width - GAP) / 2, TILE_HEIGHT + GAP
        for at, (value, caption) in enumerate(figures):
            box = Box(SIDE.x + at % 2 * (width + GAP), SIDE.y + at // 2 * step, width, TILE_HEIGHT)
            page.tile(f"figure {at + 1}", value, self.say(caption), box)
        y = SIDE.y + (len(figures) + 1) // 2 * step + 1
        # Regions have an entry for each server, which the labels on the map make needless.
        plan = self.plan
        kinds = ((plan.servers, ""), (plan.points, "Point: "), (plan.lines, "Assignment: "))
        listed = [(layer, prefix) for layer, prefix in kinds if layer is not None]
        y += page.legend(item, listed, SIDE._replace(y=y), MOST_LEGEND_ROWS) + 1
        told = "number" + " and load" * (self.figures.count <= FEW_SERVERS)
        note = self.say(f"A colour for each server. Labels give its {told}.")
        page.label("legend note", note, SIDE._replace(y=y, height=4), 7, GREY)
        y += 7
        return SIDE._replace(y=y, height=SIDE.y + SIDE.height - y)

    def _follow_atlas(self, item: QgsLayoutItemMap) -> None:
        """A server is a point, which gives the atlas no extent. So the map looks its own up."""
        server = server_column(self.plan.servers)
        for side, edge in (
            (_PROPERTY.MapXMin, "xMinimum"),
            (_PROPERTY.MapXMax, "xMaximum"),
            (_PROPERTY.MapYMin, "yMinimum"),
            (_PROPERTY.MapYMax, "yMaximum"),
        ):
            edges = (f"'{s}', {getattr(box, edge)()!r}" for s, box in self.views.servers.items())
            others = getattr(self.views.whole, edge)()
            lookup = f"map_get(map({', '.join(edges)}), to_string(to_int({server})))"
            _set(item, side, f"coalesce({lookup}, {others!r})")


def _set(item: Any, name: Any, code: str) -> None:
    item.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(code))
    item.refreshDataDefinedProperty(name)


def _credits(layer: QgsMapLayer) -> list[str]:
    return [text for text in layer.metadata().rights() if text]
