import pytest
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsRenderContext,
    QgsSymbolLayer,
)
from qgis.PyQt.QtGui import QColor
from rendering import map_settings, render
from support.layers import LAYERS, SAMPLE, SIX, column, layer, opened, place, run, shapes

pytestmark = pytest.mark.usefixtures("project")


def drawn(source):
    """For each feature: the legend labels that draw it, and the colour of its first symbol."""
    renderer, context, found = source.renderer().clone(), QgsRenderContext(), []
    context.setExpressionContext(
        QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(source))
    )
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, source.fields())
    for feature in source.getFeatures():
        context.expressionContext().setFeature(feature)
        first = renderer.symbolsForFeature(feature, context)[0].symbolLayer(0)
        colour = first.color()
        for key in (
            QgsSymbolLayer.Property.PropertyFillColor,
            QgsSymbolLayer.Property.PropertyStrokeColor,
        ):
            colour = first.dataDefinedProperties().valueAsColor(
                key, context.expressionContext(), colour
            )[0]
        keys = renderer.legendKeysForFeature(feature, context)
        found.append(({labels[key] for key in keys if key in labels}, colour.name()))
    renderer.stopRender(context)
    return found


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_a_reopened_file_gives_each_server_one_colour_that_no_neighbour_has(suffix, tmp_path):
    targets = {name: str(tmp_path / f"{name}{suffix}") for name in LAYERS[:4]}
    place(SAMPLE, 40, WORKLOAD_FIELD="workload", **targets)
    layers = {name: opened(path) for name, path in targets.items()}
    pairs = {
        pair
        for each in layers.values()
        for pair in zip(column(each, "server_id"), (c for _, c in drawn(each)))
    }
    assert len(pairs) == 40
    regions = list(zip(shapes(layers["OUTPUT_REGIONS"]), drawn(layers["OUTPUT_REGIONS"])))
    for at, (shape, (_, colour)) in enumerate(regions):
        assert not any(
            colour == other and shape.intersection(near).length()
            for near, (_, other) in regions[:at]
        )
    servers = layers["OUTPUT_SERVERS"]
    first, context = next(servers.getFeatures()), QgsExpressionContext()
    context.setFeature(first)
    assert servers.labelsEnabled()
    assert (
        QgsExpression(servers.labeling().settings().fieldName).evaluate(context)
        == f"#1: {first['load']:,.0f}"
    )


@pytest.mark.parametrize("suffix", [".shp", None])
def test_special_points_lines_and_servers_stand_out(suffix, tmp_path):
    odd = {
        'a "long" priority': ["0", "2,5", "", "0.0", "0", "0"],
        "it's critical": ["n", "n", " Yes", None, "n", "n"],
    }
    points = layer([*SIX[:5], (600000, 7000000)], w=[4, 1, 1, 1, 1, 1], server_id=[0] * 6, **odd)
    results = place(
        points,
        3,
        **dict(zip(("PRIORITY_FIELD", "CRITICAL_FIELD"), odd)),
        WORKLOAD_FIELD="w",
        MAX_LOAD=3.6,
        MEMBERSHIP=1,
        MAX_DISTANCE=9000,
        ALLOW_UNSERVED=True,
        CANDIDATES=layer([SIX[2], SIX[3]]),
        EXISTING=layer(SIX[:1]),
        **({"OUTPUT_POINTS": str(tmp_path / f"p{suffix}")} if suffix else {}),
    )
    labels = [labels for labels, _ in drawn(opened(results["OUTPUT_POINTS"]))]
    assert labels == [
        {"Served", "Shared"},
        {"Served", "Priority"},
        {"Served", "Critical"},
        {"Served"},
        {"Served"},
        {"Not fully served"},
    ]
    assert set().union(*(labels for labels, _ in drawn(results["OUTPUT_LINES"]))) == {
        "Primary",
        "Shared",
        "Backup",
    }
    assert [min(labels).split()[0] for labels, _ in drawn(results["OUTPUT_SERVERS"])] == [
        "Existing",
        "New",
        "New",
    ]


def test_polygon_input_is_drawn_in_its_servers_colours():
    squares = layer(
        [f"Polygon(({x} {y}, {x + 50} {y}, {x + 50} {y + 50}, {x} {y}))" for x, y in SIX[::3]]
    )
    results = place(squares, 2)
    image = render([results["OUTPUT_POINTS"]], (400, 40))
    seen = {QColor(image.pixel(x, y)).name() for x in range(400) for y in range(40)}
    assert {colour for _, colour in drawn(results["OUTPUT_SERVERS"])} <= seen


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3067"])
def test_in_a_dense_centre_every_server_has_a_label_that_covers_no_server(crs):
    x, y = SIX[0]
    centre = [(x + 330 * east, y + 330 * north) for east in range(3) for north in range(3)]
    spots = layer([*centre, (x - 6000, y - 6000), (x + 6000, y + 6000)])
    spots = run("native:reprojectlayer", ["OUTPUT"], INPUT=spots, TARGET_CRS=crs)["OUTPUT"]
    servers = run("assignpoints", INPUT=spots, EXISTING=spots, EFFORT=0)["OUTPUT_SERVERS"]
    settings = map_settings([servers], (800, 800), "EPSG:32635")
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    placed = job.takeLabelingResults()
    labels = [label.labelRect for label in placed.labelsWithinRect(settings.visibleExtent())]
    assert len(labels) == 11
    radius = 2 / 25.4 * settings.outputDpi() * settings.mapUnitsPerPixel()
    for shape in shapes(servers):
        spot = settings.layerToMapCoordinates(servers, shape.asPoint())
        assert not any(label.buffered(radius).contains(spot) for label in labels)
