"""Soft limits: the least breach, shared evenly, and then the least distance."""
