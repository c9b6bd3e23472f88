"""Charts as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..palette import ALERT, COLOURS, INK
from ..result import Result
from ..wording import Ruler, number
from .markup import Markup, join, tag

WIDTH, HEIGHT = 720, 250
LEFT, RIGHT, TOP, BOTTOM = 80, 16, 12, 42
# With more servers, bars are too thin to tell by colour, and are sorted by load instead.
MOST_NAMED_BARS = 60


def round_step(span: float, count: int = 5) -> float:
    """1, 2 or 5 times a power of ten, so that about `count` steps cover the span."""
    rough = (span or 1.0) / count
    unit = 10.0 ** math.floor(math.log10(rough))
    return next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)


@dataclass(frozen=True)
class Axes:
    """Maps values to the picture. The vertical axis starts at 0."""

    left: float
    right: float
    top: float

    def x(self, value: float) -> float:
        return float(
            LEFT + (value - self.left) / (self.right - self.left or 1) * (WIDTH - LEFT - RIGHT)
        )

    def y(self, value: float) -> float:
        return float(HEIGHT - BOTTOM - value / (self.top or 1) * (HEIGHT - TOP - BOTTOM))

    def bar(self, start: float, end: float, height: float, colour: str, hint: str) -> Markup:
        x, y = self.x(start), self.y(height)
        width = f"{self.x(end) - x:.2f}"
        return tag(
            "rect", tag("title", hint), x=x, y=y, width=width, height=self.y(0) - y, fill=colour
        )

    def line(self, xs: Sequence[float], ys: Sequence[float], **look: Any) -> Markup:
        corners = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in zip(xs, ys))
        return tag("polyline", points=corners, fill="none", **look)

    def chart(self, marks: Any, x_ticks: Sequence[float], x_title: str, y_title: str) -> Markup:
        grid = [
            join(
                self.line([self.left, self.right], [value] * 2, kind="grid"),
                tag("text", number(value), x=LEFT - 6, y=self.y(value) + 4, text_anchor="end"),
            )
            for value in np.arange(0, (self.top or 1) * 1.0001, round_step(self.top)).tolist()
        ]
        base, middle = HEIGHT - BOTTOM, (HEIGHT - BOTTOM + TOP) // 2
        return tag(
            "svg",
            grid,
            marks,
            (
                tag("text", number(x), x=self.x(x), y=base + 15, text_anchor="middle")
                for x in x_ticks
            ),
            tag("text", x_title, x=(WIDTH + LEFT) // 2, y=HEIGHT - 6, text_anchor="middle"),
            tag(
                "text",
                y_title,
                transform=f"translate(12 {middle}) rotate(-90)",
                text_anchor="middle",
            ),
            viewBox=f"0 0 {WIDTH} {HEIGHT}",
            role="img",
            aria_label=f"{y_title} by {x_title}",
        )


class ServerBars:
    """A bar for each server: in their own order or, if they are many, the highest first."""

    def __init__(self, heights: Floats, top: float) -> None:
        self.count, self.ranked = len(heights), len(heights) > MOST_NAMED_BARS
        self.order = np.argsort(-heights, kind="stable") if self.ranked else np.arange(self.count)
        self.axes = Axes(0.5, self.count + 0.5, 1.06 * top)

    def bars(self, heights: Floats, colours: Sequence[str], hints: Sequence[str]) -> list[Markup]:
        half = 0.6 if self.ranked else 0.38
        return [
            self.axes.bar(at - half, at + half, heights[s], colours[s], f"Server {s + 1}{hints[s]}")
            for at, s in enumerate(self.order.tolist(), 1)
        ]

    def chart(self, marks: Any, highest: str, y_title: str) -> Markup:
        step = max(1, int(round_step(self.count, 12 if self.ranked else 25)))
        title = f"Servers, the {highest} first" if self.ranked else "Server"
        return self.axes.chart(marks, range(step, self.count + 1, step), title, y_title)


def load_chart(result: Result, colours: Sequence[str]) -> Markup:
    loads, servers, k = result.plan.loads, result.servers, len(result.plan.loads)
    # A limit far above every load would flatten the bars.
    shown = servers.upper[servers.upper <= 3 * loads.max()]
    frame = ServerBars(loads, float(max(loads.max(), servers.lower.max(), shown.max(initial=0))))
    order, axes, hints = frame.order, frame.axes, [f": {number(load)}" for load in loads]
    marks = frame.bars(loads, [COLOURS[0]] * k if frame.ranked else colours, hints)
    for limits, colour in ((servers.lower[order], INK), (servers.upper[order], ALERT)):
        runs = np.flatnonzero(np.append(True, limits[1:] != limits[:-1])).tolist()
        for start, end in zip(runs, [*runs[1:], k]):
            if 0 < limits[start] <= axes.top:
                ends = [start + 0.5, end + 0.5]
                marks.append(axes.line(ends, [limits[start]] * 2, stroke=colour, kind="limit"))
    return frame.chart(marks, "heaviest", "Load")


def distance_chart(result: Result, ruler: Ruler) -> Markup:
    plan, metrics = result.plan, result.metrics
    load, distance = result.problem.workload[plan.point] * plan.share, plan.distance * ruler.factor
    longest = float(distance[load > 0].max())
    step = max(round_step(longest, 40), 1.0 if result.unit == "hops" else 0.0)
    edges: Floats = np.arange(math.floor(longest / step) + 2) * step
    shares = 100 * np.histogram(distance, edges, weights=load)[0] / load.sum()
    axes = Axes(0, float(edges[-1]), 1.15 * float(shares.max()))
    marks = [
        axes.bar(start + 0.04 * step, start + 0.96 * step, share, COLOURS[0], f"{share:.1f}%")
        for start, share in zip(edges.tolist(), shares.tolist())
    ]
    for row, (name, cost) in enumerate(
        (("median", metrics.q50_distance), ("95%", metrics.q95_distance))
    ):
        at = (cost or 0.0) * ruler.factor
        side = -1 if at > 0.75 * axes.right else 1
        marks.append(axes.line([at, at], [0, axes.top], stroke=INK, kind="limit"))
        anchor = "start" if side > 0 else "end"
        marks.append(
            tag(
                "text",
                f"{name}: {ruler(cost)}",
                x=axes.x(at) + 5 * side,
                y=TOP + 10 + 14 * row,
                text_anchor=anchor,
            )
        )
    ticks = np.arange(0, axes.right * 1.0001, max(step, round_step(axes.right, 10))).tolist()
    return axes.chart(
        marks, ticks, f"{ruler.noun.capitalize()} to the server ({ruler.unit})", "% of the load"
    )


@dataclass(frozen=True)
class Curve:
    servers: list[int]
    values: list[float]
    colour: str
    dashed: bool = False


def curve_chart(curves: Sequence[Curve], y_title: str, target: float | None = None) -> Markup:
    counts = sorted({count for curve in curves for count in curve.servers})
    margin = 0.04 * (counts[-1] - counts[0]) or 1
    top = max(max(curve.values) for curve in curves if curve.values)
    axes = Axes(counts[0] - margin, counts[-1] + margin, 1.08 * max(top, target or 0))
    marks = []
    for curve in curves:
        kind = "limit" if curve.dashed else "curve"
        marks.append(axes.line(curve.servers, curve.values, stroke=curve.colour, kind=kind))
        for count, value in zip(curve.servers, curve.values):
            hint, radius = tag("title", f"{count}: {number(value)}"), 1.5 if curve.dashed else 3
            marks.append(
                tag("circle", hint, cx=axes.x(count), cy=axes.y(value), r=radius, fill=curve.colour)
            )
    if target is not None:
        marks.append(axes.line([axes.left, axes.right], [target] * 2, stroke=ALERT, kind="limit"))
    ticks = [counts[0]]
    for count in counts:
        if axes.x(count) - axes.x(ticks[-1]) > 26:
            ticks.append(count)
    return axes.chart(marks, ticks, "Number of servers", y_title)
