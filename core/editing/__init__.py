"""Changing a plan by hand: the edits, their history, and solving again around what is locked."""
