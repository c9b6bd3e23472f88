"""Builds HTML and SVG. Text is escaped unless it is `Markup`, so users' text stays text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape, unescape
from pathlib import Path
from string import Template
from typing import Any

from ..exhibits import Exhibit
from ..nouns import verbatim
from ..result import Drawing, Result

TEMPLATES = Path(__file__).resolve().parents[1] / "templates"
# Code, or a tag, or else text. Markup from `tag` has no raw angle bracket within a value.
_PIECE = re.compile(r"<code>.*?</code>|<[^>]*>|([^<]+)", re.DOTALL)
_SPOKEN = re.compile(r'(?<= aria-label=")([^"]*)(?="[^<]*>)')


class Markup(str):
    """Text that is already safe."""

    __slots__ = ()


def join(*parts: Any) -> Markup:
    """Text, markup, None, and lists of them, end to end."""
    texts = []
    for part in parts:
        if isinstance(part, Markup):
            texts.append(str(part))
        elif isinstance(part, Iterable) and not isinstance(part, str):
            texts.append(join(*part))
        elif part is not None:
            texts.append(escape(str(part)))
    return Markup("".join(texts))


def tag(name: str, *children: Any, **attributes: Any) -> Markup:
    """An element. `kind` is its class, and underscores in other names become dashes."""
    pairs = ""
    for key, value in attributes.items():
        if value is not None:
            text = f"{value:.1f}" if isinstance(value, float) else escape(str(value))
            pairs += f' {"class" if key == "kind" else key.replace("_", "-")}="{text}"'
    return Markup(f"<{name}{pairs}>{join(*children)}</{name}>")


def fill(template: str, **values: Any) -> Markup:
    text = (TEMPLATES / template).read_text(encoding="utf-8")
    return Markup(Template(text).substitute({key: join(value) for key, value in values.items()}))


def reworded(markup: Markup, reword: Callable[[str], str]) -> Markup:
    """With `reword` applied to all that is read, apart from code. What it returns stays text."""

    def piece(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        before = unescape(match[1])
        after = reword(before)
        return match[0] if after == before else escape(after)

    return Markup(_SPOKEN.sub(piece, _PIECE.sub(piece, markup)))


def table(
    header: Sequence[Any], rows: Iterable[Sequence[Any]], left: Sequence[int] = (0,)
) -> Markup:
    """Columns are right-aligned, except those in `left`. A short row's last cell spans the rest."""

    def line(cell: str, values: Sequence[Any]) -> Markup:
        cells = []
        for at, value in enumerate(values):
            span = len(header) - at if at == len(values) - 1 < len(header) - 1 else None
            cells.append(
                tag(cell, value, kind="left" if at in left or span else None, colspan=span)
            )
        return tag("tr", cells)

    return tag(
        "table", tag("thead", line("th", header)), tag("tbody", (line("td", row) for row in rows))
    )


def exhibit_section(exhibit: Exhibit) -> Markup:
    rows = (list(map(str, row)) for row in exhibit.rows)
    return section(
        exhibit.title,
        tag("div", table(exhibit.header, rows, exhibit.text_columns), kind="scroll"),
        tag("p", exhibit.note, kind="note") if exhibit.note else None,
    )


def paragraphs(sentences: Iterable[str], kind: str | None = None) -> Markup:
    return join(tag("p", sentence, kind=kind) for sentence in sentences)


def section(title: str, *children: Any) -> Markup:
    return tag("section", tag("h2", title), *children)


def shortened(shown: int, total: int, what: str) -> Markup | None:
    """A note below a table that was cut."""
    note = f"The table shows {shown:,} of {total:,} {what}."
    return tag("p", note, kind="note") if shown < total else None


def alerted(text: str, alert: object) -> Markup:
    return tag("b", text, kind="alert") if alert else join(text)


def server_label(colours: Sequence[str], server: int) -> Markup:
    return join(_swatch(colours[server]), server + 1)


def named_server(result: Result, drawing: Drawing, server: int) -> Markup:
    """Its colour, its number and any name."""
    name = result.server_names[server]
    label = server_label(drawing.colours, server)
    return tag("span", label, name and f" {verbatim(name)}", kind="name")


def colour_key(names: Iterable[str], colours: Iterable[str]) -> Markup:
    entries = (tag("span", _swatch(colour), name) for name, colour in zip(names, colours) if name)
    return tag("div", entries, kind="key")


def _swatch(colour: str) -> Markup:
    return tag("i", kind="swatch", style=f"background:{colour}")
