"""Says in plain words why a file could not be written. It needs no QGIS."""

from __future__ import annotations

import errno
import re

FULL = "the disk is full, or your quota on it is used up"
IN_USE = "it is open in another program, or as a layer in QGIS"
# Windows's codes for a file that another program has open, or has locked a part of.
_SHARING_VIOLATIONS = (32, 33)
# GDAL passes on the words of SQLite and of the system, in the midst of its statement.
_CAUSES = {
    "disk is full|no space left|not enough space|quota exceeded": FULL,
    "disk I/O error": "the disk reported an error, as it does when a quota is used up",
    "database (table )?is locked": "another program is using it",
    "readonly database": "it is read-only",
    "disk image is malformed|not a database": "it is damaged",
    "unable to open database file": "it could not be opened",
}
# After a failed write, SQLite has rolled back, and GDAL's next statement fails for that reason.
_STATEMENT = re.compile(r"sqlite3_\w+\(|\b(INSERT INTO|CREATE \w+|UPDATE|DELETE FROM|SELECT) ")


def plain_reason(fault: Exception | str) -> str:
    """For an error of the system, GDAL or SQLite: a clause without SQL or a full stop."""
    if getattr(fault, "winerror", None) in _SHARING_VIOLATIONS:
        return IN_USE
    if getattr(fault, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return FULL
    text = str(getattr(fault, "strerror", None) or fault)
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, text, re.IGNORECASE):
            return cause
    if _STATEMENT.search(text):
        return "the database in it did not take the change"
    return text.strip().rstrip(".")
