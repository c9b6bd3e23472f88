"""Finds spellings that Qt 6 and PyQt6 dropped. It asks the installed PyQt5 what is an enum."""

from __future__ import annotations

import ast
import importlib
import sys
from pathlib import Path

MODULES = ("qgis.core", "qgis.gui", "qgis.PyQt.QtCore", "qgis.PyQt.QtGui", "qgis.PyQt.QtWidgets")
DROPPED = {
    *("exec_", "print_", "QRegExp", "QRegExpValidator", "QDesktopWidget", "QTextCodec", "qApp"),
    *("toTime_t", "setTime_t", "fromTime_t", "setMargin", "MidButton"),
}


def faults_in(code: str) -> list[tuple[int, str]]:
    """Line numbers, and what is wrong there."""
    known = {n: v for module in MODULES for n, v in vars(importlib.import_module(module)).items()}
    faults = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            names = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            faults += [
                (node.lineno, f"{n} is gone")
                for n in names
                if n in DROPPED or n.startswith("PyQt5")
            ]
        elif isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None) or getattr(node.value, "attr", "")
            value = getattr(known.get(owner), node.attr, None)
            if node.attr in DROPPED:
                faults.append((node.lineno, f"{node.attr} is gone"))
            elif isinstance(value, int) and type(value) not in (int, bool):
                faults.append((node.lineno, f"{owner}.{node.attr} needs its enum's scope"))
    return faults


def main() -> int:
    paths = [
        path
        for name in sys.argv[1:]
        for path in (Path(name).rglob("*.py") if Path(name).is_dir() else [Path(name)])
    ]
    faults = [
        f"{path}:{line}: {fault}"
        for path in paths
        for line, fault in faults_in(path.read_text(encoding="utf-8"))
    ]
    print("\n".join(faults) or f"No spelling that Qt 6 dropped in {len(paths)} files.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
