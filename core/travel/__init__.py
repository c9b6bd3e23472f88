"""What it costs to get from a point to a site. It knows nothing of location problems."""
