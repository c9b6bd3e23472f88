"""Servers that may stand anywhere: from the best plan on sites, they move off them."""
