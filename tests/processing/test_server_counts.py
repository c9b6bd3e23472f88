import random
from itertools import chain

import pytest
from support.fuzzing import LONG, ROUNDS, outcome, stretched, texts

from pack_qgis.processing_provider.reading.scenarios import MOST_SCENARIOS, parse_counts

SAMPLES = ["10,12,15", "10-30:5", "1; 2 \u2013 8 : 3  20", "7"]


def test_damaged_server_counts_are_counts_or_refused():
    accepted = 0
    for text in chain(texts(SAMPLES), stretched(SAMPLES)):
        counts = outcome(parse_counts, text)
        if counts:
            accepted += 1
            assert len(set(counts)) == len(counts) <= MOST_SCENARIOS
            assert 1 <= min(counts) <= max(counts) < 2**31, text
    assert ROUNDS / 10 < accepted < ROUNDS * 0.9


def test_lists_and_ranges_are_read_back():
    rng = random.Random(0)
    for _ in range(ROUNDS):
        first, more, step, single = (rng.randint(1, 40) for _ in range(4))
        gap, comma = rng.choice(["", " "]), rng.choice([",", "; ", " "])
        text = f"{first}{gap}-{gap}{first + more}{gap}:{step}{comma}{single}"
        expected = {n for n in range(first, first + more + 1) if (n - first) % step == 0}
        assert set(parse_counts(text)) == expected | {single}, text


@pytest.mark.parametrize("text", ["9" * 20, "9" * 5000, "1" + " " * LONG + "?"], ids=len)
def test_an_absurd_count_is_refused(text):
    assert outcome(parse_counts, text) is None
