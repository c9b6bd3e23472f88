"""Covering problems, which coverage and the longest trip both come down to."""
