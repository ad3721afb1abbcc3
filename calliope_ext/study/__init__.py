"""The two entry points of a Snakefile. Users hold copies of that, so these keep their names."""
