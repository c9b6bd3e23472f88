"""Districting: the capacitated p-median problem with `TerritoryRules`. Start at `planning.py`."""
