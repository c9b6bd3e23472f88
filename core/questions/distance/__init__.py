"""The paper's question, the least distance: by search, by Algorithm 1, or exactly."""
