"""A damaged table of sizes or of neighbours gives sound values, or our own error."""

import math
from itertools import chain

import pytest
from qgis.core import QgsApplication, QgsProcessingContext
from support.fuzzing import ROUNDS, outcome, stretched, texts
from support.layers import SIX, Log, layer

from pack_qgis.processing_provider.call import Call
from pack_qgis.processing_provider.csv_stand_ins import stand_in
from pack_qgis.processing_provider.reading.adjacency import read_adjacency
from pack_qgis.processing_provider.reading.inputs import read_inputs
from pack_qgis.processing_provider.reading.options import read_options
from pack_qgis.processing_provider.reading.sizes import read_sizes

pytestmark = pytest.mark.usefixtures("project")
SIZES = [
    "name,max_load,min_load,cost,count\nsmall,100,0,5.5,\nlarge,1e3,200,12,3\n",
    'Sizes\r\n\r\nName;Max load;note\r\n"a;b";2,5;x\r\n;;\r\n007;1 200;\r\n',
]
NEIGHBOURS = [
    "from_id,to_id\nA,B\nB,007\n007,4\n4,Å\n",
    "A;B\r\nB;A\r\n4;\r\n4.0;6\r\n",
    ",to id,From ID,length\n0,A,B,2.5\n1,6,6,0\n",
]


def calls(parameter, samples, path, **parameters):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("pack:placeservers")
    parameters[parameter], context = stand_in(str(path)), QgsProcessingContext()
    for text in chain(texts(samples), stretched(samples)):
        path.write_bytes(text.encode())
        yield text, Call(algorithm, parameters, context, Log())


def test_damaged_sizes_are_sizes_or_refused(tmp_path):
    accepted = 0
    for text, call in calls("SIZES", SIZES, tmp_path / "sizes.csv"):
        sizes = outcome(lambda _, call=call: read_sizes(call), text)
        accepted += sizes is not None
        for size in sizes or ():
            assert [other.name for other in sizes].count(size.name) == 1, text
            assert size.name.strip(), text
            assert 0 <= size.min_load <= size.max_load < math.inf, text
            assert 0 <= size.cost < math.inf, text
            assert size.count is None or (isinstance(size.count, int) and size.count >= 0), text
    assert ROUNDS / 5 < accepted < ROUNDS * 0.9


def test_damaged_neighbours_are_pairs_of_points_or_refused(tmp_path):
    given = {"INPUT": layer(SIX, code=["A", "B", "007", "4", "Å", "6"]), "ID_FIELD": "code"}
    accepted, points = 0, None
    for text, call in calls("ADJACENCY", NEIGHBOURS, tmp_path / "pairs.csv", **given):
        points = points or read_inputs(call, [read_options(call)]).points
        pairs = outcome(
            lambda _, call=call, points=points: read_adjacency(call, points, "ADJACENCY"), text
        )
        if pairs is not None:
            accepted += 1
            assert all(0 <= one < other < 6 for one, other in pairs.tolist()), text
            assert 0 < len(pairs) == len(set(map(tuple, pairs.tolist()))), text
    assert ROUNDS / 5 < accepted < ROUNDS * 0.9
