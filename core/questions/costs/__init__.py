"""Chooses servers by what they cost, and their sizes. Start at `driver.py`."""
