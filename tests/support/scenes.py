"""For scripts that run inside a QGIS window, and play a user there scene by scene."""

import json
import sys
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtWidgets import QApplication

from . import processes

HERE, project, iface = Path.cwd(), QgsProject.instance(), utils.iface


def wait_until(condition):
    return processes.wait_until(condition, 40, QApplication.processEvents)


def press_run(dialog):
    ended = []
    dialog.algorithmFinished.connect(lambda *outcome: ended.append(outcome))
    dialog.runButton().click()
    return ended


def by_name(name):
    (found,) = project.mapLayersByName(name)
    return found


def open_dialog():
    """The one algorithm dialog on the screen."""
    dialogs = iface.mainWindow().findChildren(QgsProcessingAlgorithmDialogBase)
    (dialog,) = (each for each in dialogs if each.isVisible())
    return dialog


def play(scenes):
    """Each on an empty project. scenes.json gets each scene's faults, which should be none."""
    outcomes, faults = {scene.__name__: "It was not played to its end." for scene in scenes}, []
    # An error in a Qt slot goes to this hook, and would otherwise open a dialog.
    sys.excepthook = lambda *error: faults.append("".join(traceback.format_exception(*error)))
    for scene in scenes:
        (HERE / "scenes.json").write_text(json.dumps(outcomes))
        project.clear()
        QApplication.processEvents()
        try:
            scene()
        except Exception:
            faults.append(traceback.format_exc())
        outcomes[scene.__name__], faults[:] = "".join(faults), []
    (HERE / "scenes.json").write_text(json.dumps(outcomes))
