"""The question, and the fields that its algorithm defines."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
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
from .fields import Field, LayerField, field_for
from .questions import (
    FIRST_QUESTION,
    carries_over,
    definitions,
    is_advanced,
    needed_layer,
    questions,
    starting_values,
)

# The unit of a distance, by the choice of `NETWORK_COST`.
_UNITS = (" m", " s", " hops", " min", "")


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
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.questions)
        layout.addWidget(self.scroll, 1)
        self.restore({})
        self.questions.currentIndexChanged.connect(self._switch)

    def question(self) -> str:
        """The algorithm's id."""
        return self._question

    def layer(self, name: str = "INPUT") -> QgsVectorLayer | None:
        field = self.fields.get(name)
        return None if field is None else field.widget.currentLayer()

    def layers(self) -> dict[str, QgsVectorLayer]:
        """Those that are set, by parameter."""
        names = (name for name, field in self.fields.items() if isinstance(field, LayerField))
        return {name: self.layer(name) for name in names if self.layer(name) is not None}

    def values(self) -> dict[str, Any]:
        """Of the parameters that apply and are set. A layer is given by its id."""
        values = {name: field.value() for name, field in self.fields.items() if self._applies(name)}
        return {name: value for name, value in values.items() if value is not None}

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
        parameters = parameters or starting_values(self._question)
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
            self.restore({**starting_values(question), **own}, question)

    def _build(self, question: str) -> None:
        self._question = question
        self._definitions = {d.name(): d for d in definitions(question)}
        self.fields, self._labels = {}, {}
        page, inner = QWidget(), QWidget()
        self.more = _opener(inner)
        layout, plain, advanced = QVBoxLayout(page), QGridLayout(), QGridLayout(inner)
        for name, definition in self._definitions.items():
            field, label = field_for(definition), QLabel(_short(definition.description()))
            self.fields[name], self._labels[name] = field, label
            grid = advanced if is_advanced(definition) else plain
            row = grid.rowCount()
            for column, widget in enumerate((label, field.widget)):
                widget.setToolTip(definition.toolTip())
                grid.addWidget(widget, row, column)
            label.setWordWrap(True)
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
        self.scroll.setWidget(page)
        self._filter()

    def _applies(self, name: str) -> bool:
        needed = needed_layer(self._definitions[name])
        return needed is None or self.layer(needed) is not None

    def _edited(self, edited: str) -> None:
        if self._filling or edited not in self.fields:
            return
        # Each of these two takes the other's place.
        rivals = {"SERVER_COUNT", "TARGET_LOAD"}
        if edited in rivals <= self.fields.keys() and self.fields[edited].value() is not None:
            self.fields[(rivals - {edited}).pop()].set(None)
        for name, definition in self._definitions.items():
            if needed_layer(definition) == edited:
                self.fields[name].use(self.layer(edited))
        self._update()

    def _update(self) -> None:
        given = self.parameters()
        unit = "" if "MATRIX" in given else _UNITS[given.get("NETWORK_COST", 0)]
        for name, field in self.fields.items():
            for widget in (field.widget, self._labels[name]):
                widget.setVisible(self._applies(name))
            if name == "MAX_DISTANCE":
                field.widget.setSuffix(unit)
            elif "%" in self._definitions[name].description():
                field.widget.setSuffix(" %")
        hidden = sum(is_advanced(self._definitions[name]) for name in given)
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


def _short(description: str) -> str:
    """Without what the widget shows anyway. The tooltip has all of it."""
    text = re.sub(r" \((?:[^()]{12,}|%)\)$", " (±)" * ("±" in description), description)
    return re.sub(r" field\b(?= \(|$)", "", text)
