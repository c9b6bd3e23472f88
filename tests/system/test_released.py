"""Files under tests/released are never rewritten: they stand for what users have saved."""

import json

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
)
from rendering import render
from support.layers import column, opened
from support.released import RELEASED, copy_released, public_names

pytestmark = pytest.mark.usefixtures("project")
RELEASES = sorted(names.parent.name for names in RELEASED.parent.glob("*/names.json"))


def lost(old, new, path=""):
    """What `old` has and `new` lacks. Dictionaries may gain keys, and lists may grow at the end."""
    if isinstance(old, dict):
        gone = [f"{path}/{key}" for key in old if key not in new]
        return gone + [
            name for key in old if key in new for name in lost(old[key], new[key], f"{path}/{key}")
        ]
    return [] if old == (new[: len(old)] if isinstance(old, list) else new) else [path]


@pytest.mark.parametrize("release", RELEASES)
def test_no_public_name_has_gone_or_moved(release):
    names = RELEASED.with_name(release) / "names.json"
    old, new = json.loads(names.read_text(encoding="utf-8")), public_names()
    for name, algorithm in old["algorithms"].items():
        assert new["algorithms"][name]["required"].keys() <= algorithm.pop("required").keys()
    assert lost(old, new) == []
    new["algorithms"]["pack:placeservers"]["enums"]["METHOD"].reverse()
    del new["algorithms"]["pack:peakworkload"]["fields"]["OUTPUT"]["peak"]
    assert len(lost(old, new)) == 2


@pytest.mark.parametrize("release", RELEASES)
def test_a_saved_model_runs(release, tmp_path):
    folder, model = copy_released(tmp_path / "copy", release), QgsProcessingModelAlgorithm()
    assert model.fromFile(str(folder / "model.model3"))
    assert model.canExecute()[0]
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    outputs = {
        d.name(): str(tmp_path / f"{at}.gpkg")
        for at, d in enumerate(model.destinationParameterDefinitions())
    }
    parameters = {
        "points": str(folder / "shops.geojson"),
        "workload": "users",
        "count": 2,
        **outputs,
    }
    assert model.run(parameters, QgsProcessingContext(), QgsProcessingFeedback())[1]
    assert "pack:Servers" in outputs
    for name in outputs:
        if name.endswith(":Servers"):
            assert sorted(column(outputs[name], "load")) == [7, 8], name


@pytest.mark.parametrize("release", RELEASES)
def test_a_saved_output_layer_opens_with_its_style(release, tmp_path):
    servers = opened(copy_released(tmp_path / "copy", release) / "servers.geojson")
    image = render([servers], (300, 100))
    assert servers.labelsEnabled()
    assert {0xFF3274B5, 0xFFEE8A24} <= {image.pixel(x, y) for x in range(300) for y in range(100)}
