"""The question, and the fields that its algorithm defines."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFrame,
    QGridLayout,
    QLabel,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..qgis_versions import tr
from .fields import Field, LayerField, NumberField, field_for
from .questions import (
    FIRST_QUESTION,
    algorithm_of,
    applies,
    carries_over,
    definitions,
    is_advanced,
    needed_layer,
    questions,
    starting_values,
)
from .units import LENGTH, MINUTES, SECONDS, unit_of


class ParameterForm(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.questions = QComboBox()
        for question, title in questions().items():
            self.questions.addItem(tr(title), question)
        #: By parameter name, for the present question.
        self.fields: dict[str, Field] = {}
        self.scroll, self.more = QgsScrollArea(), QToolButton()
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._labels: dict[str, QLabel] = {}
        self._definitions: dict[str, Any] = {}
        self._question, self._filling = "", False
        self._results: list[str] = []
        #: That of the file of prepared travel, once it has been read.
        self.travel_unit = ""
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(QLabel(tr("What do you want to know?")))
        layout.addWidget(self.questions)
        layout.addWidget(self.scroll, 1)
        self.restore({})
        self.questions.currentIndexChanged.connect(self._switch)

    def question(self) -> str:
        """The algorithm's id."""
        return self._question

    def layer(self, name: str = "INPUT") -> QgsVectorLayer | None:
        field = self.fields.get(name)
        layer = None if field is None else field.widget.currentLayer()
        return layer if isinstance(layer, QgsVectorLayer) else None

    def raster(self) -> QgsRasterLayer | None:
        """The one that is chosen as the points."""
        layer = self.fields["INPUT"].widget.currentLayer()
        return layer if isinstance(layer, QgsRasterLayer) else None

    def offer(self, active: Any) -> None:
        """The active layer becomes the points, until the user has settled on some."""
        # A table is more likely to hold sizes or costs than coordinates.
        if active is not None and active.isSpatial() and active not in self.layers().values():
            self._points.offer(active)

    def settle(self) -> None:
        """The points no longer follow the active layer."""
        self._points.settled = self._points.value() is not None

    @property
    def _points(self) -> Any:
        return self.fields["INPUT"]

    def layers(self) -> dict[str, QgsVectorLayer]:
        """Those that are set, by parameter."""
        names = (name for name, field in self.fields.items() if isinstance(field, LayerField))
        return {name: self.layer(name) for name in names if self.layer(name) is not None}

    def values(self) -> dict[str, Any]:
        """Of the parameters that apply and are set. A layer is given by its id."""
        given = self._given()
        return {name: v for name, v in given.items() if applies(self._definitions[name], given)}

    def parameters(self) -> dict[str, Any]:
        """The values that differ from the algorithm's defaults, and those that the panel lists."""
        return {
            name: value
            for name, value in self.values().items()
            if value != self._definitions[name].defaultValue() or name in ("EFFORT", "BALANCE")
        }

    def restore(self, parameters: dict[str, Any], question: str = FIRST_QUESTION) -> None:
        """The reverse of `parameters`. A layer or field that is gone is left unset."""
        self._filling = True
        self.questions.setCurrentIndex(max(0, self.questions.findData(question)))
        if self.questions.currentData() != self._question:
            self._build(self.questions.currentData())
        starts = starting_values(self._question)
        # What does not apply was not saved, and is to start afresh when it does.
        idle = {n for n, d in self._definitions.items() if not applies(d, {"INPUT", *parameters})}
        starts = {name: starts[name] for name in starts if name in idle or not parameters}
        parameters = {**starts, **parameters}
        for name, field in self.fields.items():
            if isinstance(field, LayerField):
                field.set(parameters.get(name))
        for name, field in self.fields.items():
            definition = self._definitions[name]
            if not isinstance(field, LayerField):
                field.use(self.layer(needed_layer(definition) or ""))
                field.set(parameters.get(name, definition.defaultValue()))
        self._filling = False
        self._update()

    def leave_out(self, results: list[QgsVectorLayer]) -> None:
        """Results are no input: the lists of layers would soon be mostly theirs."""
        ids = [layer.id() for layer in results]
        if ids != self._results:
            self._results = ids
            self._filter()

    def forget(self, layer_ids: list[str]) -> None:
        """Before layers are removed. A list would otherwise jump to its next layer."""
        for field in self.fields.values():
            if isinstance(field, LayerField) and field.value() in layer_ids:
                field.set(None)

    def shut_down(self) -> None:
        """Lists of layers follow the project until Qt deletes them, even after unloading."""
        for field in self.fields.values():
            field.widget.blockSignals(True)

    def _filter(self) -> None:
        results = [x for x in map(QgsProject.instance().mapLayer, self._results) if x is not None]
        for field in self.fields.values():
            if isinstance(field, LayerField):
                field.widget.setExceptedLayerList(results)

    def _switch(self) -> None:
        """What the user has set carries over, and the new question's defaults fill the rest."""
        if not self._filling:
            question, former = self.questions.currentData(), starting_values(self._question)
            own = {
                name: field.value()
                for name, field in self.fields.items()
                if field.value() != former.get(name, self._definitions[name].defaultValue())
                and carries_over(question, name)
            }
            settled = self._points.settled
            self.restore({**starting_values(question), **own}, question)
            self._points.settled = settled

    def _build(self, question: str) -> None:
        self._question = question
        self._definitions = {d.name(): d for d in definitions(question)}
        self.fields, self._labels = {}, {}
        page, inner = QWidget(), QWidget()
        self.more = _opener(inner)
        layout, plain, advanced = QVBoxLayout(page), QGridLayout(), QGridLayout(inner)
        for name, definition in self._definitions.items():
            field, label = field_for(definition), QLabel()
            self.fields[name], self._labels[name] = field, label
            grid = advanced if is_advanced(definition) else plain
            row = grid.rowCount()
            for column, widget in enumerate((label, field.widget)):
                widget.setToolTip(definition.toolTip())
                grid.addWidget(widget, row, column)
            label.setWordWrap(True)
            label.setTextFormat(Qt.TextFormat.PlainText)
            field.changed.connect(lambda *_, name=name: self._edited(name))
        for grid in (plain, advanced):
            grid.setContentsMargins(0, 0, 0, 0)
            grid.setVerticalSpacing(3)
            grid.setColumnStretch(0, 1)
            grid.setColumnStretch(1, 1)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.addLayout(plain)
        layout.addWidget(self.more)
        layout.addWidget(inner)
        layout.addStretch()
        if "TRAVEL_MODE" in self.fields:
            self.fields["TRAVEL_MODE"].widget.activated.connect(self._prefer_minutes)
        self.scroll.setWidget(page)
        self._filter()

    def _given(self) -> dict[str, Any]:
        values = {name: field.value() for name, field in self.fields.items()}
        return {name: value for name, value in values.items() if value is not None}

    def _prefer_minutes(self, mode: int) -> None:
        """Who picks a way of travelling mostly means its time, unless a reach is in metres."""
        given = self._given()
        if mode and given["NETWORK_COST"] == LENGTH and "MAX_DISTANCE" not in given:
            self.fields["NETWORK_COST"].set(MINUTES)

    def _edited(self, edited: str) -> None:
        if self._filling or edited not in self.fields:
            return
        if edited != "INPUT" and self.fields[edited].value() is not None:
            self.settle()
        # Each of these two takes the other's place.
        rivals = {"SERVER_COUNT", "TARGET_LOAD"}
        if edited in rivals <= self.fields.keys() and self.fields[edited].value() is not None:
            self.fields[(rivals - {edited}).pop()].set(None)
        if edited == "CURRENT_FIELD" and getattr(
            algorithm_of(self._question), "COUNTS_TODAY", False
        ):
            count, start = self.fields["SERVER_COUNT"], starting_values(self._question)
            if self.fields[edited].value() and count.value() == start["SERVER_COUNT"]:
                count.set(None)
        for name, definition in self._definitions.items():
            if needed_layer(definition) == edited:
                self.fields[name].use(self.layer(edited))
        self._update()

    def show_units(self) -> None:
        values, layers = self.values(), self.layers()
        for name, field in self.fields.items():
            description = self._definitions[name].description()
            label, unit = short_label(description), unit_of(name, values, layers, self.travel_unit)
            if isinstance(field, NumberField):
                unit = "%" if "%" in description else unit
                field.widget.setSuffix(f" {unit}" if unit else "")
            elif unit:
                label += f" ({unit})"
            self._labels[name].setText(label)

    def _update(self) -> None:
        given = self._given()
        for name, field in self.fields.items():
            for widget in (field.widget, self._labels[name]):
                widget.setVisible(applies(self._definitions[name], given))
        if "NETWORK_COST" in given:
            # Seconds are only listed for settings that have them.
            choices = self.fields["NETWORK_COST"].widget.view()
            choices.setRowHidden(SECONDS, given["NETWORK_COST"] != SECONDS)
        self.show_units()
        starts = starting_values(self._question)
        own = (name for name, value in self.parameters().items() if value != starts.get(name))
        hidden = sum(is_advanced(self._definitions[name]) for name in own)
        self.more.setText(tr("More settings") + (tr(" ({} set)").format(hidden) if hidden else ""))
        self.changed.emit()


def _opener(content: QWidget) -> QToolButton:
    """A heading that shows and hides the content, which starts hidden."""
    opener = QToolButton()

    def show(shown: bool) -> None:
        opener.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
        content.setVisible(shown)

    opener.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    opener.setAutoRaise(True)
    opener.setCheckable(True)
    opener.toggled.connect(show)
    show(False)
    return opener


def short_label(description: str) -> str:
    """Without what the widget shows anyway. The tooltip has all of it."""
    text = re.sub(r" \((?:[^()]{12,}|%)\)$", " (±)" * ("±" in description), description)
    return re.sub(r" field\b(?= \(|$)", "", text)
