"""The user's words for a server, a point and workload, in place of ours.

Everything that people read is written with our words, and reworded once it is finished. Text in
“curly quotes”, or passed through `verbatim`, is the user's own and is left alone.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

# Unicode's isolates, which are meant for foreign text within a sentence. They do not show.
_OPEN, _CLOSE = "\u2068", "\u2069"
_USERS_TEXT = re.compile(f"(“[^”]*”|{_OPEN}[^{_CLOSE}]*{_CLOSE})")
_OUR_WORD = re.compile(r"\b(?:([Aa]n?) )?([Ss]ervers?|[Pp]oints?|[Ww]orkloads?|[Ll]oads?)\b")
_BOTH_FORMS = re.compile(r"([\w '’-]+)\|([\w '’-]+)")
_PLURALS = {"person": "people", "child": "children", "man": "men", "woman": "women"}
_PLURAL_VERBS = {
    "is": "are",
    "was": "were",
    "has": "have",
    "does": "do",
    **{f"{verb}s": verb for verb in ("change", "fit", "lie", "move", "range", "remain", "stay")},
}
_SINGULAR_VERBS = {plural: singular for singular, plural in _PLURAL_VERBS.items()}
_BEFORE_VERB = r"(?: \([^()]*\))?(?: already| still)? "

# Phrases in which no other noun can simply stand for "load", and how to put them instead.
_FOR_ANY_NOUN = (
    (r"\b(?:server loads|(?<!['’] )(?<!their )loads)\b", "load per server"),
    (r"\bload limit", "limit"),
)
_FOR_PLURAL_NOUN = (
    (r"\ba (?:work)?load of (\d(?:[\d,.e+-]*\d)?)", r"\1 load"),
    (r"\ba ((?:work)?load)\b", r"\1"),
    (r"\b(?:lightest|least) ((?:work)?load)\b", r"fewest \1"),
    (r"\bheaviest ((?:work)?load)\b", r"most \1"),
    (r"\b(load are within [^,;]*? of) its\b", r"\1 their"),
    (r"\bmuch ((?:work)?load)\b", r"many \1"),
)
# A territory is no place, so a distance is to its centre.
_FOR_TERRITORIES = (
    (r"\b(of its|to the|to its|nearest|existing) server\b", r"\1 centre"),
    (r"\bserver(?= \(area shows)", "centre"),
    (r"\bwith the servers where", "with the centres where"),
)


def verbatim(text: str) -> str:
    """The user's text, marked if need be so that `Nouns` leaves it alone. For display only."""
    return f"{_OPEN}{text}{_CLOSE}" if _OUR_WORD.search(text) else text


@dataclass(frozen=True)
class Nouns:
    """Call it on a text. A noun that is None or blank leaves our word in place."""

    #: In the singular. `bureau|bureaux` gives the plural too.
    server: str | None = None
    #: As it follows a number: "patients", "demand".
    workload: str | None = None
    #: In the singular, like the server.
    point: str | None = None
    #: The plan is one of territories, which is then the word for a server that has no other.
    territories: bool = False

    def __call__(self, text: str) -> str:
        parts = _USERS_TEXT.split(text)
        parts[::2] = map(self._reword, parts[::2])
        return "".join(parts).replace(_OPEN, "").replace(_CLOSE, "")

    def _reword(self, text: str) -> str:
        if not _OUR_WORD.search(text):
            return text
        server, workload, point = (
            " ".join((noun or "").split()) for noun in (self.server, self.workload, self.point)
        )
        if workload:
            text = _rephrased(text, _is_plural(workload))
        if self.territories and not server:
            server = "territory"
            for pattern, phrase in _FOR_TERRITORIES:
                text = _rewritten(text, pattern, phrase)
        nouns = dict(zip(("server", "servers", "point", "points"), _forms(server) + _forms(point)))

        def swap(match: re.Match[str]) -> str:
            article, word = match.groups()
            noun = nouns.get(word.lower(), workload)
            if not noun:
                return match[0]
            noun = _cased_like(word, noun)
            return f"{_cased_like(article, _article(noun))} {noun}" if article else noun

        return _OUR_WORD.sub(swap, text)


def _rephrased(text: str, plural: bool) -> str:
    """The text, still in our words, with the grammar that the new noun for "load" needs."""
    text = re.sub(r"server's load is (?=\d)", "server has a load of ", text)
    verbs = _PLURAL_VERBS if plural else _SINGULAR_VERBS
    text = re.sub(
        rf"(\b(?:[Ww]ork)?[Ll]oads?(?: of \d\S*)?{_BEFORE_VERB})({'|'.join(verbs)})\b",
        lambda match: match[1] + verbs[match[2]],
        text,
    )
    for pattern, phrase in (*_FOR_ANY_NOUN, *(_FOR_PLURAL_NOUN if plural else ())):
        text = _rewritten(text, pattern, phrase)
    return text


def _rewritten(text: str, pattern: str, phrase: str) -> str:
    return re.sub(pattern, lambda m: _cased_like(m[0], m.expand(phrase)), text, flags=re.I)


def _forms(noun: str) -> tuple[str, str]:
    """The singular and the plural."""
    both = _BOTH_FORMS.fullmatch(noun)
    return (both[1].strip(), both[2].strip()) if both else (noun, _plural(noun))


def _head(noun: str) -> tuple[str, str]:
    """The part that takes the plural, and the rest: "point", " of sale"."""
    head, of, rest = noun.partition(" of ")
    return head, of + rest


def _plural(noun: str) -> str:
    head, rest = _head(noun)
    start, gap, last = head.rpartition(" ")
    if last.lower() in _PLURALS:
        return start + gap + _cased_like(last, _PLURALS[last.lower()]) + rest
    if not re.search(r"[A-Za-zé]$", head) or _is_plural(noun):
        return noun
    if re.search(r"[^aeiouAEIOU]y$", head):
        return f"{head[:-1]}ies{rest}"
    return f"{head}{'es' if re.search('(s|x|z|sh|(?<!te)ch)$', head) else 's'}{rest}"


def _is_plural(noun: str) -> bool:
    last = _head(re.split(r" (?:per|a|in) ", noun)[0])[0].rpartition(" ")[2]
    return last.lower() in _PLURALS.values() or bool(re.search(r"(?<![sui])(?<!\bga)s$", last))


def _article(noun: str) -> str:
    """By the first sound: an office, a unit, an ATM, an MRI unit."""
    if re.match(r"[A-Z]{2,3}s?\b", noun):
        return "an" if noun[0] in "AEFHILMNORSX" else "a"
    return "an" if re.match(r"(?!uni|us[eu]|uti|eu|one\b)[aeiou]|hour", noun.lower()) else "a"


def _cased_like(model: str, text: str) -> str:
    """With a capital if the model has one, unless the first word has its own, as "eNodeB" does."""
    if model[0].isupper() and text.partition(" ")[0].islower():
        return text[0].upper() + text[1:]
    return text
