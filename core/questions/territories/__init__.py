"""Plans that keep territory rules. Start at `planning.py`."""
