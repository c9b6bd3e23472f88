"""Packs the files that the plugin needs, as they are in the working tree."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    *("*.py", "metadata.txt", "LICENSE", "README.md", "CHANGELOG.md"),
    *(f"{package}/**/*.py" for package in ("core", "dependencies", "processing_provider", "ui")),
    *("ui/templates/*", "icons/*", "samples/*", "docs/**/*.md", "docs/images/*"),
)


def main() -> None:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"pack_qgis-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted({path for pattern in SHIPPED for path in ROOT.glob(pattern)}):
            archive.write(path, Path("pack_qgis", path.relative_to(ROOT)))
    print(target)


if __name__ == "__main__":
    main()
