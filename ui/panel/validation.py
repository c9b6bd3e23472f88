"""Whether the parts of a saved run fit together, so that damage shows when it is opened."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.editing import GONE, Lock, Patch
from .record import PlanSummary, RunRecord

_LAYER_KEYS = ("name", "provider", "source", "crs")


def invalid_part(record: RunRecord, tables: dict[str, Any], inputs: dict[str, Any]) -> str | None:
    """The key, in the stored format, of the first part that is wrong."""
    history, n = record.history, record.solved.assignment.ids.size
    parts: dict[str, Callable[[], bool]] = {
        "tables": lambda: _all(str, tables.values()),
        "inputs": lambda: "INPUT" in inputs and all(map(_is_layer, inputs.values())),
        # An output among them would have the panel write to a file that the user never chose.
        "parameters": lambda: not any(name.startswith("OUTPUT") for name in record.parameters),
        "solved": lambda: _is_outcome(record.solved, n),
        "edited": lambda: record.edited is None or _is_outcome(record.edited, n),
        "plan": lambda: _is_whole(history.solved, n),
        "edits": lambda: _follow(history.solved, history.edits),
        "done": lambda: 0 <= history.done <= len(history.edits),
        "colours": lambda: _are_colours(record),
        "places": lambda: bool(np.isfinite(record.places).all()),
        "proof": lambda: _is_proof(record.proof),
    }
    return next((name for name, valid in parts.items() if not valid()), None)


def _all(kind: Any, values: Any) -> bool:
    return all(isinstance(value, kind) for value in values)


def _within(values: np.ndarray, least: float, most: float) -> bool:
    return values.ndim == 1 and bool(((least <= values) & (values <= most)).all())


def _is_layer(described: Any) -> bool:
    if not isinstance(described, dict):
        return False
    return described.keys() >= set(_LAYER_KEYS) and _all(str, described.values())


def _is_outcome(outcome: PlanSummary, n: int) -> bool:
    known = outcome.assignment
    return (
        all(
            part.shape == (n,) for part in (known.ids, known.workload, known.server, known.distance)
        )
        and n > 0
        and _all(str, known.ids)
        and known.places.shape[1:] == (2,)
        and bool(np.isfinite(known.places).all() and np.isfinite(known.workload).all())
        and _within(known.workload, 0, np.inf)
        and _within(known.server, -1, len(known.places) - 1)
        and _all((int, float, type(None)), outcome.numbers.values())
    )


def _is_patch(patch: Patch, n: int) -> bool:
    return (
        patch.sites.shape == patch.locks.shape
        and patch.points.shape == patch.locked.shape
        and patch.point.shape == patch.server.shape == patch.share.shape
        and _within(patch.sites, GONE, np.inf)
        and bool((patch.sites != GONE).any())
        and _within(patch.locks, min(Lock), max(Lock))
        and _within(patch.points, 0, n - 1)
        and bool(np.isin(patch.point, patch.points).all())
        and _within(patch.share, 0, 1 + 1e-6)
    )


def _has_its_servers(whole: Patch) -> bool:
    return bool(np.isin(whole.server, np.flatnonzero(whole.sites != GONE)).all())


def _is_whole(plan: Patch, n: int) -> bool:
    return (
        _is_patch(plan, n)
        and np.array_equal(plan.points, np.arange(n))
        and GONE not in plan.sites
        and _has_its_servers(plan)
    )


def _follow(whole: Patch, edits: tuple[Patch, ...]) -> bool:
    for patch in edits:
        if not _is_patch(patch, len(whole.points)):
            return False
        whole = whole.patched(patch)
        if not _has_its_servers(whole):
            return False
    return True


def _are_colours(record: RunRecord) -> bool:
    history = record.history
    shown = (history.solved, *history.edits)[history.done]
    return _all(str, record.colours) and len(record.colours) >= len(shown.sites)


def _is_proof(proof: dict[str, Any]) -> bool:
    parts = [proof.get("plan"), proof.get("answer")]
    if not _all(dict, parts) or "objective" not in proof["plan"]:
        return False
    figures = {**proof["plan"], **proof["answer"]}
    return all(isinstance(v, str if n == "solver" else (int, float)) for n, v in figures.items())
