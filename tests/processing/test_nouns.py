import re

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
)
from support.layers import SIX, Log, layer, place, run, table
from support.pages import Page

from pack_qgis.ui.nouns import Nouns, verbatim

pytestmark = pytest.mark.usefixtures("project")
NOUNS = {"SERVER_NOUN": "clinic", "WORKLOAD_NOUN": "patients"}


@pytest.mark.parametrize(
    ("noun", "expected"),
    [
        (None, "A server, 2 servers. Servers"),
        ("  ", "A server, 2 servers. Servers"),
        ("pharmacy", "A pharmacy, 2 pharmacies. Pharmacies"),
        ("office", "An office, 2 offices. Offices"),
        ("unit", "A unit, 2 units. Units"),
        ("bus", "A bus, 2 buses. Buses"),
        ("ATM", "An ATM, 2 ATMs. ATMs"),
        ("eNodeB", "An eNodeB, 2 eNodeBs. eNodeBs"),
        ("point of sale", "A point of sale, 2 points of sale. Points of sale"),
        ("sales person", "A sales person, 2 sales people. Sales people"),
        ("bureau | bureaux", "A bureau, 2 bureaux. Bureaux"),
        ("load server", "A load server, 2 load servers. Load servers"),
        ("诊所", "A 诊所, 2 诊所. 诊所"),
    ],
)
def test_a_noun_for_servers_gets_its_article_plural_and_capital(noun, expected):
    assert Nouns(noun, "demand")("A server, 2 servers. Servers") == expected


@pytest.mark.parametrize(
    ("ours", "plural", "singular"),
    [
        ("Each server's load is 5.", "Each server has 5 people.", "Each server has a mass of 5."),
        (
            "A workload of 1,200 (5%) is lost",
            "1,200 people (5%) are lost",
            "A mass of 1,200 (5%) is lost",
        ),
        ("Loads range", "People per server range", "Mass per server ranges"),
        ("Heaviest load", "Most people", "Heaviest mass"),
        ("the servers' loads", "the servers' people", "the servers' mass"),
        ("all load already has", "all people already have", "all mass already has"),
    ],
)
def test_a_sentence_follows_the_noun_for_workload(ours, plural, singular):
    assert [Nouns(None, noun)(ours) for noun in ("people", "mass")] == [plural, singular]


def test_the_user_s_own_text_and_field_names_are_left_alone():
    text = f"Server {verbatim('server 1')} of “load table” has server_id and max_load"
    assert Nouns("clinic", "patients")(text) == (
        "Clinic server 1 of “load table” has server_id and max_load"
    )


def test_reports_have_none_of_our_words_but_keep_the_user_s():
    ids = [f"server {n}" for n in range(6)]
    points = layer(SIX, name="load", id=ids, w=[1, 1, 4, 1, 1, 1], key=[0] * 5 + [1])
    given = {"INPUT": points, "ID_FIELD": "id", "WORKLOAD_FIELD": "w", "EFFORT": 0, **NOUNS}
    limits = {"CRITICAL_FIELD": "key", "MAX_LOAD": 4, "ALLOW_UNSERVED": True}
    plan = run("placeservers", ["OUTPUT_REPORT"], SERVER_COUNT=2, **limits, **given)
    setups = table(NAME=["server 9"], balance=[100])
    both = run(
        "comparescenarios", ["OUTPUT_REPORT"], SERVER_COUNTS="2,3", SCENARIOS=setups, **given
    )
    for results, own in ((plan, "Clinic plan: load"), (both, "Scenarios: load")):
        text = Page(results["OUTPUT_REPORT"]).text
        text = re.split("Notes on the input|Settings", text.rpartition(own)[2])[0]
        assert re.search(r"server \d", text)
        assert re.findall(r"(?i)server(?! \d)|load|[\u2068\u2069]|clinic \d\b(?!:)", text) == []
        assert "clinics" in text
        assert "patients" in text
    assert "2 clinics serve" in plan["log"]
    assert "server 9, 3 clinics" in both["log"]


def test_layer_names_and_legends_take_the_nouns_and_fields_stay():
    ours, theirs = (place(layer(SIX), 2, **nouns)["OUTPUT_SERVERS"] for nouns in ({}, NOUNS))
    assert (ours.name(), theirs.name()) == ("Servers", "Clinics")
    labels = [item.label() for item in theirs.renderer().legendSymbolItems()]
    assert labels == ["Clinic (area shows patients)"]
    assert theirs.fields().names() == ours.fields().names()


@pytest.mark.parametrize(("given", "loaded"), [("", "Clinics"), ("my servers", "my servers")])
def test_a_layer_is_loaded_under_the_noun_unless_the_user_named_it(project, given, loaded):
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
    output.destinationName, context = given, QgsProcessingContext()
    parameters = {"INPUT": layer(SIX), "SERVER_COUNT": 2, "OUTPUT_SERVERS": output, **NOUNS}
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("pack:placeservers")
    assert algorithm.run(parameters, context, Log())[1]
    assert [details.name for details in context.layersToLoadOnCompletion().values()] == [loaded]
