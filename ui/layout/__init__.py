"""A plan as a QGIS print layout: an overview, and an atlas with a page for each server."""
