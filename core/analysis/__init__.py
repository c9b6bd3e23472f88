"""What a plan means: its metrics, its tables, and what would happen if things changed."""
