"""Runs inside a QGIS whose SciPy is too old. Each scene starts where the last one ended."""

import os
import sys

import numpy
from qgis import processing, utils
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QPushButton
from support import processes
from support.layers import SIX, layer
from support.old_packages import caller_of, dead_index, has_hung_up
from support.scenes import iface, play, wait_until

from pack_qgis.dependencies.folder import packages_folder

FOLDER = packages_folder()
LACK = f"PACK needs SciPy 1.10 or later, and QGIS's Python has SciPy {os.environ['OLD_SCIPY']}."


def plugin():
    return utils.plugins["pack_qgis"]


def warnings():
    return [item for item in iface.messageBar().items() if item.text().startswith("PACK")]


def title():
    return QgsApplication.processingRegistry().algorithmById("pack:placeservers").displayName()


def nothing_is_installed():
    return not list(FOLDER.parent.glob("pack-*")) and str(FOLDER) not in sys.path


def a_warning_names_the_versions_and_leads_to_a_dialog_that_waits_for_consent():
    plugin().actions[0].trigger()
    (warning,) = warnings()
    assert warning.text() == LACK
    assert title() == "Place servers (needs a package)"
    warning.findChild(QPushButton).click()
    dialog = plugin().offer.dialog
    assert dialog.isVisible()
    assert LACK in dialog.summary.text()
    assert str(FOLDER) in dialog.status.text()
    assert nothing_is_installed()


def without_a_network_the_dialog_gives_the_command():
    dialog = plugin().offer.dialog
    with dead_index(listening=False):
        dialog.install_button.click()
        wait_until(dialog.install_button.isVisible)
    assert "could not reach" in dialog.status.text()
    assert "-m pip install" in dialog.log.toPlainText().splitlines()[-1]
    assert nothing_is_installed()


def cancelling_and_unloading_end_pip():
    dialog = plugin().offer.dialog
    for stop in (dialog.stop_button.click, lambda: utils.unloadPlugin("pack_qgis")):
        with dead_index(listening=True) as index:
            dialog.install_button.click()
            pip = wait_until(lambda index=index: caller_of(index))
            assert dialog.progress.isVisible()
            stop()
            assert has_hung_up(pip)
        assert nothing_is_installed()
    assert warnings() == []
    assert utils.loadPlugin("pack_qgis")
    assert utils.startPlugin("pack_qgis")


def the_button_installs_and_pack_runs_at_once():
    plugin().offer.action.trigger()
    dialog = plugin().offer.dialog
    dialog.install_button.click()
    processes.wait_until(dialog.close_button.isVisible, 240, QgsApplication.processEvents)
    assert "PACK is ready" in dialog.status.text(), dialog.log.toPlainText()
    assert "Successfully installed" in dialog.log.toPlainText()
    assert (warnings(), title()) == ([], "Place servers")
    parameters = {"INPUT": layer(SIX), "SERVER_COUNT": 2, "METHOD": 2}
    results = processing.run("pack:placeservers", parameters)
    assert (results["HEAVIEST_LOAD"], results["GAP"]) == (3, 0)
    assert sys.modules["scipy"].__file__.startswith(str(FOLDER))
    assert sys.modules["numpy"] is numpy
    plugin().show_panel()
    assert plugin().panel.isVisible()


if __name__ == "__main__":
    play(
        (
            a_warning_names_the_versions_and_leads_to_a_dialog_that_waits_for_consent,
            without_a_network_the_dialog_gives_the_command,
            cancelling_and_unloading_end_pip,
            the_button_installs_and_pack_runs_at_once,
        )
    )
