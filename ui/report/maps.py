"""Maps as inline SVG."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import Plan, Problem
from ...core.analysis import roles
from ...core.arrays import Floats, distances, first_of_each, row_labels
from ..nouns import verbatim
from ..palette import ALERT, COLOURS, GOLD, INK, SHORT, cross_scale
from ..result import Drawing, Result
from ..themes import Theme
from ..wording import Ruler
from .charts import round_step
from .markup import Markup, join, tag

WIDTH, MOST_HEIGHT, PADDING = 720, 600, 14
# More dots than this only make the file large, and more labels cannot be read.
MOST_DOTS, MOST_MARKS, MOST_LABELS = 6000, 1500, 120
# Up to this many servers are labelled by name, and up to this many polygons too.
MOST_NAMES, MOST_UNIT_NAMES = 25, 150
# The usual width of a letter in a server's label, and in a polygon's.
LETTER, SMALL_LETTER = 6.8, 4.6

_SHAPES = {
    "Priority point": (
        "m0-7 2 4.6 5 .4-3.8 3.3 1.2 4.9-4.4-2.7-4.4 2.7 1.2-4.9-3.8-3.3 5-.4z",
        GOLD,
        INK,
    ),
    "Critical point": ("m0-6 5.5 10h-11z", "white", INK),
    "Shared point": ("m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "none", INK),
}


class _View:
    """Fits a drawing into the picture, north up."""

    def __init__(self, drawing: Drawing, width: int, most_height: int) -> None:
        rings = [ring for region in drawing.regions.values() for ring in region]
        everything = np.vstack([drawing.points, drawing.servers, *rings])
        low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
        size = np.maximum(high - low, (high - low).max() * 0.2 or 1.0)
        self.scale = float(
            min((width - 2 * PADDING) / size[0], (most_height - 2 * PADDING) / size[1])
        )
        self.width, self.height = width, round(size[1] * self.scale) + 2 * PADDING
        self.centre = (low + high) / 2

    def __call__(self, xy: Floats) -> Floats:
        return np.nan_to_num(
            (xy - self.centre) * (self.scale, -self.scale) + (self.width / 2, self.height / 2)
        )

    def path(self, xy: Floats) -> str:
        corners = np.round(self(xy), 1)
        moved = np.append(True, (corners[1:] != corners[:-1]).any(axis=1))
        return "M" + " ".join(f"{x:g},{y:g}" for x, y in corners[moved].tolist())

    def routes(self, paths: list[Floats]) -> str:
        """Routes to one server run together. Each step that they share is drawn once."""
        corners = np.round(self(np.concatenate(paths)), 1)
        goes_on = np.append((corners[1:] != corners[:-1]).any(axis=1), False)
        goes_on[np.cumsum([len(path) for path in paths]) - 1] = False
        step = np.flatnonzero(goes_on)
        steps = np.hstack([corners[step], corners[step + 1]])
        steps = steps[np.sort(first_of_each(row_labels(steps)))]
        jumps = np.append(True, (steps[1:, :2] != steps[:-1, 2:]).any(axis=1))
        return "".join(
            f"M{x:g},{y:g} {to_x:g},{to_y:g}" if jump else f" {to_x:g},{to_y:g}"
            for jump, (x, y, to_x, to_y) in zip(jumps.tolist(), steps.tolist())
        )

    def picture(self, label: str, *children: Any) -> Markup:
        return tag(
            "svg",
            *children,
            viewBox=f"0 0 {self.width} {self.height}",
            role="img",
            aria_label=label,
            kind="map",
        )


def plan_map(result: Result, drawing: Drawing) -> Markup:
    view, problem, plan = _View(drawing, WIDTH, MOST_HEIGHT), result.problem, result.plan
    role, of_areas = roles(plan), result.nouns.territories and drawing.are_areas
    largest, few = 5.0 if of_areas else 9.0, len(plan.sites) <= MOST_LABELS
    named = len(plan.sites) <= MOST_NAMES
    names = [verbatim(n) if n and named else str(s) for s, n in enumerate(result.server_names, 1)]
    marked = {
        "Shared point": np.isin(np.arange(len(drawing.points)), plan.point[role == "shared"]),
        "Critical point": problem.copies > 1,
        "Priority point": problem.priority > 0,
        "Not fully served": result.points.status != "served",
    }
    arm = 3 * cross_scale(int(marked["Not fully served"].sum()))
    cross = "m-{0},-{0}l{1},{1}m0,-{1}l-{1},{1}".format(f"{arm:.1f}", f"{2 * arm:.1f}")
    shapes = {**_SHAPES, "Not fully served": (cross, "none", ALERT)}
    marks, key = [], _server_key(problem)
    for name, which in marked.items():
        shape, fill, stroke = shapes[name]
        chosen = np.flatnonzero(which)
        if 0 < len(chosen) <= MOST_MARKS or (len(chosen) and name == "Not fully served"):
            spots = view(drawing.points[chosen[:: 1 + len(chosen) // MOST_MARKS]]).tolist()
            outline = "".join(f"M{x:.1f},{y:.1f}{shape}" for x, y in spots)
            look = {"fill": fill, "stroke": stroke, "kind": "mark"}
            marks.append(tag("path", d=outline, **look))
            key.append(_key(name, tag("path", d=f"M12,8{shape}", **look)))
    for name, which, around, stroke in (
        ("Above its upper limit", result.servers.over, _ring, ALERT),
        ("Below its lower limit", result.servers.under, _diamond, SHORT),
    ):
        if which.any():
            size = _radii(plan, largest)[which] + 3
            rings = "".join(
                f"M{x:.1f},{y:.1f}{around(r)}"
                for (x, y), r in zip(view(drawing.servers[which]).tolist(), size.tolist())
            )
            look = {"fill": "none", "stroke": stroke, "kind": "breach"}
            marks.append(tag("path", d=rings, **look))
            key.append(_key(name, tag("path", d=f"M12,8{around(5)}", **look)))
    lines = []
    for kind in ("primary", "shared", "backup") if drawing.paths else ():
        for server in np.unique(plan.server[role == kind]):
            rows = np.flatnonzero((role == kind) & (plan.server == server))
            route = view.routes([drawing.paths[row] for row in rows])
            lines.append(tag("path", d=route, stroke=drawing.colours[server], kind=f"line {kind}"))
        if kind != "primary" and (role == kind).any():
            key.append(
                _key(
                    f"{kind.capitalize()} assignment",
                    tag("path", d="M1,8h22", stroke=INK, kind=f"line {kind}"),
                )
            )
    picture = view.picture(
        "Map of the plan",
        _regions(view, drawing),
        lines,
        _unit_names(view, drawing, result) if of_areas else _dots(view, drawing, result),
        _servers(view, drawing, problem, plan, largest, names[: len(names) * few]),
        marks,
        _scale_bar(view, drawing),
    )
    return tag("figure", picture, tag("figcaption", key, kind="key"))


def theme_map(result: Result, drawing: Drawing, theme: Theme) -> Markup:
    view, problem, plan = _View(drawing, WIDTH, MOST_HEIGHT), result.problem, result.plan
    stride = 1 + len(drawing.points) // MOST_DOTS
    spots, classes = view(drawing.points[::stride]), theme.classes[::stride]
    width, dots, key = min(9.0, max(2.0, 220 / len(spots) ** 0.5)), [], []
    for at, (label, colour) in enumerate(zip(theme.labels, theme.colours)):
        path = "".join(f"M{x:.1f},{y:.1f}h0" for x, y in spots[classes == at].tolist())
        dots.append(tag("path", d=path, stroke=colour, stroke_width=width, stroke_linecap="round"))
        key.append(_key(label, tag("circle", cx=12, cy=8, r=5, fill=colour)))
    names = [str(server + 1) for server in range(len(plan.sites))]
    servers = rivals = None
    # Where most points have a server, as cells have jobs, its symbol would hide their colour.
    if len(names) <= max(MOST_LABELS, len(drawing.points) / 2):
        labels = names if len(names) <= MOST_LABELS else ()
        servers = _servers(view, drawing, problem, plan, 9.0, labels)
        key += _server_key(problem)
    if drawing.rivals is not None:
        look = {"fill": INK, "stroke": "white", "kind": "mark"}
        triangle = _SHAPES["Critical point"][0]
        path = "".join(f"M{x:.1f},{y:.1f}{triangle}" for x, y in view(drawing.rivals).tolist())
        rivals = tag("path", d=path, **look)
        key.append(_key("Rival", tag("path", d=f"M12,8{triangle}", **look)))
    picture = view.picture(
        "Map of the plan",
        None if result.answer.in_regions is None else _regions(view, drawing),
        dots,
        rivals,
        servers,
        _scale_bar(view, drawing),
    )
    return tag("figure", picture, tag("figcaption", key, kind="key"))


def small_map(problem: Problem, plan: Plan, drawing: Drawing) -> Markup:
    view = _View(drawing, 300, 260)
    servers = _servers(view, drawing, problem, plan, 4.5, names=())
    return view.picture("Map of the scenario", _regions(view, drawing), servers)


def _regions(view: _View, drawing: Drawing) -> Markup:
    return join(
        tag(
            "path",
            d="".join(f"{view.path(ring)}z" for ring in rings),
            fill=drawing.colours[server],
            kind="region",
        )
        for server, rings in drawing.regions.items()
    )


def _dots(view: _View, drawing: Drawing, result: Result) -> Markup:
    stride = 1 + len(drawing.points) // MOST_DOTS
    spots, server = view(drawing.points[::stride]), result.points.primary[::stride]
    width = 3.4 if len(spots) < 1500 else 1.8
    return join(
        tag(
            "path",
            d="".join(f"M{x:.1f},{y:.1f}h0" for x, y in spots[server == index].tolist()),
            stroke=drawing.colours[index],
            stroke_width=width,
            stroke_linecap="round",
        )
        for index in np.unique(server[server >= 0])
    )


def _unit_names(view: _View, drawing: Drawing, result: Result) -> Markup | None:
    """Those that have room. Where a server stands, its own label takes the place."""
    if not result.has_point_labels or len(drawing.points) > MOST_UNIT_NAMES:
        return None
    spots, labels = view(drawing.points), []
    taken = [(x, y, 6.0) for x, y in view(drawing.servers).tolist()]
    for unit in np.argsort(-result.problem.workload, kind="stable").tolist():
        name, (x, y) = result.point_name(unit), spots[unit].tolist()
        half = SMALL_LETTER * len(name) / 2
        if all(abs(x - a) > half + other or abs(y - b) > 9 for a, b, other in taken):
            taken.append((x, y, half))
            labels.append(tag("text", name, x=x, y=y + 3, kind="unit"))
    return join(labels)


def _radii(plan: Plan, largest: float) -> Floats:
    largest *= min(1.0, max(0.35, (20 / len(plan.sites)) ** 0.3))
    return largest * np.maximum(np.sqrt(plan.loads / (plan.loads.max() or 1)), 0.35)


def _ring(r: float) -> str:
    """A path around the current point."""
    return f"m{-r:.1f},0a{r:.1f},{r:.1f} 0 1 0 {2 * r:.1f},0a{r:.1f},{r:.1f} 0 1 0 {-2 * r:.1f},0"


def _diamond(r: float) -> str:
    return "m0,-{0}l{0},{0}l-{0},{0}l-{0},-{0}z".format(f"{1.35 * r:.1f}")


def _servers(
    view: _View,
    drawing: Drawing,
    problem: Problem,
    plan: Plan,
    largest: float,
    names: Sequence[str],
) -> Markup:
    radii = _radii(plan, largest)
    spots, symbols, labels = view(drawing.servers), [], []
    taken = np.column_stack([spots, radii])
    for server in np.argsort(-radii, kind="stable").tolist():
        (x, y), r, colour = spots[server].tolist(), float(radii[server]), drawing.colours[server]
        if problem.is_existing[plan.sites[server]]:
            symbols.append(
                tag(
                    "rect",
                    x=x - 0.9 * r,
                    y=y - 0.9 * r,
                    width=1.8 * r,
                    height=1.8 * r,
                    fill=colour,
                    kind="server",
                )
            )
        else:
            symbols.append(tag("circle", cx=x, cy=y, r=r, fill=colour, kind="server"))
        # A label takes the first side with room, and is left out if there is none.
        for angle in np.radians([-40, -140, 40, 140, -90, 90, 0, 180]) if names else ():
            # A name is a row of circles, which leads away from the symbol.
            steps = LETTER * np.arange(max(1, len(names[server]) - 1))
            side = np.sign(np.round(np.cos(angle), 3))
            steps = steps * side if side else steps - steps.mean()
            start = spots[server] + (r + 8.5) * np.array([np.cos(angle), np.sin(angle)])
            at = start + np.outer(steps, [1, 0])
            inside = at[:, 0].min() > 6 and at[:, 0].max() < view.width - 6
            if inside and (distances(at, taken[:, :2]) >= taken[:, 2] + 6.5).all():
                x, y = at.mean(axis=0).tolist()
                labels.append(tag("text", names[server], x=x, y=y + 4, kind="label"))
                taken = np.vstack([taken, np.column_stack([at, np.full(len(at), 7.0)])])
                break
    return join(symbols, labels)


def _server_key(problem: Problem) -> list[Markup]:
    key, existing = [], len(problem.existing)
    if existing:
        square = tag("rect", x=7, y=3, width=10, height=10, fill=COLOURS[0], kind="server")
        key.append(_key("Existing server (area shows load)", square))
    if existing < problem.server_count:
        circle = tag("circle", cx=12, cy=8, r=6, fill=COLOURS[0], kind="server")
        key.append(_key("New server" if existing else "Server (area shows load)", circle))
    return key


def _key(name: str, symbol: Markup) -> Markup:
    return tag("span", tag("svg", symbol, viewBox="0 0 24 16"), name)


def _scale_bar(view: _View, drawing: Drawing) -> Markup:
    length = round_step(view.width / view.scale, 12)
    y = view.height - 8
    bar = tag("path", d=f"M10,{y - 4}v4h{length * view.scale:.1f}v-4", fill="none", stroke=INK)
    return join(bar, tag("text", Ruler(drawing.unit, length)(length), x=14, y=y - 5))
