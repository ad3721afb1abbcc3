"""A project's life: its file, its periods and scenarios, and the model of each case."""
