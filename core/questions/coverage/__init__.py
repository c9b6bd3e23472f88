"""The most workload within reach, or the fewest servers for a target."""
