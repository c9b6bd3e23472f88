"""What QGIS asks of every algorithm."""

from __future__ import annotations

from contextlib import closing
from enum import Enum
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from ...core import CancelledError, InfeasibleError, NoPlanError, PackError
from ...core.errors import counted
from ...ui.grouping import group_on_loading
from ...ui.link import FinishedRun, Link, listeners
from ...ui.manual import manual_url
from ...ui.qgis_versions import plugin_icon, tr
from ..call import Call
from ..csv_stand_ins import with_stand_ins
from ..writing.pages import in_batch_dialog, list_report
from ..writing.styling import Styling
from .lifetime import Unloadable


class Group(Enum):
    """The toolbox sorts by name, so the numbers keep the order of a project's steps."""

    PREPARE = "1. Prepare"
    PLAN = "2. Plan"
    MEASURE = "3. Measure"
    HAND_OVER = "4. Hand over"


class PackAlgorithm(Unloadable):
    """A subclass names itself, lists its parameters in `initAlgorithm`, and implements `work`."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    TAGS: ClassVar[str]
    GROUP: ClassVar[Group] = Group.PREPARE
    #: Paragraphs. The first one is also the tooltip.
    HELP: ClassVar[tuple[str, ...]]
    #: What the Help button opens: a heading in the guide, or "page.md#Heading" in docs/.
    GUIDE: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self._styling: Styling | None = None
        self._asked: tuple[dict[str, Any], Link] | None = None
        self._results: dict[str, Any] = {}
        self._layer_name = self._input_id = self._batch_report = ""

    def work(self, call: Call) -> dict[str, Any]:
        raise NotImplementedError

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return tr(self.TITLE)

    def group(self) -> str:
        return tr(self.GROUP.value)

    def groupId(self) -> str:
        return self.GROUP.name.lower()

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(",")

    def shortDescription(self) -> str:
        return tr(self.HELP[0])

    def shortHelpString(self) -> str:
        return "\n".join(tr(paragraph) for paragraph in self.HELP)

    def helpUrl(self) -> str:
        return manual_url(self.GUIDE)

    def icon(self) -> Any:
        return plugin_icon(self.NAME)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        return super().checkParameterValues(with_stand_ins(self, parameters), context)

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        call = Call(
            self, with_stand_ins(self, parameters), context, feedback or QgsProcessingFeedback()
        )
        with self.running(call.feedback):
            self._results = self._explained(call)
        self._asked = (parameters, call.link) if listeners else None
        if in_batch_dialog(feedback) and "OUTPUT_REPORT" in self._results:
            self._batch_report = self._results.pop("OUTPUT_REPORT")
            call.log(tr("The report is in {}.").format(self._batch_report))
        return self._results

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        if self._batch_report:
            list_report(self, self._batch_report)
        if self._styling is not None:
            for warning in self._styling.apply(self._results, context):
                (feedback or QgsProcessingFeedback()).pushWarning(warning)
            look = self._styling.look
            servers = look.terms.nouns(counted(len(look.colours), "server"))
            title = f"{self._layer_name}: {servers}"
            group_on_loading(context, self._results, title, self._input_id)
            if self._asked is not None and context.layersToLoadOnCompletion():
                parameters, link = self._asked
                run = FinishedRun(
                    self, parameters, context, self._results, link, look.colours, title
                )
                for listener in listeners:
                    listener(run)
        self._asked = None
        return {}

    def _explained(self, call: Call) -> dict[str, Any]:
        try:
            with closing(call):
                results = self.work(call)
                results |= call.delivery.deliver(call.poll)
        except CancelledError:
            return {}
        except (InfeasibleError, NoPlanError) as error:
            message = " ".join([*call.suspects, *["As it is:"] * bool(call.suspects), str(error)])
        except PackError as error:
            message = str(error)
        except OSError as error:
            message = tr("A file could not be written or read: {}").format(error)
        except MemoryError:
            message = tr("The memory ran out. Use fewer points or sites, or quick effort.")
        else:
            self._styling = call.styling
            if call.styling is not None:
                self._layer_name = call.source("INPUT").sourceName()
                # The rest of a layer stays in view beside a plan for a selection of it.
                whole = not getattr(call.parameters["INPUT"], "selectedFeaturesOnly", False)
                layer = call.layer("INPUT")
                self._input_id = layer.id() if whole and layer is not None else ""
            return results
        # Raised out here, so that QGIS shows the message without a chain of tracebacks.
        raise QgsProcessingException(message)
