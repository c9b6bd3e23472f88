"""Which packages PACK needs, and what this Python has instead.

As a script, it checks the modules that are named, and fails with what is wrong with them.
"""

from __future__ import annotations

import importlib
import re
import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Requirement:
    name: str
    #: What Python imports, and what pip and Debian call it.
    module: str
    oldest: str
    #: What an optional package is for. Without any other, no algorithm runs.
    adds: str = ""
    #: A module with compiled code, which loads only if the package fits this Python and NumPy.
    compiled: str = ""
    #: pip is to install a version below this.
    below: str = ""


NUMPY = Requirement("NumPy", "numpy", "1.19")
# Before 1.10, `milp` cannot be told to close the gap, so its "optimal" is no proof.
SCIPY = Requirement("SciPy", "scipy", "1.10", compiled="scipy.optimize")
# PuLP 4 works too, but comes without a solver.
PULP = Requirement("PuLP", "pulp", "2.6", "CBC and other solvers", below="4")
SHAPELY = Requirement("Shapely", "shapely", "1.8", "territories", compiled="shapely.geometry")
REQUIREMENTS = (NUMPY, SCIPY, SHAPELY, PULP)


@dataclass(frozen=True)
class Lack:
    requirement: Requirement
    #: The version that is there, if one loads.
    found: str = ""
    #: Why a package that is there does not load.
    error: str = ""

    def __str__(self) -> str:
        package = self.requirement
        who = f"For {package.adds}, PACK" if package.adds else "PACK"
        has = f"{package.name} {self.found}" if self.found else f"no {package.name}"
        if self.error:
            has = f"{has if self.found else 'one'} that does not load ({self.error})"
        return f"{who} needs {package.name} {package.oldest} or later, and QGIS's Python has {has}."


def lacks(*optional: Requirement) -> list[Lack]:
    """What is missing, too old or broken. An optional package is looked at only if it is named."""
    found = (lack_of(each) for each in REQUIREMENTS if each in optional or not each.adds)
    return [lack for lack in found if lack]


def lack_of(requirement: Requirement) -> Lack | None:
    found = ""
    try:
        found = str(getattr(importlib.import_module(requirement.module), "__version__", ""))
        if release(found) and release(found) < release(requirement.oldest):
            return Lack(requirement, found)
        importlib.import_module(requirement.compiled or requirement.module)
    except Exception as error:  # a package that was built for another NumPy may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == requirement.module:
            return Lack(requirement)
        return Lack(requirement, found, str(error).strip().split("\n")[0] or type(error).__name__)
    return None


def release(version: str) -> tuple[int, ...]:
    """The numbers that a version begins with: (1, 10, 0) for "1.10.0rc1"."""
    return tuple(map(int, re.findall(r"\d+", re.split(r"[^\d.]", version)[0])))


def numpy_release() -> tuple[int, ...]:
    """Empty where there is no NumPy to build on."""
    return () if lack_of(NUMPY) else release(importlib.import_module("numpy").__version__)


if __name__ == "__main__":
    left = (lack_of(each) for each in REQUIREMENTS if each.module in sys.argv[1:])
    sys.exit(" ".join(str(lack) for lack in left if lack) or None)
