import pytest
from headless import ROOT
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingModelAlgorithm
from support.layers import SAMPLE, column, place, run
from support.rasters import raster

pytestmark = pytest.mark.usefixtures("project")
SAMPLES = ROOT / "samples"


def test_the_model_places_servers_from_two_rasters(tmp_path):
    model, servers = QgsProcessingModelAlgorithm(), str(tmp_path / "servers.gpkg")
    assert model.fromFile(str(SAMPLES / "from_rasters.model3"))
    given = {
        "people": raster(tmp_path / "people.tif", [[1, 2, 4, 0, 0, 0, 8]]),
        # The slow cell parts the second from the third, which straight lines would keep together.
        "friction": raster(tmp_path / "friction.tif", [[0.01, 0.5, 0.01, 0.01, 0.01, 0.01, 0.01]]),
        "count": 2,
        **{each.name(): "TEMPORARY_OUTPUT" for each in model.destinationParameterDefinitions()},
        "pack:Servers": servers,
    }
    assert model.run(given, QgsProcessingContext(), QgsProcessingFeedback())[1]
    assert sorted(column(servers, "load")) == [3, 12]


def test_the_samples_read_without_a_warning(tmp_path):
    travel = str(tmp_path / "a.travel")
    people = run("rasterpoints", ["OUTPUT"], INPUT=str(SAMPLES / "valley_people.tif"))
    terrain = run("preparetravel", [], FRICTION=str(SAMPLES / "valley_friction.tif"), OUTPUT=travel)
    assert "at 2 to 15 km/h" in terrain["log"]
    feed = {"GTFS": str(SAMPLES / "city_buses.zip"), "DEPARTURE": "2030-03-18 08:00"}
    buses = run("preparetravel", [], OUTPUT=travel, **feed)
    assert not people["warnings"] + terrain["warnings"] + buses["warnings"]
    assert (
        sum(column(place(SAMPLE, 3, ["OUTPUT_SERVERS"], TRAVEL=travel)["OUTPUT_SERVERS"], "load"))
        == 450
    )
