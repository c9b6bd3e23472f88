"""The manual as web pages in the user's profile, made from the Markdown that the plugin ships."""

from __future__ import annotations

import html
import re
from functools import cache
from pathlib import Path
from string import Template

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QTextDocument

from .qgis_versions import PLUGIN_FOLDER

FRONT, GUIDE = PLUGIN_FOLDER / "README.md", PLUGIN_FOLDER / "docs" / "guide.md"
LAST_PAGES = ("samples/README.md", "CHANGELOG.md")


def manual_url(section: str | None = None) -> str:
    """Of the front page, of a heading in the guide, or of "page.md#Heading" in docs/."""
    source, heading = locate(section) if section else (FRONT, "")
    try:
        folder = _write_pages(Path(QgsApplication.qgisSettingsDirPath()).resolve())
        page = folder / _file_name(source)
        if heading:
            # Most systems drop the #part of a file's address, so a section has a page of its own.
            page = page.with_name(f"{page.stem}--{_anchor(heading)}.html")
            page.write_text(_page(source, _anchor(heading)), encoding="utf-8")
    except (OSError, AttributeError):
        # The profile is read-only, or Qt is older than 5.14 and reads no Markdown.
        return source.as_uri()
    return page.as_uri()


def locate(section: str) -> tuple[Path, str]:
    """A section's Markdown file and its heading, which is empty for a whole page."""
    page, _, heading = section.partition("#")
    return (GUIDE.parent / page, heading) if page.endswith(".md") else (GUIDE, section)


@cache
def _write_pages(profile: Path) -> Path:
    folder = profile / "pack" / "manual"
    folder.mkdir(parents=True, exist_ok=True)
    for source in _sources():
        (folder / _file_name(source)).write_text(_page(source), encoding="utf-8")
    return folder


def _sources() -> list[Path]:
    others = sorted(set(PLUGIN_FOLDER.glob("docs/**/*.md")) - {GUIDE})
    return [FRONT, GUIDE, *others, *(PLUGIN_FOLDER / name for name in LAST_PAGES)]


def _title(source: Path) -> str:
    return "PACK" if source == FRONT else source.stem.replace("README", source.parent.name).title()


def _file_name(source: Path) -> str:
    parts = source.relative_to(PLUGIN_FOLDER).with_suffix("").parts
    return "index.html" if source == FRONT else f"{'-'.join(parts).lower()}.html"


def _anchor(heading: str) -> str:
    """As code hosts make them, so that the links in the Markdown work in both."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _page(source: Path, start: str = "") -> str:
    template = (PLUGIN_FOLDER / "ui" / "templates" / "manual.html").read_text(encoding="utf-8")
    chapters = [each for each in _sources() if each.parent.parent != GUIDE.parent]
    links = " ".join(f'<a href="{_file_name(each)}">{_title(each)}</a>' for each in chapters)
    return Template(template).substitute(
        title=_title(source), links=links, body=_body(source), start=start
    )


def _body(source: Path) -> str:
    """Qt's HTML, with tags for what it says by inline styles, and with links that work here."""

    def span(match: re.Match[str]) -> str:
        marks = (("font-family", "code"), ("italic", "em"), ("font-weight", "strong"))
        tag = next((tag for mark, tag in marks if mark in match[1]), "span")
        return f"<{tag}>{match[2]}</{tag}>"

    def heading(match: re.Match[str]) -> str:
        text = re.sub(r"<[^>]*>", "", match[2])
        return f'<h{match[1]} id="{_anchor(html.unescape(text))}">{text}</h{match[1]}>'

    def link(match: re.Match[str]) -> str:
        target = (source.parent / match[2]).resolve()
        return f'{match[1]}="{_file_name(target) if target in _sources() else target.as_uri()}'

    document = QTextDocument()
    document.setMarkdown(source.read_text(encoding="utf-8"))
    text = re.split(r"</?body[^>]*>", document.toHtml())[1]
    text = re.sub(r'<span style="([^"]*)">(.*?)</span>', span, text)
    text = re.sub(r"<(p|pre|ul|ol|li|table|td|h\d)\s[^>]*>", r"<\1>", text)
    text = re.sub(r"<h(\d)>(.*?)</h\d>", heading, text.replace("</pre>\n<pre>", "\n"))
    return re.sub(r'\b(href|src)="(?!\w+:)([^"#]+)', link, text)
