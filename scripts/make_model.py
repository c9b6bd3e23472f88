"""Writes the sample models."""

from __future__ import annotations

from typing import Any

from headless import ROOT, start_qgis

#: By id: the algorithm, a title, the sources of its inputs, and its outputs by their labels.
Steps = dict[str, tuple[str, str, dict[str, Any], dict[str, str]]]


def service_radii() -> None:
    """Chains PACK with three of QGIS's own algorithms."""
    from qgis import core

    source = core.QgsProcessingModelChildParameterSource
    points = core.QgsProcessingParameterFeatureSource(
        "points", "Points", [core.QgsProcessing.SourceType.TypeVectorPoint]
    )
    workload = core.QgsProcessingParameterField("workload", "Workload field", "workload", "points")
    count = core.QgsProcessingParameterNumber(
        "count", "Number of servers", defaultValue=12, minValue=1
    )
    steps: Steps = {
        "busy": (
            "native:extractbyattribute",
            "Keep points with a workload",
            {
                "INPUT": source.fromModelParameter("points"),
                "FIELD": source.fromModelParameter("workload"),
                "OPERATOR": source.fromStaticValue(2),
                "VALUE": source.fromStaticValue("0"),
            },
            {},
        ),
        "pack": (
            "pack:placeservers",
            "Place servers",
            {
                "INPUT": source.fromChildOutput("busy", "OUTPUT"),
                "WORKLOAD_FIELD": source.fromModelParameter("workload"),
                "SERVER_COUNT": source.fromModelParameter("count"),
                "BALANCE": source.fromStaticValue(20),
                "EFFORT": source.fromStaticValue(0),
            },
            {"Servers": "OUTPUT_SERVERS", "Regions": "OUTPUT_REGIONS"},
        ),
        "metres": (
            "native:reprojectlayer",
            "Project the servers to their UTM zone",
            {
                "INPUT": source.fromChildOutput("pack", "OUTPUT_SERVERS"),
                "TARGET_CRS": source.fromExpression(
                    "with_variable('c', transform(centroid(layer_property(@points, 'extent')), "
                    "layer_property(@points, 'crs'), 'EPSG:4326'), "
                    "'EPSG:' || (if(y(@c) < 0, 32701, 32601) + floor((x(@c) + 180) / 6)))"
                ),
            },
            {},
        ),
        "radii": (
            "native:buffer",
            "Draw each server's mean distance",
            {
                "INPUT": source.fromChildOutput("metres", "OUTPUT"),
                "DISTANCE": source.fromStaticValue(core.QgsProperty.fromField("mean_dist")),
                "SEGMENTS": source.fromStaticValue(18),
            },
            {"Service radii": "OUTPUT"},
        ),
    }
    write("service_radii", "Balanced servers with service radii", (points, workload, count), steps)


def from_rasters() -> None:
    from qgis import core

    source = core.QgsProcessingModelChildParameterSource
    inputs = (
        core.QgsProcessingParameterRasterLayer("people", "People in each cell"),
        core.QgsProcessingParameterRasterLayer("friction", "Friction (minutes a metre)"),
        core.QgsProcessingParameterNumber("count", "Number of servers", defaultValue=4, minValue=1),
    )
    steps: Steps = {
        "points": (
            "pack:rasterpoints",
            "Points from a raster",
            {"INPUT": source.fromModelParameter("people")},
            {},
        ),
        "travel": (
            "pack:preparetravel",
            "Prepare travel",
            {"FRICTION": source.fromModelParameter("friction")},
            {},
        ),
        "pack": (
            "pack:placeservers",
            "Place servers",
            {
                "INPUT": source.fromChildOutput("points", "OUTPUT"),
                "WORKLOAD_FIELD": source.fromStaticValue("workload"),
                "SERVER_COUNT": source.fromModelParameter("count"),
                "TRAVEL": source.fromChildOutput("travel", "OUTPUT"),
            },
            {"Servers": "OUTPUT_SERVERS", "Regions": "OUTPUT_REGIONS", "Report": "OUTPUT_REPORT"},
        ),
    }
    write("from_rasters", "Place servers from two rasters", inputs, steps)


def write(stem: str, name: str, parameters: tuple[Any, ...], steps: Steps) -> None:
    from qgis import core
    from qgis.PyQt.QtCore import QPointF

    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm(name, "PACK")
    for column, definition in enumerate(parameters):
        component = core.QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(140 + 260 * column, 60))
        model.addModelParameter(definition, component)
    for row, (step, (algorithm, title, inputs, outputs)) in enumerate(steps.items()):
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(step)
        child.setDescription(title)
        child.setPosition(QPointF(400, 190 + 150 * row))
        # The modeler of QGIS 3.22 calls a step invalid unless it spells out these defaults.
        defaults = {
            d.name(): source.fromStaticValue(d.defaultValue())
            for d in child.algorithm().parameterDefinitions()
            if not d.isDestination() and not d.flags() & d.Flag.FlagOptional
        }
        for parameter, value in {**defaults, **inputs}.items():
            child.addParameterSources(parameter, [value])
        results = {label: core.QgsProcessingModelOutput(label, label) for label in outputs}
        for place, (label, result) in enumerate(results.items()):
            result.setChildId(step)
            result.setChildOutputName(outputs[label])
            result.setPosition(QPointF(720, 210 + 150 * row + 50 * place))
        child.setModelOutputs(results)
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile(str(ROOT / "samples" / f"{stem}.model3"))


if __name__ == "__main__":
    start_qgis()
    service_radii()
    from_rasters()
