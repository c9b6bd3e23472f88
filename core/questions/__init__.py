"""One folder for each question, whose `__init__` declares it. None knows of another."""

import importlib
import pkgutil


def import_all() -> None:
    """Not done on import, because a solver process needs one question only."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
