"""Builds layers from a few lines, runs the algorithms, and reads what they wrote."""

import numpy as np
from headless import ROOT, run_algorithm
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDistanceArea,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from pack_qgis.ui.qgis_versions import without_null

SAMPLE = str(ROOT / "samples" / "city.geojson")
LAYERS = ("OUTPUT_SERVERS", "OUTPUT_LINES", "OUTPUT_REGIONS", "OUTPUT_POINTS", "OUTPUT_METRICS")
_TYPES = {int: "long", float: "double", str: "string(0)", bool: "boolean"}
#: Two groups of three in UTM zone 35N, where a metre is a metre to within 0.04%.
SIX = [
    (500000 + x, 7000000 + y)
    for x, y in [(0, 0), (100, 0), (200, 50), (5000, 0), (5100, 0), (5200, 50)]
]


def layer(geometries, crs="EPSG:32635", name="points", kind=None, **columns):
    """Geometries are (x, y), WKT or None. With None for all of them, it is a table."""
    count = len(geometries if geometries is not None else next(iter(columns.values())))
    shapes = [_geometry(g) for g in geometries] if geometries is not None else [None] * count
    first = next((shape for shape in shapes if shape), None)
    kind = kind or (first.constGet().wktTypeStr() if first else "None")
    types = {
        n: type(next((v for v in values if v is not None), "")) for n, values in columns.items()
    }
    fields = "&".join(f"field={n}:{_TYPES.get(t, 'datetime')}" for n, t in types.items())
    result = QgsVectorLayer(f"{kind}?{fields}", name, "memory")
    result.setCrs(QgsCoordinateReferenceSystem(crs) if isinstance(crs, str) else crs)
    features = [QgsFeature(result.fields()) for _ in shapes]
    for at, (feature, shape) in enumerate(zip(features, shapes)):
        feature.setAttributes([values[at] for values in columns.values()])
        if shape:
            feature.setGeometry(shape)
    assert result.dataProvider().addFeatures(features)[0]
    return result


def _geometry(value):
    if value is None:
        return None
    return QgsGeometry.fromWkt(
        value if isinstance(value, str) else f"Point({float(value[0])!r} {float(value[1])!r})"
    )


def table(name="table", **columns):
    return layer(None, "", name, **columns)


def moved(xy, start, end):
    crs = (
        QgsCoordinateReferenceSystem(code) if isinstance(code, str) else code
        for code in (start, end)
    )
    transform = QgsCoordinateTransform(*crs, QgsProject.instance())
    return [tuple(transform.transform(float(x), float(y))) for x, y in xy]


def saved(source, path, table_name=None):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = (
        QgsVectorFileWriter.driverForExtension(path.suffix),
        "UTF-8",
    )
    options.layerName = table_name or path.stem
    if path.exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    context = QgsProject.instance().transformContext()
    assert QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), context, options)[0] == 0
    return str(path)


def opened(value):
    result = (
        QgsVectorLayer(str(value), "opened", "ogr")
        if not isinstance(value, QgsVectorLayer)
        else value
    )
    assert result.isValid(), value
    return result


def column(source, field):
    return without_null([feature[field] for feature in opened(source).getFeatures()])


def shapes(source):
    return [QgsGeometry(feature.geometry()) for feature in opened(source).getFeatures()]


def geodesic(crs, first, second):
    measure = QgsDistanceArea()
    measure.setSourceCrs(
        QgsCoordinateReferenceSystem(crs), QgsProject.instance().transformContext()
    )
    measure.setEllipsoid("EPSG:7030")
    return measure.measureLine(first, second)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


def run(name, outputs=LAYERS, **parameters):
    """The results, and the log under `log` and `warnings`. Outputs go to memory unless given."""
    log = Log()
    results = run_algorithm(
        name if ":" in name else f"pack:{name}",
        {**dict.fromkeys(outputs, "TEMPORARY_OUTPUT"), **parameters},
        log,
    )
    return {**results, "log": "\n".join(log.lines), "warnings": "\n".join(log.warnings)}


def place(points, count, outputs=LAYERS, **parameters):
    return run(
        "placeservers", outputs, INPUT=points, SERVER_COUNT=count, **{"EFFORT": 0, **parameters}
    )


def assert_regions_hold_their_points(results):
    """Valid, without overlap, and each served point in its server's region."""
    regions = dict(
        zip(column(results["OUTPUT_REGIONS"], "server_id"), shapes(results["OUTPUT_REGIONS"]))
    )
    assert regions
    assert all(region.isGeosValid() and region.area() > 0 for region in regions.values())
    union = QgsGeometry.unaryUnion(list(regions.values()))
    assert np.isclose(
        sum(region.area() for region in regions.values()), union.area(), rtol=1e-6, atol=0
    )
    points = results["OUTPUT_POINTS"]
    spots = [shape.centroid().asWkt() for shape in shapes(points)]
    servers = column(points, "server_id")
    for shape, spot, server in zip(shapes(points), spots, servers):
        if server is not None and len({s for s, at in zip(servers, spots) if at == spot}) == 1:
            assert regions[server].intersects(shape.centroid()), spot
