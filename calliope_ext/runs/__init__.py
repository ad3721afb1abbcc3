"""From a fitted model to a run: solve, check, repair and refine it, and keep it in a folder."""
