"""Fitted units as tech definitions and math, in memory or as a prepared model."""
