"""Writes docs/parameters.md from the algorithms themselves."""

from __future__ import annotations

from typing import Any

from headless import ROOT, start_qgis

PAGE = ROOT / "docs" / "parameters.md"
INTRODUCTION = """# Parameters

`scripts/make_reference.py` writes this page from the code, and a test keeps the two in step.
Choices are given by number in scripts. [Outputs](outputs.md) describes the fields of the results.
"""
KINDS = {
    "source": "layer",
    "vector": "layer",
    "multilayer": "layers",
    "datetime": "date and time",
    "sink": "output layer",
    "fileDestination": "output file",
    "distance": "number",
    "string": "text",
    "boolean": "yes/no",
}


def reference() -> str:
    from qgis.core import QgsApplication

    from pack_qgis.processing_provider.provider import ALGORITHMS

    names = [name for name, _, _ in ALGORITHMS]
    lines = [INTRODUCTION, *_questions_by_options()]
    described: set[str] = set()
    for algorithm in (
        QgsApplication.processingRegistry().algorithmById(f"pack:{n}") for n in names
    ):
        lines += [
            f"## {algorithm.displayName()}: `{algorithm.id()}`\n",
            f"{algorithm.shortDescription()}\n",
        ]
        rows = {d.name(): _row(d) for d in algorithm.parameterDefinitions()}
        shared = [f"`{name}`" for name, row in rows.items() if row in described]
        if shared:
            lines.append(f"As above: {', '.join(shared)}.\n")
        lines += ["| parameter | label | takes | default | meaning |", "|---|---|---|---|---|"]
        lines += [row for row in rows.values() if row not in described] + [""]
        described.update(rows.values())
    return "\n".join(lines)


def _questions_by_options() -> list[str]:
    from pack_qgis.core.model import Option, declared

    questions = sorted(declared(), key=lambda each: (-len(each.supports), each.title))
    rows = [
        ["option", *(each.title for each in questions)],
        ["---"] * (1 + len(questions)),
        ["aim", *(each.sense.name.lower() for each in questions)],
        *([o.value, *("yes" if o in q.supports else "" for q in questions)] for o in Option),
    ]
    return [
        "## Questions by options\n",
        "An option without a yes is refused at once, by name.\n",
        *(f"| {' | '.join(row)} |" for row in rows),
        "",
    ]


def _row(definition: Any) -> str:
    kind, default = KINDS.get(definition.type(), definition.type()), definition.defaultValue()
    if kind == "enum":
        kind = "; ".join(f"{at} {option}" for at, option in enumerate(definition.options()))
    if not definition.checkValueIsAcceptable(None):
        default = "required"
    shown = (
        ""
        if default is None
        else "no"
        if default is False
        else "yes"
        if default is True
        else f"{default:g}"
        if isinstance(default, float)
        else default
    )
    cells = (f"`{definition.name()}`", definition.description(), kind, shown, definition.help())
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    start_qgis()
    PAGE.write_text(reference(), encoding="utf-8")
