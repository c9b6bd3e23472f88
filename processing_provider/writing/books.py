"""Tells the workbook of a plan from one that holds a user's own work."""

from __future__ import annotations

import re
import zlib
from pathlib import Path
from zipfile import BadZipFile, ZipFile

# Release 1.1.0 signed nothing. It wrote just these sheets, and this among the settings.
_OLD_SHEETS = re.compile(rb"(Summary|Servers|Points|Settings)( \d+)?")
_OLD_TEXT = b"All other settings have their defaults in this version of PACK."


def is_plan_workbook(path: Path) -> bool:
    """PACK wrote it, and nobody has saved it since: every spreadsheet then signs it as its own."""
    try:
        with ZipFile(path) as book:
            about = book.read("docProps/app.xml")
            if b"<Application>" in about:
                return b"<Application>PACK for QGIS<" in about
            sheets = re.findall(rb'<sheet name="([^"]*)"', book.read("xl/workbook.xml"))
            texts = book.read("xl/sharedStrings.xml")
    except (OSError, BadZipFile, KeyError, RuntimeError, zlib.error):
        return False
    return all(map(_OLD_SHEETS.fullmatch, sheets)) and _OLD_TEXT in texts
