"""From a plan to layers and a report."""
