"""The default method: bound, seed, improve, recombine."""
