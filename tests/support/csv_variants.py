"""A clean CSV text as people and spreadsheets also save it."""


def _header(text, change):
    head, rest = text.split("\n", 1)
    return f"{change(head)}\n{rest}"


VARIANTS = {
    "clean": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "sep line": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "swapped case": lambda text: _header(text, str.swapcase).encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n,,\n")).encode(),
    "title": lambda text: ("Export of May\n\n" + text).encode(),
    "title with a comma": lambda text: ("Export, May 2024\n" + text).encode(),
    "wide title": lambda text: ("Export,May,site A,draft\n" + text).encode(),
    "padded title": lambda text: (
        "Export" + "," * text.split("\n")[0].count(",") + "\n" + text
    ).encode(),
}
