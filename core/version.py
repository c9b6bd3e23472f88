"""The release. `metadata.txt` repeats it, because QGIS reads it there."""

__version__ = "1.1.0"
