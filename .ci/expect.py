"""Prints the versions that a leg runs on, and fails unless each begins as NAME=VERSION says."""

import importlib
import importlib.util
import platform
import sys


def version_of(name: str) -> str:
    if name == "system":
        return platform.system()
    if name == "python":
        return platform.python_version()
    if importlib.util.find_spec(name) is None:
        return "none"
    if name == "qgis":
        return importlib.import_module("qgis.core").Qgis.QGIS_VERSION.partition("-")[0]
    return importlib.import_module(name).__version__


for name, wanted in (argument.split("=") for argument in sys.argv[1:]):
    found = version_of(name)
    print(name, found)
    if not f"{found}.".startswith(f"{wanted}."):
        sys.exit(f"This leg is meant to test {name} {wanted}.")
