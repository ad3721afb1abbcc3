"""A user's YAML and tables, as a Calliope model and its resolved definition."""
