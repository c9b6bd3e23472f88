"""Is this plan valid, and why is this problem impossible. It knows nothing of any method."""
