"""Costs along lines: roads, rails or fibre."""
