"""The planner panel: a dock for trying things out. It runs the algorithms by their id."""
