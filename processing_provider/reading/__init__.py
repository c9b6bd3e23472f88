"""From parameters and layers to a problem."""
