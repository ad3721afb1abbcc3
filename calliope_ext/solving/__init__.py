"""Solving a Calliope model that has part-load units, with a proven gap."""
