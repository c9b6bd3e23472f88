"""What both reports share: the page, the paper's metrics table, the warnings and the settings."""

from __future__ import annotations

from collections.abc import Sequence

from ...core import Metrics, __version__
from ..result import Repeat
from ..wording import Ruler, number
from .markup import TEMPLATES, Markup, fill, paragraphs, section, table, tag

METRIC_NAMES = ("Mean", "25%", "50%", "75%", "95%", "Longest", "Load S.D.", "Lightest", "Heaviest")


def page(title: str, subtitle: str, body: Markup, repeat: Repeat, warnings: Sequence[str]) -> str:
    return fill(
        "page.html",
        title=title,
        subtitle=subtitle,
        style=Markup((TEMPLATES / "report.css").read_text(encoding="utf-8")),
        body=body,
        warnings=section("Notes on the input", paragraphs(warnings, "warning"))
        if warnings
        else None,
        settings=_settings(repeat),
        repeat=[
            tag(
                "p",
                "All other settings have their defaults."
                + " This command repeats the run:" * bool(repeat.command),
            ),
            tag("pre", repeat.command) if repeat.command else None,
            paragraphs(repeat.remarks, "note"),
        ],
        version=__version__,
    )


def _settings(repeat: Repeat) -> Markup:
    if not repeat.command:
        return table(("Setting", "Value"), [(a, c) for a, _, c in repeat.settings], (0, 1))
    rows = [(label, tag("code", name), value) for label, name, value in repeat.settings]
    return table(("Setting", "Parameter", "Value"), rows, (0, 1, 2))


def metric_values(metrics: Metrics) -> list[float | None]:
    """In the order of `METRIC_NAMES`."""
    return [
        metrics.mean_distance,
        metrics.q25_distance,
        metrics.q50_distance,
        metrics.q75_distance,
        metrics.q95_distance,
        metrics.longest_distance,
        metrics.load_sd,
        metrics.lightest_load,
        metrics.heaviest_load,
    ]


def metric_cells(metrics: Metrics, ruler: Ruler) -> list[str]:
    values = metric_values(metrics)
    return [*map(ruler.bare, values[:6]), *map(number, values[6:])]
