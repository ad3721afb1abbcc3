"""Part-load curves for Calliope models."""
