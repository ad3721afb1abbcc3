"""Finds a model's part-load curves, fits them and writes them into the model."""
