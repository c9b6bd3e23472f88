"""Reads feeds in the General Transit Feed Specification (gtfs.org)."""
