"""Choosing sites when all that matters is whether a point is within reach of one."""
