"""Says what is missing, and which command installs it on this system."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from .folder import packages_folder
from .installer import pip_arguments, python_program
from .requirements import NUMPY, Lack, Requirement, lacks

MENU_ENTRY = "Install Missing Packages…"


def missing_packages_advice(*optional: Requirement, platform: str = sys.platform) -> str | None:
    """None if an algorithm that uses these optional packages can run."""
    found = lacks(*optional)
    if not found:
        return None
    if not installable(found):
        return f"{found[0]} {by_hand(found, platform)}"
    button = f"In QGIS, Plugins > PACK > {MENU_ENTRY.rstrip('…')} fixes that."
    return f"{' '.join(map(str, found))} {button} {by_hand(found, platform)}"


def installable(found: Sequence[Lack]) -> list[Requirement]:
    """Nothing, if NumPy is at fault: it belongs to QGIS, and the others are built on it."""
    wanted = [lack.requirement for lack in found]
    return [] if NUMPY in wanted else wanted


def by_hand(found: Sequence[Lack], platform: str = sys.platform) -> str:
    """What to do without the button. A command stands last, on a line of its own."""
    wanted, linux = installable(found), platform not in ("win32", "darwin")
    if not wanted:
        if linux:
            return "Install python3-numpy with your package manager, and restart QGIS."
        return "NumPy is a part of QGIS, so repair or update QGIS with its installer."
    where = "the OSGeo4W Shell" if platform == "win32" else "a terminal"
    command = pip_command(wanted, packages_folder(), platform)
    advice = f"To install by hand, type this in {where}, and restart QGIS:\n{command}"
    absent = [f"python3-{x.requirement.module}" for x in found if not x.found and not x.error]
    if linux and len(absent) == len(found):
        return f"Debian and Ubuntu also have packages: {', '.join(absent)}. {advice}"
    return advice


def pip_command(wanted: Sequence[Requirement], folder: Path, platform: str = sys.platform) -> str:
    arguments = pip_arguments(wanted, folder)
    if platform != "win32":
        return shlex.join([python_program() or "python3", *arguments])
    # The shell of OSGeo4W knows its Python. It takes < and > as redirections, unless in quotes.
    words = (word if re.fullmatch(r"[\w:.-]+", word) else f'"{word}"' for word in arguments)
    return " ".join(["python", *words])
