"""The parts of an XLSX file that hold no cell: its styles and its tables of contents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

_SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
# Lower numbers stand for a spreadsheet's built-in formats.
_FIRST_FORMAT = 164


class Style(NamedTuple):
    number_format: str = ""
    size: int = 11
    bold: bool = False
    grey: bool = False
    shaded: bool = False
    wrapped: bool = False
    #: With an indent, which keeps it clear of the next column and of a filter's button.
    right: bool = False


def style_sheet(styles: Sequence[Style]) -> str:
    """A cell refers to a style by its place in the list."""
    formats, fonts, cells = [], [], []
    for at, style in enumerate(styles):
        number = _FIRST_FORMAT + at if style.number_format else 0
        if number:
            formats.append(f'<numFmt numFmtId="{number}" formatCode="{style.number_format}"/>')
        colour = '<color rgb="FF5B6773"/>' * style.grey
        font = f'{"<b/>" * style.bold}<sz val="{style.size}"/>{colour}<name val="Calibri"/>'
        fonts.append(f"<font>{font}</font>")
        alignment = ' horizontal="right" indent="2"' * style.right
        alignment += ' vertical="top" wrapText="1"' * style.wrapped
        cells.append(
            f'<xf numFmtId="{number}" fontId="{at}" fillId="{2 * style.shaded}" borderId="0" '
            'xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="1">'
            f"<alignment{alignment}/></xf>"
        )
    # The first two fills are prescribed.
    patterns = ('"none">', '"gray125">', '"solid"><fgColor rgb="FFDDE6F2"/>')
    lists = {
        "numFmts": formats,
        "fonts": fonts,
        "fills": [
            f"<fill><patternFill patternType={each}</patternFill></fill>" for each in patterns
        ],
        "borders": ["<border><left/><right/><top/><bottom/><diagonal/></border>"],
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": cells,
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    inner = (f'<{tag} count="{len(v)}">{"".join(v)}</{tag}>' for tag, v in lists.items() if v)
    return f'<styleSheet xmlns="{MAIN}">{"".join(inner)}</styleSheet>'


def package_parts(names: Sequence[str], opening: int) -> dict[str, str]:
    """By path, for sheets of these names. The file opens on the sheet `opening`."""
    sheets = (
        f'<sheet name="{escape(name)}" sheetId="{n}" r:id="rId{n}"/>'
        for n, name in enumerate(names, 1)
    )
    kinds = {f"worksheets/sheet{n}.xml": "worksheet" for n in range(1, len(names) + 1)}
    kinds |= {"styles.xml": "styles", "sharedStrings.xml": "sharedStrings"}
    types = {f"xl/{path}": f"spreadsheetml.{kind}" for path, kind in kinds.items()}
    types["xl/workbook.xml"] = "spreadsheetml.sheet.main"
    types["docProps/app.xml"] = "extended-properties"
    overrides = (
        f'<Override PartName="/{path}" ContentType="{_TYPE}officedocument.{kind}+xml"/>'
        for path, kind in types.items()
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{"".join(overrides)}</Types>',
        "_rels/.rels": _relationships(
            [("xl/workbook.xml", "officeDocument"), ("docProps/app.xml", "extended-properties")]
        ),
        # This name is how a later run knows that it may replace the file.
        "docProps/app.xml": f'<Properties xmlns="{_SCHEMAS}/officeDocument/2006/'
        'extended-properties"><Application>PACK for QGIS</Application></Properties>',
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{_LINKS}"><bookViews>'
        f'<workbookView activeTab="{opening}"/></bookViews>'
        f"<sheets>{''.join(sheets)}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(kinds.items()),
    }


def _relationships(targets: Iterable[tuple[str, str]]) -> str:
    links = (
        f'<Relationship Id="rId{n}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for n, (path, kind) in enumerate(targets, 1)
    )
    namespace = f"{_SCHEMAS}/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{"".join(links)}</Relationships>'
