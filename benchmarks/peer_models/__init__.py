"""One site, stated for each tool that `peers.py` compares. Each tool's module has a `solve`."""
