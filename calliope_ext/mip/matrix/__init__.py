"""A problem as arrays, and ways to shrink, tighten and split it."""
