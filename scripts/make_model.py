"""Writes the sample model, which chains PACK with three of QGIS's own algorithms."""

from __future__ import annotations

from headless import ROOT, start_qgis


def main() -> None:
    start_qgis()
    from qgis import core
    from qgis.PyQt.QtCore import QPointF

    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("Balanced servers with service radii", "PACK")
    points = core.QgsProcessingParameterFeatureSource(
        "points", "Points", [core.QgsProcessing.SourceType.TypeVectorPoint]
    )
    workload = core.QgsProcessingParameterField("workload", "Workload field", "workload", "points")
    count = core.QgsProcessingParameterNumber(
        "count", "Number of servers", defaultValue=12, minValue=1
    )
    for column, definition in enumerate((points, workload, count)):
        component = core.QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(140 + 260 * column, 60))
        model.addModelParameter(definition, component)
    steps = {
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
    for row, (name, (algorithm, title, inputs, outputs)) in enumerate(steps.items()):
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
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
            result.setChildId(name)
            result.setChildOutputName(outputs[label])
            result.setPosition(QPointF(720, 210 + 150 * row + 50 * place))
        child.setModelOutputs(results)
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile(str(ROOT / "samples" / "service_radii.model3"))


if __name__ == "__main__":
    main()
