"""The settings in which two runs differ, in the dialog's words."""

from __future__ import annotations

from typing import Any

from ..qgis_versions import tr
from ..wording import NONE
from .form import short_label
from .questions import algorithm_of
from .record import EXPRESSION
from .runs import PanelRun


def differing_settings(before: PanelRun, after: PanelRun) -> list[list[str]]:
    """A label and the two values. A setting that only one question has counts where it is set."""
    old, new = _settings(before), _settings(after)
    runs = (before, after)
    questions = [algorithm_of(run.stored.record.question).displayName() for run in runs]
    rows = [[tr("Question"), *questions]]
    given = [name for run in runs for name in (*run.inputs.ids, *run.stored.record.parameters)]
    for name in {**new, **old}:
        if name in given:
            label = (new.get(name) or old[name])[0]
            rows.append([label, *(side.get(name, ("", NONE))[1] for side in (old, new))])
    return [row for row in rows if row[1] != row[2]]


def _settings(run: PanelRun) -> dict[str, tuple[str, str]]:
    """The label and the value of each parameter."""
    record, layers = run.stored.record, run.inputs.names()
    return {
        d.name(): (
            short_label(d.description()),
            layers.get(d.name()) or _text(d, record.parameters.get(d.name(), d.defaultValue())),
        )
        for d in algorithm_of(record.question).parameterDefinitions()
        if not d.isDestination()
    }


def _text(definition: Any, value: Any) -> str:
    if value is None:
        return NONE
    if isinstance(value, dict):
        return str(value.get(EXPRESSION))
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if definition.type() == "enum":
        return str(dict(enumerate(definition.options())).get(value, value))
    if definition.type() == "boolean":
        return tr("yes") if value else tr("no")
    return f"{value:,.10g}" if isinstance(value, (int, float)) else str(value)
