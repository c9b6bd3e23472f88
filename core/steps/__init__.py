"""The steps that all methods are made of: allocate, locate, and their integer programs."""
