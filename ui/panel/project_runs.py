"""Keeps the panel's runs with the project, and lists them again when it is opened."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject

from ...core import PackError
from ..qgis_versions import tr
from .controller import RunController, free_name
from .layer_group import LayerGroup
from .project_settings import SCOPE
from .requests import ReplayRequest
from .runner import run_now
from .runs import PanelRun, fresh_outputs
from .store import read_run, run_names

# A JSON list with, for each run, the `group` id of its layers, its file's `path`, and its `name`.
# The groups say the same, but QGIS has written them by the time that it lets plugins save.
KEY = "runs"
SUFFIX = "_pack_runs.gpkg"


def project_package() -> Path:
    """The file beside the project that takes its unsaved runs."""
    project = QgsProject.instance()
    # A project in a database has no folder.
    folder = project.absolutePath() or Path(QgsApplication.qgisSettingsDirPath(), "pack")
    return Path(folder, file_stem(project.baseName()) + SUFFIX)


def file_stem(text: str) -> str:
    """Without the characters that Windows forbids in a file's name."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "", text)[:100].strip()


def keep_runs(controller: RunController) -> list[str]:
    """While the project is being written: save what it would lose. Returns what went wrong."""
    path, faults = project_package(), []
    for run in controller.runs:
        home = run.saved and run.saved[0]
        # After "Save As", the former project may go on to change its own runs.
        borrowed = home and home != path and home.name.endswith(SUFFIX)
        if run.unsaved or run.group.state["scratch"] or borrowed:
            try:
                _keep(controller, run, path)
            except (PackError, OSError) as error:
                faults.append(tr("“{}” is not saved. {}").format(run.name, error))
    list_runs(controller)
    return faults


def list_runs(controller: RunController) -> None:
    """Note in the project where each run was last saved."""
    project = QgsProject.instance()
    entries = [
        {
            "group": run.group.state["id"],
            "path": project.writePath(run.saved[0].as_posix()),
            "name": run.saved[1],
        }
        for run in controller.runs
        if run.saved
    ]
    # A run whose file could not be read, as on a drive that was away, is tried again next time.
    unread = {group.state["id"] for group in LayerGroup.in_project()}
    unread -= {run.group.state["id"] for run in controller.runs}
    entries += [entry for entry in _entries() if entry["group"] in unread]
    if entries != _entries():
        project.writeEntry(SCOPE, KEY, json.dumps(entries))


def adopt_runs(controller: RunController) -> list[str]:
    """List the project's runs. Returns what went wrong."""
    project, faults = QgsProject.instance(), []
    was_dirty = project.isDirty()
    listed = {run.group.state["id"] for run in controller.runs}
    groups = {group.state["id"]: group for group in LayerGroup.in_project()}
    places = {e["group"]: (Path(project.readPath(e["path"])), e["name"]) for e in _entries()}
    for key, group in groups.items():
        if key in places or key in listed:
            continue
        # Release 1.1.0 wrote no list. Layers in the temporary folder have not outlived QGIS.
        saved, package, scratch = group.state["saved"], group.package(), group.state["scratch"]
        if saved is not None and not (scratch and package):
            places[key] = (package or Path(saved[0]), saved[1])
        elif package is None:
            group.remove()
    for key, (path, name) in places.items():
        if key in listed:
            continue
        group = groups.get(key) or LayerGroup()
        # The user may have pointed the layers to a file that was moved.
        found = path if path.exists() else group.package() or path
        try:
            run = PanelRun.of_file(found, name, read_run(found, name), group)
            run.show_layers(restyle=not group.package())
        except PackError as error:
            faults.append(str(error))
        else:
            controller.add(run)
    shown = [
        r for r in controller.runs if (node := r.group.node()) and node.itemVisibilityChecked()
    ]
    controller.chosen = shown[-1] if shown else controller.chosen
    controller.changed.emit()
    project.setDirty(was_dirty)
    return faults


def _keep(controller: RunController, run: PanelRun, path: Path) -> None:
    # The tree of layers is written already, so no layer may be added.
    if run.editor is not None and run.layers_behind:
        request = ReplayRequest(run.record)
        results = run_now(run.record.question, {**run.parameters(), **fresh_outputs()}, request)
        if results is not None:
            run.rewritten(request, results)
            run.show_layers(complete=False)
    name = run.name
    if [each for each in controller.runs if each.saved == (path, name)] != [run]:
        path.parent.mkdir(exist_ok=True)
        name = free_name(name, run_names(path) if path.exists() and path.stat().st_size else ())
    run.moved_to(path, name, run.saver(path, name, controller.tables_in(path, run))())
    run.show_layers(restyle=False, complete=False)


def _entries() -> list[dict[str, Any]]:
    try:
        entries = json.loads(QgsProject.instance().readEntry(SCOPE, KEY)[0])
        return [{key: str(entry[key]) for key in ("group", "path", "name")} for entry in entries]
    except (ValueError, KeyError, TypeError):
        return []
