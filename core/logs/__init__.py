"""Workloads from connection logs."""
