"""What users could save with each release, and the public names that such files rely on."""

import dataclasses
import inspect
import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils

from pack_qgis import core

from .layers import SIX, layer, run, table
from .rasters import raster

RELEASED = Path(__file__).resolve().parents[1] / "released" / "1.0.0"


def copy_released(folder, release=RELEASED.name):
    """A copy, because opening a file may change it."""
    return Path(shutil.copytree(RELEASED.with_name(release), folder))


def public_names():
    """Today's names, as nested lists and dictionaries."""
    survey = table(at=["a", "a"], n=[40, 10], km=[1, 2])
    given = {
        "placeservers": {"SERVER_COUNT": 2},
        "buildterritories": {"SERVER_COUNT": 2},
        "coverpoints": {"MAX_DISTANCE": 500},
        "choosebycost": {"OPEN_COST": 1},
        "assignpoints": {"EXISTING": layer(SIX[:2])},
        "evaluateplan": {"EXISTING": layer(SIX[:2])},
        "winmarket": {"SERVER_COUNT": 2, "RIVALS": layer(SIX[:1])},
        "fitmarket": {"INPUT": survey, "POINT_FIELD": "at", "COUNT_FIELD": "n", "COST_FIELD": "km"},
        "measureaccess": {"EXISTING": layer(SIX[:2])},
        "improveaccess": {"SERVER_COUNT": 2, "EXISTING": layer(SIX[:1])},
        "comparescenarios": {"SERVER_COUNTS": "2"},
        "traveltimes": {},
        "rasterpoints": {"INPUT": raster(QgsProcessingUtils.generateTempFilename("n.tif"), [[5]])},
        "peakworkload": dict.fromkeys(("POINT_FIELD", "START_FIELD", "END_FIELD"), "n"),
    }
    algorithms = {}
    for algorithm in QgsApplication.processingRegistry().providerById("pack").algorithms():
        definitions = algorithm.parameterDefinitions()
        sinks = [d.name() for d in definitions if d.type() == "sink"]
        points = layer(SIX, n=[1] * 6)
        results = sinks and run(
            algorithm.id(), sinks, **{"INPUT": points, **given[algorithm.name()]}
        )
        algorithms[algorithm.id()] = {
            "parameters": {d.name(): f"{d.type()} {d.defaultValue()}" for d in definitions},
            "required": {d.name(): 1 for d in definitions if not d.checkValueIsAcceptable(None)},
            "enums": {d.name(): d.options() for d in definitions if d.type() == "enum"},
            "outputs": {o.name(): o.type() for o in algorithm.outputDefinitions()},
            "fields": {
                name: {f.name(): f.isNumeric() for f in results[name].fields()}
                for name in sinks
                if name in results
            },
        }
    return {
        "algorithms": algorithms,
        "core": {name: _shape(getattr(core, name)) for name in core.__all__},
    }


def _shape(value):
    if hasattr(value, "__members__"):
        return {name: int(member) for name, member in value.__members__.items()}
    if dataclasses.is_dataclass(value):
        return list(inspect.signature(value).parameters)
    function = value.__init__ if inspect.isclass(value) else value
    return list(inspect.signature(function).parameters) if inspect.isfunction(function) else []
