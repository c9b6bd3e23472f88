"""Seeded, damaged input for parsers. Set PACK_FUZZ_ROUNDS for a longer run."""

import os
import random
import signal
import time
from contextlib import contextmanager

from pack_qgis.core import InputError

ROUNDS = int(os.environ.get("PACK_FUZZ_ROUNDS", "600"))
#: Any parser reads a text of this length at once, unless it does quadratic work.
LONG = 100_000
HANG_SECONDS = 5
PIECES = [
    *"0123456789.,;:|+-_/\\\"'[]{}()=<>%eETZ \t\r\n",
    *("\0", "\x1a", "\x1c", "\x85", "\xa0", "\u2028", "\ufeff", "\u2212", "\u2013", "\u2019"),
    *("²", "½", "٣", "７", "İ", "ß", "ſ", "😀", "nan", "inf", "NULL", "1e400", "1e-400"),
    *("00", "24", "60", "99", "9999", "9" * 20, "9" * 400, "9" * 5000),
]


def damaged(rng, samples):
    """One of the samples, with up to four pieces put in, taken out, swapped or repeated."""
    text = rng.choice(samples)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 4])):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 1, 1, 2, 4, len(text)])
        other = rng.choice(samples)
        borrowed = other[rng.randint(0, len(other)) :][: rng.randint(1, 12)]
        piece = rng.choice([rng.choice(PIECES)] * 3 + [borrowed, "", text[start:end] * 3])
        text = text[:start] + piece + text[end:]
    return text


def texts(samples, rounds=ROUNDS):
    rng = random.Random(0)
    return (damaged(rng, samples) for _ in range(rounds))


def columns(samples, others=(None, "", 3, 2.5, True)):
    """Short lists of damaged texts, among which are a few values of other types."""
    rng = random.Random(0)
    for _ in range(ROUNDS):
        yield [
            damaged(rng, samples) if rng.random() < 0.9 else rng.choice(others)
            for _ in range(rng.randint(0, 3))
        ]


def stretched(samples):
    """Samples in which a short piece is repeated to a great length, and which then end badly."""
    rng = random.Random(0)
    for _ in range(min(ROUNDS // 30, 100)):
        text = rng.choice(samples)
        at = rng.randint(0, len(text))
        piece = rng.choice([text[at : at + rng.randint(1, 4)] or " ", *" 1[", '\\"'])
        yield text[:at] + piece * (LONG // len(piece)) + rng.choice([text[at:], "", "?"])


def outcome(parse, value, errors=InputError):
    """What the parser returns, or None if it refuses in our own words."""
    try:
        with _no_hang():
            return parse(value)
    except errors as error:
        assert str(error)
        return None
    except Exception as error:
        raise AssertionError(f"{error!r:.200} from {value!r:.300}") from error


@contextmanager
def _no_hang():
    """Counts processor time, which a busy machine does not stretch."""

    if not hasattr(signal, "SIGVTALRM"):
        # Windows cannot interrupt, so there a slow parser fails once it has finished.
        start = time.process_time()
        yield
        assert time.process_time() - start < HANG_SECONDS, "the parser hangs"
        return

    def ring(*_):
        raise RuntimeError("the parser hangs")

    before = signal.signal(signal.SIGVTALRM, ring)
    signal.setitimer(signal.ITIMER_VIRTUAL, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
