"""What the map says of the point under the mouse, and of what painting it would do."""

from __future__ import annotations

import numpy as np

from ...core.editing import Lock
from ...core.model import pieces
from ..link import Scene
from ..nouns import verbatim
from ..qgis_versions import tr
from ..wording import number
from .display import PlanDisplay


def signed_percent(fraction: float) -> str:
    text = f"{fraction:+.1%}".replace("-", "−")
    return "0%" if text[1:] == "0.0%" else text


def hover_text(display: PlanDisplay, scene: Scene, point: int, taker: int | None) -> str:
    """`taker` is the server that painting would give the point to."""
    ids, owner = display.problem.point_names, int(display.owner[point])
    name = scene.point_names[point] if point < len(scene.point_names) else None
    name = name or str(point if ids is None else ids[point])
    where = verbatim(display.label(owner)) if owner >= 0 else tr("no server")
    values = (f"{_title(m.name)} {number(m.values[point])}" for m in display.measures)
    lines = [f"{verbatim(name)} ({where})", ", ".join(values)]
    if display.held[point]:
        lines.append(tr("Locked."))
    elif taker is not None and display.locks[taker] == Lock.TERRITORY:
        lines.append(tr("{} is locked.").format(verbatim(display.label(taker))))
    elif taker is not None and taker != owner:
        lines += [tr("If it goes to {}:").format(verbatim(display.label(taker)))]
        lines += _effects(display, point, owner, taker)
    return "\n".join(lines)


def _title(field: str) -> str:
    return verbatim(field) or tr("Load")


def _effects(display: PlanDisplay, point: int, owner: int, taker: int) -> list[str]:
    plan, rules, lines = display.plan, display.problem.rules, []
    rows = np.flatnonzero(plan.point == point)
    # A point's rows are in order of rank, and its backups stay where they are.
    shares = np.diff(np.minimum(np.cumsum(plan.share[rows]), 1), prepend=0)
    change = -np.bincount(plan.server[rows], shares, len(plan.sites)).astype(float)
    change[taker] += 1
    split = np.zeros(len(plan.sites), bool)
    if rules is not None and rules.neighbours is not None:
        after = display.owner.copy()
        after[point] = taker
        piece = pieces(rules.neighbours, after)
        for server in {owner, taker} - {-1}:
            split[server] = len(np.unique(piece[after == server])) > max(display.parts[server], 1)
    for server in (taker, owner) if owner >= 0 else (taker,):
        steps = [
            f"{_title(m.name)} {signed_percent(m.deviation()[server])} → "
            + signed_percent(m.deviation(change * m.values[point])[server])
            for m in display.measures
        ]
        steps += [tr("falls into pieces")] * bool(split[server])
        lines.append(f"    {verbatim(display.label(server))}: {', '.join(steps)}")
    return lines
