"""A user's YAML and tables, as part-load units and the tech definitions that solve them."""
