"""Builds the layout: the overview, any tables, and last the page that the atlas repeats."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QLocale, Qt
from qgis.PyQt.QtGui import QImageReader

from ...core import InputError, __version__
from ..labels import FEW_SERVERS
from ..plan_terms import PlanTerms
from .emphasis import emphasise_atlas_server, outline, plain_lines
from .figures import Figure, Figures
from .layers import PlanLayers, server_column
from .page import GREY, HEIGHT, TABLE_ROW, WIDTH, BarLength, Box, Page
from .tables import add_tables
from .text import by_server, literal
from .views import Views, find_views

MARGIN, GAP, SIDE_WIDTH, TILE_HEIGHT = 10.0, 2.0, 80.0, 12.5
MAP = Box(MARGIN, 29.0, WIDTH - 2 * MARGIN - SIDE_WIDTH - 5, 166.0)
SIDE = Box(WIDTH - MARGIN - SIDE_WIDTH, MAP.y, SIDE_WIDTH, MAP.height)
TABLES = Box(MARGIN, 24.0, WIDTH - 2 * MARGIN, 171.0)
LOGO = Box(WIDTH - MARGIN - 45, 7.5, 45, 11.5)
MOST_LEGEND_ROWS, LIST_HEIGHT, DOT = 12, 42.0, "   ·   "
# The small map is drawn on every page, so with more servers it shows them without their regions.
MOST_LOCATOR_REGIONS = 100
_PROPERTY = QgsLayoutObject.DataDefinedProperty


def add_layout(
    project: QgsProject,
    layers: Mapping[str, QgsVectorLayer | None],
    title: str = "",
    numbers: Mapping[str, Any] | None = None,
    background: Sequence[QgsMapLayer] = (),
    *,
    author: str = "",
    logo: str = "",
) -> QgsPrintLayout:
    """Add a layout of a plan to the project, under a name that no other has.

    `layers` are the plan's layers in the project, by output name. `numbers` are the run's results,
    and `background` is drawn beneath the plan, top first. `logo` is the path of a picture.
    Raises InputError.
    """
    plan, numbers = PlanLayers.of(layers), numbers or {}
    if logo and not _is_picture(Path(logo)):
        raise InputError(f"The logo {logo} cannot be read. Choose a PNG, JPEG or SVG file.")
    terms = PlanTerms.of(plan.servers)
    terms = replace(terms, unit=terms.unit or numbers.get("UNIT") or "")
    title = " ".join(title.split()) or ": ".join(
        filter(None, [terms.nouns(terms.title or "Server plan"), terms.source])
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
    pages = _Pages(layout, plan, terms, figures, views, list(background), author, logo)
    pages.overview(title)
    add_tables(terms.read_tables(), lambda: pages.for_tables(title), TABLES)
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
        author: str,
        logo: str,
    ) -> None:
        self.layout, self.plan, self.figures, self.views = layout, plan, figures, views
        self.terms, self.nouns, self.background, self.logo = terms, terms.nouns, background, logo
        date = QLocale.c().toString(QDate.currentDate(), "d MMMM yyyy")
        signs = [" ".join(author.split()), date, f"PACK for QGIS {__version__}"]
        self.signature = literal(DOT.join(filter(None, signs)))

    def say(self, text: str) -> str:
        """A label for a text in our words."""
        return literal(self.nouns(text))

    def overview(self, title: str) -> None:
        page = self._page("overview", literal(title), "", once=True)
        item = self._map(page, self.say(self.figures.lead()))
        self.layout.setReferenceMap(item)
        if self.plan.lines is not None:
            plain_lines(item, self.plan.lines)
        page.scale_bar("scale bar", item, MAP, self._bar_length(self.views.whole))
        rest = self._tiles(page, self.figures.of_plan())
        rest = self._legend(page, item, rest)
        box = rest._replace(height=rest.height - TABLE_ROW)
        header, rows, colours = self.figures.table(int(box.height / (TABLE_ROW + 0.1)) - 1)
        page.table("table", [self.nouns(text) for text in header], rows, (0, 1), box, colours)
        if len(rows) < self.figures.count:
            note = self.say(f"The table shows {len(rows)} of {self.figures.count:,} servers.")
            below = box._replace(y=box.y + box.height, height=TABLE_ROW)
            page.label("table note", note, below, 7, GREY)

    def for_tables(self, title: str) -> Page:
        name = f"tables {self.layout.pageCollection().pageCount()}"
        return self._page(name, literal(title), "", once=True)

    def server(self, title: str) -> None:
        heading = f"{self.say('Server')} {self.figures.heading_of_server()}"
        page, views = self._page("server", heading, literal(title), once=False), self.views
        item = self._map(page, self.figures.place_of_server())
        self._follow_atlas(item)
        emphasise_atlas_server(item, self.plan.top_down)
        self._atlas_scale_bars(page, item)
        rest, units = self._tiles(page, self.figures.of_server()), self.figures.units_of_server()
        if units is None:
            rest = self._legend(page, item, rest)
        else:
            page.label("units title", self.say("Points"), rest._replace(height=5), 8, bold=True)
            listed = rest._replace(y=rest.y + 5, height=LIST_HEIGHT)
            page.label("units", units, listed, 7, wrapped=True)
            rest = _below(listed.y + listed.height + 1)
        shown = [self.plan.servers]
        if self.plan.regions is not None and self.figures.count <= MOST_LOCATOR_REGIONS:
            shown = [self.plan.regions]
        height = min(rest.height, SIDE_WIDTH)
        box = rest._replace(y=rest.y + rest.height - height, height=height)
        locator = page.map("locator", box, shown, views.crs, views.whole)
        emphasise_atlas_server(locator, shown, labels=False)
        locator.overview().setLinkedMap(item)
        locator.overview().setFrameSymbol(outline())

    def _page(self, name: str, heading: str, foot: str, once: bool) -> Page:
        """With its heading and footer. It is printed `once`, or else for each server."""
        page = Page(self.layout, name)
        later = "coalesce(@atlas_featurenumber, 0) > 1"
        no_server = "attribute(@atlas_feature, 'load') IS NULL"
        _set(page.paper, _PROPERTY.ExcludeFromExports, later if once else no_server)
        across = WIDTH - 2 * MARGIN - (LOGO.width + GAP) * bool(self.logo)
        page.label("title", heading, Box(MARGIN, 9.5, across, 10), 19, bold=True)
        if self.logo:
            page.picture("logo", self.logo, LOGO)
        credits = sorted({text for layer in self.background for text in _credits(layer)})
        notes = DOT.join(filter(None, [foot, *map(literal, credits)]))
        left = Box(MARGIN, HEIGHT - MARGIN - 3, 160, 5)
        page.label("credits", notes, left, 7, GREY)
        right = left._replace(x=left.x + left.width, width=WIDTH - 2 * MARGIN - left.width)
        page.label("maker", self.signature, right, 7, GREY).setHAlign(Qt.AlignmentFlag.AlignRight)
        return page

    def _map(self, page: Page, lead: str) -> QgsLayoutItemMap:
        page.label("lead", lead, Box(MARGIN, 20, WIDTH - 2 * MARGIN, 9), 9, GREY, wrapped=True)
        layers = [*self.plan.top_down, *self.background]
        if self.plan.rivals is not None:
            layers.insert(1, self.plan.rivals)
        item = page.map("map", MAP, layers, self.views.crs, self.views.whole)
        if self.views.crs.isValid():
            page.north_arrow(item, MAP)
        return item

    def _bar_length(self, view: QgsRectangle) -> BarLength:
        units_per_mm = max(view.width() / MAP.width, view.height() / MAP.height)
        return BarLength.fitting(units_per_mm, self.views.crs.isValid())

    def _atlas_scale_bars(self, page: Page, item: QgsLayoutItemMap) -> None:
        """One for each length, shown on its own pages. QGIS 3.22 cannot vary a length."""
        servers: dict[BarLength, list[int]] = {}
        for server, view in self.views.servers.items():
            servers.setdefault(self._bar_length(view), []).append(server)
        column = server_column(self.plan.servers)
        for number, (size, own) in enumerate(servers.items(), 1):
            bar = page.scale_bar("scale bar" + f" {number}" * (number > 1), item, MAP, size)
            shown = f"coalesce({column} IN ({', '.join(map(str, own))}), {number == 1})"
            _set(bar, _PROPERTY.ExcludeFromExports, f"NOT {shown}")
            _set(bar, _PROPERTY.Opacity, f"if({shown}, 100, 0)")

    def _tiles(self, page: Page, figures: list[Figure]) -> Box:
        """The key figures. Returns the room that is left below them."""
        width, step = (SIDE.width - GAP) / 2, TILE_HEIGHT + GAP
        for at, (value, caption) in enumerate(figures):
            box = Box(SIDE.x + at % 2 * (width + GAP), SIDE.y + at // 2 * step, width, TILE_HEIGHT)
            page.tile(f"figure {at + 1}", value, self.say(caption), box)
        return _below(SIDE.y + (len(figures) + 1) // 2 * step + 1)

    def _legend(self, page: Page, item: QgsLayoutItemMap, room: Box) -> Box:
        """Returns the room that is left below it."""
        # Regions have an entry for each server, which the labels on the map make needless.
        plan = self.plan
        kinds = (
            (plan.servers, ""),
            (plan.rivals, ""),
            (plan.points, "Point: "),
            (plan.lines, "Assignment: "),
        )
        listed = [(layer, self.nouns(prefix)) for layer, prefix in kinds if layer is not None]
        y = room.y + page.legend(item, listed, room, MOST_LEGEND_ROWS) + 1
        told = "number"
        if self.figures.count <= FEW_SERVERS:
            told = f"{'name' if self.figures.has_names else 'number'} and load"
        note = self.say(f"A colour for each server. Labels give its {told}.")
        page.label("legend note", note, SIDE._replace(y=y, height=4), 7, GREY)
        return _below(y + 7)

    def _follow_atlas(self, item: QgsLayoutItemMap) -> None:
        """A server is a point, which gives the atlas no extent. So the map looks its own up."""
        server = server_column(self.plan.servers)
        for side, edge in (
            (_PROPERTY.MapXMin, "xMinimum"),
            (_PROPERTY.MapXMax, "xMaximum"),
            (_PROPERTY.MapYMin, "yMinimum"),
            (_PROPERTY.MapYMax, "yMaximum"),
        ):
            edges = {s: repr(getattr(box, edge)()) for s, box in self.views.servers.items()}
            _set(item, side, by_server(server, edges, repr(getattr(self.views.whole, edge)())))


def _below(y: float) -> Box:
    """The rest of the page's side."""
    return SIDE._replace(y=y, height=SIDE.y + SIDE.height - y)


def _set(item: Any, name: Any, code: str) -> None:
    item.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(code))
    item.refreshDataDefinedProperty(name)


def _is_picture(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() == ".svg" or QImageReader(str(path)).canRead())


def _credits(layer: QgsMapLayer) -> list[str]:
    return [text for text in layer.metadata().rights() if text]
