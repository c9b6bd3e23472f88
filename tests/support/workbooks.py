"""Reads an XLSX file by its XML, so that a text, a number and a formula are told apart."""

from xml.etree import ElementTree
from zipfile import ZipFile

from osgeo import ogr


def read_workbook(path):
    """By sheet, rows of `str`, `float` or None. A formula fails the test."""
    with ZipFile(path) as archive:

        def elements(part, name):
            return ElementTree.fromstring(archive.read(f"xl/{part}.xml")).findall(f".//{{*}}{name}")

        texts = [text.text for text in elements("sharedStrings", "t")]
        return {
            sheet.get("name"): [_row(row, texts) for row in elements(f"worksheets/sheet{n}", "row")]
            for n, sheet in enumerate(elements("workbook", "sheet"), 1)
        }


def spreadsheet(path, text):
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    rows = [line.split(",") for line in text.splitlines()]
    sheet = book.CreateLayer("sheet")
    for at in range(len(rows[-1])):
        sheet.CreateField(ogr.FieldDefn(f"Field{at + 1}", ogr.OFTString))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for at, cell in enumerate(row):
            feature.SetField(at, cell)
        sheet.CreateFeature(feature)
    return str(path)


def columns_of(rows):
    return {
        name: [row[at] if at < len(row) else None for row in rows[1:]]
        for at, name in enumerate(rows[0])
    }


def _row(row, texts):
    cells = []
    for cell in row:
        assert cell.find("{*}f") is None, "a formula"
        cells += [None] * (ord(cell.get("r")[0]) - ord("A") - len(cells))
        value = cell.find("{*}v").text
        cells.append(texts[int(value)] if cell.get("t") == "s" else float(value))
    return cells
