"""A Calliope model's part-load units: their keys, checks, own laws and fits."""
